import type { IncomingHttpHeaders } from 'node:http';
import type { Clock } from '../clock';
import type { HttpError } from '../errors/http-error';
import type { Caller, Identify, LoadUser } from '../identity';
import type { Store } from '../stores/store';
import type { Awaitable } from '../values';

export interface SchemeRequest {
  readonly headers: IncomingHttpHeaders;
  readonly method: string;
  readonly originalUrl: string;
  readonly ip?: string | undefined;
}

/** What a scheme may borrow from the `sessionAuth` in front of it. */
export interface Services {
  readonly store?: Store | undefined;
  readonly loadUser?: LoadUser<never> | undefined;
  readonly identify?: Identify | undefined;
  readonly clock?: Clock;
  /** Has the sessions' revocations reach the tokens in that store too. */
  readonly alsoRevokeIn?: (store: Store) => void;
}

export interface Credential {
  readonly value: string;
  /** The header that would present it to another service. Absent where it is bound to this one. */
  readonly header?: readonly [name: string, value: string];
  readonly isCookie?: boolean;
  /** A browser attaches it by itself, also to a request that another site has forged. */
  readonly isAmbient?: boolean;
}

/** A failed authentication is a value: the adapter decides whether it ends the request. */
export type Verdict = (Caller & { readonly credential?: Credential }) | HttpError;

/** Reads one kind of credential. */
export interface Scheme<Request = SchemeRequest> {
  /** The `WWW-Authenticate` value that invites this kind of credential. */
  readonly challenge: string;
  /** Whether a login page could help, as it can only by setting a cookie. */
  readonly readsCookies?: boolean;
  /** Where `find` looks, in words. */
  readonly looksIn?: string;
  find(request: Request): Credential | undefined;
  check(credential: Credential, request: Request, shared?: Services): Awaitable<Verdict>;
}

/** What follows the scheme's name in `Authorization`, whose letter case does not count. */
export function credentialsFor(scheme: string, headers: IncomingHttpHeaders): string | undefined {
  const header = headers.authorization ?? '';
  const rest = header.slice(scheme.length);
  const isNamed = header.slice(0, scheme.length).toLowerCase() === scheme && /^(\s|$)/.test(rest);
  return isNamed ? rest.trim() : undefined;
}

/** Browsers attach these by themselves, also to a request that another site has forged. */
export const AMBIENT_SCHEME = /^(basic|digest|negotiate|ntlm)(\s|$)/i;

export function hasDeliberateAuthorization({ authorization }: IncomingHttpHeaders): boolean {
  return Boolean(authorization) && !AMBIENT_SCHEME.test(authorization ?? '');
}
