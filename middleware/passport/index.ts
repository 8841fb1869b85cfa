import '../request/identity-type';

// A compiler to CommonJS reads `import passportJwt from` here. Not `export default`, whose type
// would be wrong for Node's own `import`.
Reflect.defineProperty(module.exports as object, 'default', { value: module.exports });

export { ExtractJwt } from './passport-jwt';
export type {
  JsonWebTokenOptions,
  JwtFromRequestFunction,
  PassportJwtOptions,
  SecretOrKeyProvider,
  StrategyOptions,
  StrategyOptionsWithoutRequest,
  StrategyOptionsWithRequest,
  StrategyOptionsWithSecret,
  VerifiedCallback,
  VerifyCallback,
  VerifyCallbackWithRequest,
  WithSecretOrKey,
  WithSecretOrKeyProvider,
} from './passport-jwt-types';
export type { VerifyDone } from './scheme-strategy';
export {
  ApiKeyStrategy,
  BasicStrategy,
  JwtStrategy,
  // passport-jwt's name for it.
  JwtStrategy as Strategy,
  OpaqueBearerStrategy,
  SignedIdentityStrategy,
} from './strategies';
