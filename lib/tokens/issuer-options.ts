import type { Clock } from '../clock';
import type { LoadUser, User, UserId } from '../identity';
import type { OneOrMany, OptionKinds } from '../options/check';
import type { Duration } from '../options/duration';
import type { Secret } from '../options/secrets';
import type { AuthOption } from '../services';
import type { Store } from '../stores/store';
import type { Jwk, KeyInput } from './key-text';

export interface TokenIssuerOptions<Id = string, AppUser extends object = User> extends AuthOption {
  /** Signs with HS256. */
  secret?: Secret;
  /** Signs with RS256 or ES. In a list the first signs; the rest, which may be public, only verify. */
  privateKey?: OneOrMany<KeyInput>;
  issuer: string;
  audience: OneOrMany<string>;
  /** Default: that of `authRoutes` or `sessionAuth`, or else memory. */
  store?: Store;
  /** Runs at each refresh, and outside a realm on each request. Nothing refuses the token. */
  loadUser?: LoadUser<Id, AppUser>;
  /** Default `'15m'`. */
  accessTtl?: Duration;
  /** From the login; a refresh does not extend it. Default `'30d'`. */
  refreshTtl?: Duration;
  /** How long a spent refresh token still gives its successor. Default `'10s'`, at most `'1m'`. */
  reuseGrace?: Duration;
  /** Keeps both tokens in HttpOnly cookies, which `jwtBearer({ tokens })` reads and renews. */
  cookies?: boolean;
  clock?: Clock;
}

export const ISSUER_OPTIONS: OptionKinds<TokenIssuerOptions> = {
  auth: 'parsed',
  secret: 'parsed',
  privateKey: 'parsed',
  issuer: 'string',
  audience: 'parsed',
  store: 'parsed',
  loadUser: 'function',
  accessTtl: 'parsed',
  refreshTtl: 'parsed',
  reuseGrace: 'parsed',
  cookies: 'boolean',
  clock: 'function',
};

export interface TokenPair {
  readonly accessToken: string;
  readonly refreshToken: string;
}

export interface TokenIssuer<AppUser extends object = User> {
  /** Starts a new family of tokens. The scopes default to the user's own `scopes`, if any. */
  issue(user: AppUser, options?: { scopes?: OneOrMany<string> }): Promise<TokenPair>;
  /** Spends a refresh token, or throws a `TokenException`. */
  refresh(refreshToken: string): Promise<TokenPair>;
  /** Revokes an access or refresh token with the rest of its family, and says whether it was live. */
  revoke(token: string): Promise<boolean>;
  revokeAll(userId: UserId): Promise<void>;
  /** The public keys, as `GET /jwks.json` serves them. */
  readonly jwks: { readonly keys: readonly Jwk[] };
}
