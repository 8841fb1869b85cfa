import type { Request, Response } from 'express';
import { audit } from '../../../../lib/audit';
import { ArgumentException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { setupError } from '../../../../lib/options/check';
import { pairOf, type IssuedTokens, type Issuer } from '../../../../lib/tokens/issuer';
import { familyIdOf, refreshTokenText } from '../../../../lib/tokens/refresh-token';
import { OwnCookie } from '../../../request/own-cookie';
import { cookieLifetime } from '../../../request/token-cookies';
import { passwordProver } from '../../check-password';
import { loginAnswer } from '../../complete-login';
import { revokeShown } from '../../end-login';
import type { AuthKit, RouteSpec } from '../../feature';
import type { Proof } from '../../proof';

/** That client ignores a rotated token in the body, but follows the cookie of this name. */
const COOKIE_NAME = 'ss-reftok';
const COOKIE = new OwnCookie(COOKIE_NAME, false);

/** The routes that `@servicestack/client` calls. They take the place of all the others. */
export function serviceStackRoutes(kit: AuthKit): RouteSpec[] {
  const prove = passwordProver(kit);
  if (kit.tokens && prove) return routesFor(kit, kit.tokens, prove);
  throw setupError('authRoutes', '"serviceStack" needs "tokens", and "verify" or "accounts".');
}

function routesFor(
  kit: AuthKit,
  tokens: Issuer,
  prove: (req: Request) => Promise<Proof>,
): RouteSpec[] {
  function setCookie(res: Response, { refreshToken, family }: IssuedTokens): void {
    COOKIE.set(res, refreshToken, cookieLifetime(family, tokens.clock()));
    res.set('X-Cookies', COOKIE_NAME);
  }

  async function authenticate(req: Request, res: Response): Promise<void> {
    const provider = fieldOf(req.body, 'provider') ?? 'credentials';
    if (provider === 'logout') {
      const userId = await revokeShown(req, kit, COOKIE.read(req));
      if (userId !== undefined) audit({ type: 'logout', userId, by: 'user', ip: req.ip });
      COOKIE.clear(res);
      res.json({});
      return;
    }
    if (provider !== 'credentials')
      throw new ArgumentException('provider must be "credentials" or "logout"', 'provider');
    await kit.completeLogin(req, res, await prove(req), ({ caller, issued }) => {
      if (issued) setCookie(res, issued);
      res.json(loginAnswer(caller, issued));
    });
  }

  async function getAccessToken(req: Request, res: Response): Promise<void> {
    const sent = fieldOf(req.body, 'refreshToken') ?? undefined;
    const cookie = COOKIE.read(req);
    const isCookieNewer = cookie && (sent === undefined || familyIdOf(sent) === familyIdOf(cookie));
    const issued = await tokens.renew(isCookieNewer ? cookie : refreshTokenText(sent), req.ip);
    setCookie(res, issued);
    res.json(pairOf(issued));
  }

  return [
    {
      method: 'post',
      path: '/Authenticate',
      summary: 'Logs in or out',
      gives: 'object',
      fields: ['provider', 'userName', 'password', 'rememberMe'],
      isSecret: true,
      handle: authenticate,
    },
    {
      method: 'post',
      path: '/GetAccessToken',
      summary: 'Trades a refresh token for new tokens',
      gives: 'object',
      fields: ['refreshToken'],
      isSecret: true,
      handle: getAccessToken,
    },
  ];
}
