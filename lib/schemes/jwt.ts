import { systemClock, type Clock } from '../clock';
import { TokenException } from '../errors/exceptions';
import { because } from '../errors/reasons';
import {
  describeUser,
  identityOfUser,
  withRightsOf,
  type Identify,
  type Identity,
  type LoadUser,
} from '../identity';
import {
  requiredTexts,
  setupError,
  textList,
  type OneOrMany,
  type OptionKinds,
} from '../options/check';
import { milliseconds, type Duration } from '../options/duration';
import type { Secret } from '../options/secrets';
import { reaches } from '../realm';
import type { Services } from '../services';
import { boundedStore } from '../stores/checked-store';
import { mayHaveEnded, validityOf } from '../stores/validity';
import { loaderOver } from '../stores/row-loader';
import type { Store } from '../stores/store';
import { claimReader, type ClaimOptions, type TokenCaller } from '../tokens/claims';
import { TokenFamilies, type Family } from '../tokens/families';
import { issuerOf } from '../tokens/issuer';
import type { TokenIssuer } from '../tokens/issuer-options';
import type { JwksOptions } from '../tokens/jwks';
import type { KeyInput } from '../tokens/key-text';
import type { Tenants } from '../tokens/tenants';
import { cachingVerifier, invalidToken } from '../tokens/verifier';
import { andThen } from '../values';
import { keysOf, tenantRule } from './jwt-issuers';
import type { Scheme, Verdict } from './scheme';
import { MAX_TOKEN_LENGTH, tokenFinder, type TokenSource } from './sources';

interface CommonOptions<Request> extends ClaimOptions {
  /** Default `'bearer'`. */
  from?: OneOrMany<TokenSource<Request>>;
  /** How far the issuer's clock may be off. Default `'5s'`, at most `'5m'`. */
  clockTolerance?: Duration;
  clock?: Clock;
}

/** With no `secret`, `publicKey` or `jwksUri`, each issuer's keys are found by OpenID discovery. */
interface KeyOptions {
  issuer?: OneOrMany<string>;
  audience?: OneOrMany<string>;
  /** The clients whose tokens pass, by `azp`. It takes the place of `audience` for Clerk and Keycloak. */
  authorizedParty?: OneOrMany<string>;
  /** With `preset: 'entra'`: the ids of the tenants whose tokens pass, or `'any'`. */
  tenants?: Tenants;
  /** For tokens that have no such claim. A token signed with this key for another purpose then passes. */
  unsafeSkipClaims?: readonly SkippableClaim[];
  /** For HS256, HS384 and HS512. */
  secret?: Secret;
  /** For RS, PS, ES and EdDSA algorithms. */
  publicKey?: OneOrMany<KeyInput>;
  jwksUri?: string;
  jwks?: JwksOptions;
  /** The store of the `tokenIssuer` that made the tokens, in which revocations are looked up. */
  store?: Store;
}

type SkippableClaim = 'iss' | 'aud';

type CheckedClaims =
  | Required<Pick<KeyOptions, 'issuer' | 'audience'>>
  | Required<Pick<KeyOptions, 'issuer' | 'authorizedParty'>>
  | Required<Pick<KeyOptions, 'unsafeSkipClaims'>>;

export type JwtOptions<Request = never> = CommonOptions<Request> &
  (
    | (KeyOptions & CheckedClaims & { tokens?: undefined })
    | ({ tokens: TokenIssuer<object> } & { [Name in keyof KeyOptions]?: undefined })
  );

export interface JwtUserOptions<Id = never, AppUser extends object = object, Identified = AppUser> {
  /** Makes `req.user` the app's own user. Nothing refuses the token. For `tokens`, the default is the realm's. */
  loadUser?: LoadUser<Id, AppUser>;
  /** Reads the roles of a loaded user whose fields have other names. Default: that of `sessionAuth`. */
  identify?: Identify<Identified>;
}

export const JWT_USER_OPTIONS: OptionKinds<JwtUserOptions> = {
  loadUser: 'function',
  identify: 'function',
};

const KEY_OPTIONS: OptionKinds<KeyOptions> = {
  issuer: 'parsed',
  audience: 'parsed',
  authorizedParty: 'parsed',
  tenants: 'parsed',
  unsafeSkipClaims: 'parsed',
  secret: 'parsed',
  publicKey: 'parsed',
  jwksUri: 'string',
  jwks: 'parsed',
  store: 'parsed',
};

export const JWT_OPTIONS: OptionKinds<JwtOptions> = {
  ...KEY_OPTIONS,
  tokens: 'parsed',
  from: 'parsed',
  preset: 'string',
  claims: 'parsed',
  clockTolerance: 'parsed',
  clock: 'function',
};

