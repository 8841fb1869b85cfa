import type { Request } from 'express';
import type { Claims, Identity } from '../../lib/identity';
import { checkOptions, setupError } from '../../lib/options/check';
import {
  API_KEY_OPTIONS,
  apiKeyScheme,
  type ApiKeys,
  type ApiKeySchemeOptions,
} from '../../lib/schemes/api-key';
import { BASIC_OPTIONS, basicScheme, type BasicOptions } from '../../lib/schemes/basic';
import { JWT_OPTIONS, type JwtOptions } from '../../lib/schemes/jwt';
import { OPAQUE_OPTIONS, opaqueScheme, type OpaqueOptions } from '../../lib/schemes/opaque';
import {
  SIGNED_IDENTITY_OPTIONS,
  signedIdentityScheme,
  type SignedIdentitySettings,
} from '../../lib/schemes/signed-identity';
import { givenRealm } from '../request/descriptions';
import type { Untyped } from '../request/middleware';
import { tokenScheme } from '../schemes/token-scheme';
import { describeAsPassportJwt, isPassportJwt, passportJwtScheme } from './passport-jwt';
import type { PassportJwtOptions, StrategyOptions, VerifiedCallback } from './passport-jwt-types';
import {
  askApp,
  SchemeStrategy,
  STRATEGY_OPTIONS,
  type AnyVerify,
  type CommonStrategyOptions,
  type VerifyDone,
} from './scheme-strategy';

type Plain<Options> = Options & CommonStrategyOptions & { passReqToCallback?: false };
type WithRequest<Options> = Options & CommonStrategyOptions & { passReqToCallback: true };
type ClaimsOr<Payload> = unknown extends Payload ? Claims : Payload;
type MapUser = (caller: { identity: Identity }, req: Request) => ReturnType<typeof askApp>;

function mapping(
  owner: string,
  verify: AnyVerify | undefined,
  options: CommonStrategyOptions,
  subjectOf: (identity: Identity) => unknown = (identity) => identity,
): MapUser | undefined {
  if (verify !== undefined && typeof verify !== 'function')
    throw setupError(owner, 'its second argument must be the verify callback.');
  return verify && (({ identity }, req) => askApp(verify, options, req, subjectOf(identity)));
}

/**
 * Named `'jwt'`. It takes the options of `jwtBearer`, or those of passport-jwt.
 *
 * @example
 * passport.use(new JwtStrategy({ secret, issuer, audience }, (claims, done) => done(null, users.find(claims.sub))));
 */
export class JwtStrategy<Payload = Untyped> extends SchemeStrategy {
  /** passport-jwt's subclasses call it to read the token themselves. */
  readonly _jwtFromRequest: PassportJwtOptions['jwtFromRequest'];

  constructor(
    options: Plain<JwtOptions<Request>>,
    verify?: (claims: ClaimsOr<Payload>, done: VerifiedCallback) => unknown,
  );
  constructor(
    options: WithRequest<JwtOptions<Request>>,
    verify: (req: Request, claims: ClaimsOr<Payload>, done: VerifiedCallback) => unknown,
  );
  constructor(
    options: Plain<PassportJwtOptions>,
    verify?: (payload: Payload, done: VerifiedCallback) => unknown,
  );
  constructor(
    options: WithRequest<PassportJwtOptions>,
    verify: (req: Untyped, payload: Payload, done: VerifiedCallback) => unknown,
  );
  /** This type does not say whether the callback takes the request first. */
  constructor(
    options: StrategyOptions,
    verify: (first: Untyped, second: Untyped, done: VerifiedCallback) => unknown,
  );
  constructor(options: (JwtOptions & CommonStrategyOptions) | StrategyOptions, verify?: AnyVerify) {
    const owner = 'JwtStrategy';
    // A copy, because the claims are cached and callbacks written for passport-jwt change them.
    const mapUser = mapping(owner, verify, options, ({ claims }) =>
      JSON.parse(JSON.stringify(claims)),
    );
    if (isPassportJwt(options)) {
      if (!mapUser)
        throw setupError(owner, "with passport-jwt's options it needs a verify callback.");
      super('jwt', passportJwtScheme(owner, options), options, {
        mapUser,
        describe: describeAsPassportJwt,
        keepsAppInfo: true,
      });
      this._jwtFromRequest = options.jwtFromRequest;
    } else {
      const own = options as JwtOptions & CommonStrategyOptions;
      checkOptions(owner, own, { ...JWT_OPTIONS, ...STRATEGY_OPTIONS });
      const scheme = tokenScheme(owner, { ...own });
      super('jwt', scheme, own, { mapUser });
      this._jwtFromRequest = (req: Request) => scheme.find(req)?.value;
    }
  }
}

