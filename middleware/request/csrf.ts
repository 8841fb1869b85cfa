import type { Request } from 'express';
import { mismatch } from '../../lib/debug';
import { HttpError } from '../../lib/errors/http-error';
import { because } from '../../lib/errors/reasons';
import type { OneOrMany } from '../../lib/options/check';
import { exactOrigins } from '../../lib/options/origins';
import { pathMatcher } from '../../lib/options/paths';
import { isThisSite } from './host';
import { requestPath } from './response';

export interface CsrfOptions {
  /** Other origins that may send unsafe requests with the user's cookie, and that a login may return to, as `'https://app.example.com'`. */
  trustedOrigins?: OneOrMany<string>;
  /** Paths, with all below them, that any origin may post to. */
  unsafeCsrfExemptPaths?: OneOrMany<string>;
}

export interface CsrfCheck {
  /** Whether a request is an unsafe one that a page on an untrusted origin made a browser send. */
  (req: Request): boolean;
  /** Whether its origin is in `trustedOrigins`. */
  readonly trusts: (req: Request) => boolean;
  readonly origins: ReadonlySet<string>;
}

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);
const crossOriginEndings = new Set<string>();

export function csrfCheck(owner: string, options: CsrfOptions): CsrfCheck {
  const trusted = exactOrigins(owner, 'trustedOrigins', options.trustedOrigins);
  const isExempt = pathMatcher(owner, 'unsafeCsrfExemptPaths', options.unsafeCsrfExemptPaths);

  const trusts = (req: Request): boolean => trusted.has(originOf(req) ?? '');
  const isForged = (req: Request): boolean =>
    (!SAFE_METHODS.has(req.method) || req.headers.upgrade?.toLowerCase() === 'websocket') &&
    isCrossOrigin(req) &&
    !trusts(req) &&
    !isExempt(req.originalUrl);
  return Object.assign(isForged, { trusts, origins: trusted });
}

/** For a route that another site posts to by design. The middlewares before it cannot know where it is mounted. */
export function expectCrossOriginPosts(pathEnding: string): void {
  crossOriginEndings.add(pathEnding);
}

/** Such a request goes on, but its session and token cookies are ignored. */
export function isExpectedCrossOriginPost(req: Request): boolean {
  if (req.method !== 'POST' || !isCrossOrigin(req)) return false;
  const path = requestPath(req);
  return [...crossOriginEndings].some((ending) => path.endsWith(ending));
}

export function crossOriginRefusal(req: Request): HttpError {
  const { host = 'this host' } = req.headers;
  return because(
    HttpError.forbidden(
      'This request came from another origin. If that origin is yours, add it to "trustedOrigins".',
    ),
    mismatch('origin', originOf(req), `${host} or one of "trustedOrigins"`),
  );
}

/** Only browsers send these headers, and a page can neither set nor remove them. */
export function isCrossOrigin(req: Request): boolean {
  const site = req.headers['sec-fetch-site'];
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  const origin = originOf(req);
  return origin !== undefined && !isThisSite(req, origin);
}

/** A link sends no `Origin`, and over plain HTTP no `Sec-Fetch-Site`. `method-override` may make a write of it. */
function originOf(req: Request & { originalMethod?: string }): string | undefined {
  const { origin, referer } = req.headers;
  if (origin !== undefined || !SAFE_METHODS.has(req.originalMethod ?? req.method)) return origin;
  return referer !== undefined && URL.canParse(referer) ? new URL(referer).origin : undefined;
}
