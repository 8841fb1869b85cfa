import type { TLSSocket } from 'node:tls';
import type { Request } from 'express';
import type { SessionCookie, SessionCookies, VerifiedCookie } from '../../../lib/session/cookie';
import { metaOf, storedUserOf, type SessionRecord } from '../../../lib/session/record';
import type { SessionSettings } from './contract';

/** The cookie for this request's protocol. */
export function cookieFor(req: Request, { http, https }: SessionCookies): SessionCookie {
  const { secure, socket, headers } = req as Partial<Request> & Pick<Request, 'headers'>;
  if (secure !== undefined) return secure ? https : http;

  // Without Express, nothing says whether a proxy is trusted. The cookie shows how the login saw it.
  if ((socket as TLSSocket | undefined)?.encrypted) return https;
  const sent = [https, http].find((cookie) => cookie.verifiedIn(headers.cookie).length > 0);
  if (sent && http.name !== https.name) return sent;
  // Believing this header can only make the sender's own cookie stricter.
  return /^\s*https/i.test(String(headers['x-forwarded-proto'])) ? https : http;
}

/** Of several sessions under one cookie name, the latest login wins, so a leftover cannot hide it. */
export function bestOf<Found extends { record: SessionRecord | undefined }>(
  all: readonly Found[],
  { lifetimes, own }: SessionSettings,
): Found | undefined {
  const found = all.filter(({ record }) => own.accepts(record && metaOf(record)));
  function rank({ record }: Found): number {
    const meta = record && metaOf(record);
    if (!record || (meta && lifetimes.isOver(meta))) return record ? 1 : 0;
    return storedUserOf(record) === undefined ? 2 : (meta?.loggedInAt ?? 3);
  }
  return found.length > 1 ? found.toSorted((a, b) => rank(b) - rank(a))[0] : found[0];
}

/** For the developer: why the request's cookies led to no session. */
export function whyNoSession(
  { headers }: Request,
  cookie: SessionCookie,
  { http, https }: SessionCookies,
  verified: readonly VerifiedCookie[],
): string {
  if (verified.length > 0)
    return 'the session is not in the store: it was idle too long, was ended, or was kept in the memory of another process';
  if (cookie.valueIn(headers.cookie) !== undefined) return 'cookie signature does not match';
  const other = cookie === http ? https : http;
  return other.valueIn(headers.cookie) === undefined
    ? `no ${cookie.name} cookie was sent`
    : `the cookie is ${other.name}, expected ${cookie.name}: check Express's 'trust proxy'`;
}