/**
 * Named `'basic'`. `verify` checks the password, and is throttled.
 *
 * @example
 * passport.use(new BasicStrategy({}, (username, password, done) => done(null, users.check(username, password))));
 */
export class BasicStrategy extends SchemeStrategy {
  constructor(
    options: Plain<BasicOptions>,
    verify: (username: string, password: string, done: VerifyDone) => unknown,
  );
  constructor(
    options: WithRequest<BasicOptions>,
    verify: (req: Request, username: string, password: string, done: VerifyDone) => unknown,
  );
  constructor(options: BasicOptions & CommonStrategyOptions, verify: AnyVerify) {
    const owner = 'BasicStrategy';
    if (typeof verify !== 'function')
      throw setupError(owner, 'write new BasicStrategy({}, verify).');
    checkOptions(owner, options, { ...BASIC_OPTIONS, ...STRATEGY_OPTIONS });
    const check = async (
      username: string,
      password: string,
      req: Request,
    ): Promise<object | undefined> => (await askApp(verify, options, req, username, password)).user;
    super('basic', basicScheme(owner, options, check), options);
  }
}

/**
 * Named `'api-key'`. Its `keys` issues, lists and revokes.
 *
 * @example
 * passport.use(new ApiKeyStrategy({ store }, ({ id }, done) => done(null, users.find(id))));
 */
export class ApiKeyStrategy<Id = string> extends SchemeStrategy {
  readonly keys: ApiKeys;

  constructor(
    options: Plain<ApiKeySchemeOptions<Id, Request>>,
    verify?: (identity: Identity, done: VerifyDone) => unknown,
  );
  constructor(
    options: WithRequest<ApiKeySchemeOptions<Id, Request>>,
    verify: (req: Request, identity: Identity, done: VerifyDone) => unknown,
  );
  constructor(options: ApiKeySchemeOptions<Id> & CommonStrategyOptions, verify?: AnyVerify) {
    const owner = 'ApiKeyStrategy';
    checkOptions(owner, options, { ...API_KEY_OPTIONS, ...STRATEGY_OPTIONS });
    const { scheme, keys } = apiKeyScheme(
      owner,
      options,
      givenRealm(owner, options.auth)?.services,
    );
    super('api-key', scheme, options, { mapUser: mapping(owner, verify, options) });
    this.keys = keys;
  }
}

/**
 * Named `'opaque-bearer'`. It takes the options of `opaqueBearer`.
 *
 * @example
 * passport.use(new OpaqueBearerStrategy({ introspection }, ({ id }, done) => done(null, users.find(id))));
 */
export class OpaqueBearerStrategy extends SchemeStrategy {
  constructor(
    options: Plain<OpaqueOptions<Request>>,
    verify?: (identity: Identity, done: VerifyDone) => unknown,
  );
  constructor(
    options: WithRequest<OpaqueOptions<Request>>,
    verify: (req: Request, identity: Identity, done: VerifyDone) => unknown,
  );
  constructor(options: OpaqueOptions & CommonStrategyOptions, verify?: AnyVerify) {
    const owner = 'OpaqueBearerStrategy';
    checkOptions(owner, options, { ...OPAQUE_OPTIONS, ...STRATEGY_OPTIONS });
    super('opaque-bearer', opaqueScheme(owner, { ...options }), options, {
      mapUser: mapping(owner, verify, options),
    });
  }
}

/**
 * Named `'signed-identity'`.
 *
 * @example
 * passport.use(new SignedIdentityStrategy({ secret, service: 'billing' }));
 */
export class SignedIdentityStrategy extends SchemeStrategy {
  constructor(
    options: Plain<SignedIdentitySettings>,
    verify?: (identity: Identity, done: VerifyDone) => unknown,
  );
  constructor(
    options: WithRequest<SignedIdentitySettings>,
    verify: (req: Request, identity: Identity, done: VerifyDone) => unknown,
  );
  constructor(options: SignedIdentitySettings & CommonStrategyOptions, verify?: AnyVerify) {
    const owner = 'SignedIdentityStrategy';
    checkOptions(owner, options, { ...SIGNED_IDENTITY_OPTIONS, ...STRATEGY_OPTIONS }, [
      'secret',
      'service',
    ]);
    super('signed-identity', signedIdentityScheme(owner, options), options, {
      mapUser: mapping(owner, verify, options),
    });
  }
}
