import type { Request, Response, Router } from 'express';
import { audit } from '../../../../lib/audit';
import { ArgumentException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { pairOf, type IssuedTokens, type Issuer } from '../../../../lib/tokens/issuer';
import { familyIdOf } from '../../../../lib/tokens/refresh-token';
import { OwnCookie } from '../../../request/own-cookie';
import { cookieLifetime } from '../../../schemes/token-cookies';
import { loginAnswer, signIn } from '../../complete-login';
import type { AuthKit } from '../../feature';
import { revokeShown } from '../logout';
import { checkCredentials } from '../password';
import { refreshTokenText } from '../tokens';

/** That client ignores a rotated token in the body, but follows the cookie of this name. */
const COOKIE_NAME = 'ss-reftok';
const COOKIE = new OwnCookie(COOKIE_NAME, false);

export function mountServiceStack(router: Router, auth: AuthKit, tokens: Issuer): void {
  function setCookie(res: Response, { refreshToken, family }: IssuedTokens): void {
    COOKIE.set(res, refreshToken, cookieLifetime(family, tokens.clock()));
    res.set('X-Cookies', COOKIE_NAME);
  }

  async function authenticate(req: Request, res: Response): Promise<void> {
    const provider = fieldOf(req.body, 'provider') ?? 'credentials';
    if (provider === 'logout') {
      const userId = await revokeShown(req, tokens, COOKIE.read(req));
      if (userId !== undefined) audit({ type: 'logout', userId, by: 'user', ip: req.ip });
      COOKIE.clear(res);
      res.json({});
      return;
    }
    if (provider !== 'credentials')
      throw new ArgumentException('provider must be "credentials" or "logout"', 'provider');
    const login = await checkCredentials(req, auth);
    if (await auth.accounts?.interrupt(req, res, login)) return;
    const { caller, issued } = await signIn(req, auth, login, {
      withSession: false,
      withTokens: true,
    });
    if (issued) setCookie(res, issued);
    res.json(loginAnswer(caller, issued));
  }

  async function getAccessToken(req: Request, res: Response): Promise<void> {
    const sent = fieldOf(req.body, 'refreshToken') ?? undefined;
    const cookie = COOKIE.read(req);
    const isCookieNewer = cookie && (sent === undefined || familyIdOf(sent) === familyIdOf(cookie));
    const issued = await tokens.renew(isCookieNewer ? cookie : refreshTokenText(sent), req.ip);
    setCookie(res, issued);
    res.json(pairOf(issued));
  }

  router.post('/Authenticate', auth.loginRoute(authenticate));
  router.post('/GetAccessToken', auth.loginRoute(getAccessToken));
}
