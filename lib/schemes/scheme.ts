import type { IncomingHttpHeaders } from 'node:http';
import type { HttpError } from '../errors/http-error';
import type { Caller } from '../identity';
import type { Services } from '../services';
import type { Store } from '../stores/store';
import type { Family } from '../tokens/families';
import type { Issuer } from '../tokens/issuer';
import type { Awaitable } from '../values';

export interface SchemeRequest {
  readonly headers: IncomingHttpHeaders;
  readonly method: string;
  readonly originalUrl: string;
  readonly ip?: string | undefined;
}

export interface Credential {
  readonly value: string;
  /** The header that would present it to another service. Absent where it is bound to this one. */
  readonly header?: readonly [name: string, value: string];
  readonly isCookie?: boolean;
  /** A browser attaches it by itself, also to a request that another site has forged. */
  readonly isAmbient?: boolean;
}

/** A caller, with what proved it. */
export interface Accepted extends Caller {
  readonly credential?: Credential;
  /** For a token of our own. */
  readonly grant?: { readonly issuer: Issuer; readonly family: Family };
}

/** A failed authentication is a value: the adapter decides whether it ends the request. */
export type Verdict = Accepted | HttpError;

/** Where a request carries a credential. For `authorization`, the name is the word before it. */
export interface CredentialPlace {
  readonly in: 'authorization' | 'header' | 'cookie' | 'query';
  readonly name: string;
}

/** Reads one kind of credential. */
export interface Scheme<Request = SchemeRequest> {
  /** The `WWW-Authenticate` value that invites this kind of credential. */
  readonly challenge: string;
  /** Whether a login page could help, as it can only by setting a cookie. */
  readonly readsCookies?: boolean;
  /** Where `find` looks, in words. */
  readonly looksIn?: string;
  /** The same as data. A function of the request has none. */
  readonly places: readonly CredentialPlace[];
  /** The issuer whose tokens it accepts. */
  readonly issuer?: Issuer;
  /** For a scheme whose credentials are stored, and name only their owner's id. */
  readonly keys?: { readonly store: Store; readonly hasLoadUser: boolean };
  find(request: Request): Credential | undefined;
  check(credential: Credential, request: Request, services?: Services): Awaitable<Verdict>;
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
