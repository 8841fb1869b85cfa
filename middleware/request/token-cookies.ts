import type { Request, Response } from 'express';
import type { IssuedTokens, Issuer } from '../../lib/tokens/issuer';
import { OwnCookie } from './own-cookie';

export interface TokenCookies {
  readonly access: OwnCookie;
  readonly refresh: OwnCookie;
}

/** Browsers drop a cookie of more than 4,096 bytes without a word. */
const MAX_COOKIE_LENGTH = 4_000;

const named = (ending: string): TokenCookies => ({
  access: new OwnCookie(`gatehouse.access${ending}`),
  refresh: new OwnCookie(`gatehouse.refresh${ending}`),
});
export const USUAL_TOKEN_COOKIES = named('');

/** The usual cookies, unless another issuer's login holds them in this browser. */
export function tokenCookiesOf(req: Request, issuer: Issuer): TokenCookies {
  const spare = named(`.${issuer.fingerprint}`);
  if (spare.refresh.read(req) !== undefined) return spare;
  const present = USUAL_TOKEN_COOKIES.access.read(req);
  return present !== undefined && issuer.namesAnotherIssuer(present) ? spare : USUAL_TOKEN_COOKIES;
}

/** Without "remember me" there is none: the cookie ends with the browser. */
export function cookieLifetime(family: IssuedTokens['family'], now: number): number | undefined {
  return family.isRemembered ? family.expiresAt - now : undefined;
}

export function cookieTokenOf(issuer: Issuer, issued: IssuedTokens): string {
  return issued.accessToken.length <= MAX_COOKIE_LENGTH
    ? issued.accessToken
    : issuer.slimToken(issued);
}

export function setTokenCookies(res: Response, issuer: Issuer, issued: IssuedTokens): void {
  const { access, refresh } = tokenCookiesOf(res.req, issuer);
  const lifetime = cookieLifetime(issued.family, issuer.clock());
  access.set(res, cookieTokenOf(issuer, issued), lifetime);
  refresh.set(res, issued.refreshToken, lifetime);
  res.set('Cache-Control', 'no-store');
}

export function clearTokenCookies(res: Response, issuer: Issuer): void {
  const { access, refresh } = tokenCookiesOf(res.req, issuer);
  access.clear(res);
  refresh.clear(res);
}