export function jwtScheme(
  owner: string,
  options: JwtOptions & JwtUserOptions<never, object, never>,
): Scheme {
  const own = options.tokens && issuerOf(owner, options.tokens);
  const extra =
    own &&
    Object.entries(options).find(([name, value]) => name in KEY_OPTIONS && value !== undefined);
  if (extra) throw setupError(owner, `leave "${extra[0]}" out: "tokens" brings its own.`);

  const { clock = own?.clock ?? systemClock, clockTolerance: tolerance = '5s' } = options;
  const clockTolerance =
    milliseconds(owner, 'clockTolerance', tolerance, { min: 0, max: 300_000 }) / 1000;
  const { loadUser, identify } = options;
  if (identify && !loadUser)
    throw setupError(
      owner,
      '"identify" reads what "loadUser" returns. Add that, or name the token\'s claims in "claims".',
    );
  const issuer = own ? ([own.name] as [string]) : expected(owner, options, 'issuer', 'iss');
  const parties = partiesOf(owner, options);
  const needsAudience = !parties || 'audience' in options;
  const audiences =
    own?.audiences ?? (needsAudience ? expected(owner, options, 'audience', 'aud') : undefined);
  const read = claimReader(owner, 'jwt', audiences, options, parties);
  const refuseTenant = tenantRule(owner, options, issuer);
  const verify = cachingVerifier(
    own?.keys.verifying ?? keysOf(owner, options, issuer, clock),
    { issuer: refuseTenant ? undefined : issuer, clock, clockTolerance },
    (claims) => {
      const caller = refuseTenant?.(claims) ?? read(claims);
      return typeof caller === 'string' ? invalidToken(caller) : caller;
    },
  );
  const stored = options.store && new TokenFamilies(boundedStore(owner, options.store), clock);

  async function confirm(caller: TokenCaller, services: Services | undefined): Promise<Verdict> {
    let { user, identity, subject } = caller;
    const { sid, gen } = identity.claims;
    const families = stored ?? own?.services.families;
    let found: Family | undefined;
    if (own ?? stored) {
      const family = typeof sid === 'string' && (await families?.find(sid));
      if (!family || family.generation !== gen) return new TokenException('revoked');
      const realm = services?.realm?.mark;
      if (stored && realm?.realmName !== undefined && !reaches(realm, family))
        return invalidToken('The token is of another realm');
      // A token's "sub" is text, also where the app's id is a number.
      subject = family.user.id;
      // A token that was too long for a cookie or a header comes without its rights.
      const { roles, permissions } = identity.claims.slim
        ? identityOfUser('jwt', family.user)
        : identity;
      identity = { ...identity, roles, permissions, method: family.method };
      user = { ...user, id: subject, roles: [...roles], permissions: [...permissions] };
      found = family;
    }
    // The realm's `loadUser` gives `req.user`, as for a cookie. The issuer's may refuse too, as at a refresh.
    const loaders = loadUser
      ? [found ? loaderOver(own?.services.loadUser ?? services?.loadUser, loadUser) : loadUser]
      : [own?.services.loadUser, own?.services.ofRealm?.loadUser];
    let described: object | undefined;
    for (const load of new Set(loaders)) {
      if (!load) continue;
      const loaded = await load(subject as never);
      if (!loaded) return because(new TokenException('revoked'), 'loadUser found no user');
      user = loaded;
      described ??= describeUser(
        user,
        identify ?? own?.services.identify ?? services?.identify,
        subject,
      );
    }
    if (described) {
      const loaded = withRightsOf(described, identity);
      const isCapped = own && found && !loadUser && hasChosenRights(found, identity);
      identity = isCapped ? withRightsOfBoth(loaded, identity) : loaded;
    }
    described ??= user;
    const present = validityOf(user);
    // A service that has only the store cannot tell which tokens are an account's.
    const isInDoubt =
      found && ((stored && present === undefined) || mayHaveEnded(found.stamp, present));
    if (found && isInDoubt && (await families?.hasEnded(String(sid), found, present)))
      return because(new TokenException('revoked'), "the account's credentials have changed");
    const grant = own && found && { issuer: own, family: found };
    if (found && identity.claims.slim)
      identity = { ...identity, scopes: own?.scopesFor(found, described) ?? found.scopes };
    return { user, described, identity, grant };
  }

  return {
    ...tokenFinder(owner, options.from),
    issuer: own,
    check({ value }, _request, services) {
      if (value.length > MAX_TOKEN_LENGTH) return invalidToken('The token is over 16 kB');
      const verdict = verify(value);
      if (!own && !stored && !loadUser) return verdict;
      return andThen(verdict, (caller) =>
        caller instanceof TokenException ? caller : confirm(caller, services),
      );
    },
  };
}

/** Whether the app made the token itself, and said what it may do. */
const hasChosenRights = ({ method, followsUser }: Family, signed: Identity): boolean =>
  method === undefined && (!followsUser || signed.roles.length + signed.permissions.length > 0);

const withRightsOfBoth = (one: Identity, other: Identity): Identity => ({
  ...one,
  roles: one.roles.filter((role) => other.roles.includes(role)),
  permissions: one.permissions.filter((permission) => other.permissions.includes(permission)),
});

/** An unset environment variable must not quietly turn the check off. */
function partiesOf(owner: string, options: KeyOptions): string[] | undefined {
  return 'authorizedParty' in options
    ? requiredTexts(owner, 'authorizedParty', options.authorizedParty)
    : undefined;
}

/** The values that a claim may have, or nothing where its check is given up. */
function expected(
  owner: string,
  options: KeyOptions,
  option: 'issuer' | 'audience',
  claim: SkippableClaim,
): [string, ...string[]] | undefined {
  const skipped = textList(owner, 'unsafeSkipClaims', options.unsafeSkipClaims);
  if (!skipped.every((name) => name === 'iss' || name === 'aud')) {
    throw setupError(
      owner,
      `"unsafeSkipClaims" may name only 'iss' and 'aud'. A token always needs "exp", and for a subject under another name, write claims: { id: 'userId' }.`,
    );
  }
  if (skipped.includes(claim)) {
    if (options[option] === undefined) return undefined;
    throw setupError(owner, `give "${option}" or skip '${claim}', not both.`);
  }
  if (options[option] !== undefined) return requiredTexts(owner, option, options[option]);
  throw setupError(
    owner,
    `"${option}" is required: without it, tokens meant for another service would pass. If your tokens have no "${claim}", add '${claim}' to "unsafeSkipClaims", a list.`,
  );
}
