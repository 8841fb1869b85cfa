import type { Request, Response } from 'express';
import { digest } from '../../lib/digest';
import { HttpError } from '../../lib/errors/http-error';
import { cookiePackage, lruCache } from '../../lib/packages';
import { jwtScheme, type JwtOptions, type JwtUserOptions } from '../../lib/schemes/jwt';
import type { Scheme } from '../../lib/schemes/scheme';
import { asBearer } from '../../lib/schemes/sources';
import { issuerOf, type IssuedTokens } from '../../lib/tokens/issuer';
import { OwnCookie } from '../request/own-cookie';
import { stateOf } from '../request/state';

export const ACCESS_COOKIE = new OwnCookie('gatehouse.access');
export const REFRESH_COOKIE = new OwnCookie('gatehouse.refresh');

/** Browsers drop a cookie of more than 4,096 bytes without a word. */
const MAX_COOKIE_LENGTH = 4_000;
const MAX_CONFIRMED = 10_000;

/** Without "remember me" there is none: the cookie ends with the browser. */
export function cookieLifetime(family: IssuedTokens['family'], now: number): number | undefined {
  return family.isRemembered ? family.expiresAt - now : undefined;
}

export function setTokenCookies(
  res: Response,
  { accessToken, refreshToken, family }: IssuedTokens,
  now: number,
): void {
  if (accessToken.length > MAX_COOKIE_LENGTH) {
    throw new RangeError(
      'The access token is too long for a cookie. Give the user fewer roles and permissions.',
    );
  }
  const lifetime = cookieLifetime(family, now);
  ACCESS_COOKIE.set(res, accessToken, lifetime);
  REFRESH_COOKIE.set(res, refreshToken, lifetime);
  res.set('Cache-Control', 'no-store');
}

/** The JWT scheme. For an issuer in cookie mode, it also reads the cookies and renews them. */
export function tokenScheme(
  owner: string,
  options: JwtOptions & JwtUserOptions<never, object, never>,
): Scheme<Request> {
  const scheme = jwtScheme(owner, options);
  const issuer = options.tokens && issuerOf(owner, options.tokens);
  if (!issuer?.usesCookies) return scheme;

  cookiePackage();
  const { LRUCache } = lruCache();
  // So that the store is told once for each token, and not on each request.
  const confirmed = new LRUCache<string, true>({ max: MAX_CONFIRMED });

  const renew = async (req: Request, refreshToken: string): Promise<IssuedTokens> => {
    const issued = await issuer.renew(refreshToken, req.ip, true);
    setTokenCookies(req.res as Response, issued, issuer.clock());
    return issued;
  };

  return {
    challenge: scheme.challenge,
    readsCookies: true,
    find(req) {
      const given = scheme.find(req);
      const value = given
        ? undefined
        : (ACCESS_COOKIE.read(req) ?? (REFRESH_COOKIE.read(req) && ''));
      return value === undefined ? given : { ...asBearer(value), isCookie: true, isAmbient: true };
    },
    async check(credential, req, shared) {
      const verdict = await scheme.check(credential, req, shared);
      const refreshToken = credential.isCookie && REFRESH_COOKIE.read(req);
      if (!refreshToken) return verdict;
      if (!(verdict instanceof HttpError)) {
        const id = digest(refreshToken);
        if (!confirmed.has(id)) await issuer.confirm(refreshToken);
        confirmed.set(id, true);
        return verdict;
      }
      // Once for each request, however many middlewares ask.
      const renewed = asBearer(
        (await (stateOf(req).renewal ??= renew(req, refreshToken))).accessToken,
      );
      const caller = await scheme.check(renewed, req, shared);
      return caller instanceof HttpError ? caller : { ...caller, credential: renewed };
    },
  };
}
