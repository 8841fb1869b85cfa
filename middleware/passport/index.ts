import type { ExtractJwt } from './passport-jwt';
import type { JwtStrategy } from './strategies';

// For `import passportJwt from`, which a compiler to CommonJS reads as this export.
export default module.exports as { Strategy: typeof JwtStrategy; ExtractJwt: typeof ExtractJwt };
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
