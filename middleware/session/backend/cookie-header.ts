import type { Request } from 'express';
import type { Cookie } from 'express-session';
import type { CookieAttributes, SessionCookie } from '../../../lib/session/cookie';
import type { Lifetimes } from '../../../lib/session/lifetimes';
import type { SessionMeta } from '../../../lib/session/record';

/** A cookie is replaced or cleared only by one with the path and domain it was set with. */
export function attributesOf(
  req: Request,
  cookie: Cookie,
  ours: SessionCookie | undefined,
): CookieAttributes {
  // express-session before 1.18 does not store these two.
  const configured = ours?.attributes;
  const { partitioned = configured?.partitioned, priority = configured?.priority } =
    cookie as CookieAttributes;
  const { path, domain, httpOnly, sameSite } = cookie as CookieAttributes;
  return {
    path,
    domain,
    httpOnly,
    sameSite,
    partitioned,
    priority,
    secure: req.secure || cookie.secure === true,
  };
}

export function expiryOf(cookie: { expires?: unknown }): Date | undefined {
  const { expires } = cookie;
  return typeof expires === 'object' && expires !== null ? (expires as Date) : undefined;
}

/** Not through `maxAge`, which reads the system's clock and not ours. */
export function persistCookie(cookie: Cookie, from: number, lifetime: number): void {
  Object.assign(cookie, { expires: new Date(from + lifetime), originalMaxAge: lifetime });
}

/** As express-session does at a write: the cookie's `maxAge` starts again, here within `rememberFor`. */
export function renewCookie(lifetimes: Lifetimes, meta: SessionMeta, cookie: Cookie): void {
  const [expires, { originalMaxAge }] = [expiryOf(cookie), cookie];
  if (!expires || !originalMaxAge || originalMaxAge < 0) return;
  const until = Math.min(lifetimes.now() + originalMaxAge, meta.createdAt + lifetimes.rememberFor);
  if (until > expires.getTime()) persistCookie(cookie, until - originalMaxAge, originalMaxAge);
}
