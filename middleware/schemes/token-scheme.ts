import type { Request, Response } from 'express';
import { digest } from '../../lib/digest';
import { HttpError } from '../../lib/errors/http-error';
import { cookiePackage, lruCache } from '../../lib/packages';
import { jwtScheme, type JwtOptions, type JwtUserOptions } from '../../lib/schemes/jwt';
import type { Scheme } from '../../lib/schemes/scheme';
import { asBearer } from '../../lib/schemes/sources';
import type { IssuedTokens } from '../../lib/tokens/issuer';
import { requestSlot } from '../request/state';
import { cookieTokenOf, setTokenCookies, tokenCookiesOf } from '../request/token-cookies';

const MAX_CONFIRMED = 10_000;

const renewal = requestSlot<Promise<IssuedTokens>>({ endsWithRealm: true });

/** The silent refresh of the token cookies, if this request has had one. */
export function renewalOf(req: Request): Promise<IssuedTokens> | undefined {
  return renewal.get(req);
}

/** The JWT scheme. For an issuer in cookie mode, it also reads the cookies and renews them. */
export function tokenScheme(
  owner: string,
  options: JwtOptions & JwtUserOptions<never, object, never>,
): Scheme<Request> {
  const scheme = jwtScheme(owner, options);
  const { issuer } = scheme;
  if (!issuer?.usesCookies) return scheme;

  cookiePackage();
  const { LRUCache } = lruCache();
  // So that the store is told once for each token, and not on each request.
  const confirmed = new LRUCache<string, true>({ max: MAX_CONFIRMED });

  const renew = async (req: Request, refreshToken: string): Promise<IssuedTokens> => {
    const issued = await issuer.renew(refreshToken, req.ip, true);
    setTokenCookies(req.res as Response, issuer, issued);
    return issued;
  };

  return {
    challenge: scheme.challenge,
    places: [...scheme.places, { in: 'cookie', name: 'gatehouse.access' }],
    readsCookies: true,
    issuer,
    find(req) {
      const given = scheme.find(req);
      if (given) return given;
      const { access, refresh } = tokenCookiesOf(req, issuer);
      const value = access.read(req) ?? (refresh.read(req) && '');
      return value === undefined
        ? undefined
        : { ...asBearer(value), isCookie: true, isAmbient: true };
    },
    async check(credential, req, services) {
      const verdict = await scheme.check(credential, req, services);
      const refreshToken = credential.isCookie && tokenCookiesOf(req, issuer).refresh.read(req);
      if (!refreshToken) return verdict;
      if (!(verdict instanceof HttpError)) {
        const id = digest(refreshToken);
        if (!confirmed.has(id)) await issuer.confirm(refreshToken);
        confirmed.set(id, true);
        return verdict;
      }
      // Once for each request, however many middlewares ask.
      const renewing = renewal.get(req) ?? renew(req, refreshToken);
      renewal.set(req, renewing);
      const renewed = asBearer(cookieTokenOf(issuer, await renewing));
      const caller = await scheme.check(renewed, req, services);
      return caller instanceof HttpError ? caller : { ...caller, credential: renewed };
    },
  };
}
