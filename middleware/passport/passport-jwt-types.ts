// The names of @types/passport-jwt, as loose as they are there, so that only the import changes.
import type { OneOrMany } from '../../lib/options/check';
import type { KeyInput } from '../../lib/tokens/key-text';
import type { Untyped } from '../request/middleware';
import type { CommonStrategyOptions } from './scheme-strategy';

export type JwtFromRequestFunction<Req = Untyped> = (req: Req) => string | null;

export type SecretOrKeyProvider<Req = Untyped> = (
  req: Req,
  token: Untyped,
  done: (error: Untyped, secretOrKey?: OneOrMany<KeyInput>) => void,
) => void;

export type VerifiedCallback = (error: Untyped, user?: unknown, info?: Untyped) => void;

export type VerifyCallback = (payload: Untyped, done: VerifiedCallback) => void;

export type VerifyCallbackWithRequest<Req = Untyped> = (
  req: Req,
  payload: Untyped,
  done: VerifiedCallback,
) => void;

export interface JsonWebTokenOptions {
  clockTolerance?: number;
  maxAge?: string | number;
  subject?: string;
  jwtid?: string;
  nonce?: string;
}

/** passport-jwt's options. */
export interface PassportJwtOptions {
  jwtFromRequest: (req: Untyped) => string | null | undefined;
  /** In a list, the later secrets may be shorter than 32 bytes. */
  secretOrKey?: OneOrMany<KeyInput>;
  secretOrKeyProvider?: SecretOrKeyProvider;
  issuer?: OneOrMany<string>;
  audience?: OneOrMany<string>;
  /** Narrows those that follow from the key. */
  algorithms?: readonly string[];
  /** `true` is refused. */
  ignoreExpiration?: boolean;
  jsonWebTokenOptions?: JsonWebTokenOptions;
}

/** What every strategy takes, and what passport-jwt's does. */
export interface StrategyOptions extends CommonStrategyOptions, Partial<PassportJwtOptions> {}

export interface StrategyOptionsWithRequest extends PassportJwtOptions {
  passReqToCallback: true;
}

export interface StrategyOptionsWithoutRequest extends PassportJwtOptions {
  passReqToCallback?: false;
}

export type StrategyOptionsWithSecret = PassportJwtOptions;

export interface WithSecretOrKey extends PassportJwtOptions {
  secretOrKey: OneOrMany<KeyInput>;
}

export interface WithSecretOrKeyProvider extends PassportJwtOptions {
  secretOrKeyProvider: SecretOrKeyProvider;
}
