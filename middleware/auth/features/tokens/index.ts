import type { Request, Response, Router } from 'express';
import { ArgumentException, AuthenticationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { metaOf } from '../../../../lib/session/record';
import { pairOf, type IssuedTokens, type Issuer } from '../../../../lib/tokens/issuer';
import { refuseAnonymous } from '../../../guards/guard';
import { isDismissed } from '../../../request/caller';
import { stateOf } from '../../../request/state';
import { REFRESH_COOKIE, setTokenCookies } from '../../../schemes/token-cookies';
import type { AuthKit } from '../../feature';
import { deviceOf } from '../../forms';
import { sessionCaller, tokenUserOf } from '../../own-caller';

export function mountTokens(
  router: Router,
  { route, loginRoute, checkHttps }: AuthKit,
  tokens: Issuer,
): void {
  function answer(res: Response, issued: IssuedTokens, inCookies: boolean): void {
    if (inCookies) setTokenCookies(res.status(204), issued, tokens.clock());
    if (inCookies) res.end();
    else res.json(pairOf(issued));
  }

  async function refresh(req: Request, res: Response): Promise<void> {
    const sent = fieldOf(req.body, 'refreshToken');
    const cookie = sent === undefined && tokens.usesCookies ? REFRESH_COOKIE.read(req) : undefined;
    if (cookie) answer(res, await (stateOf(req).renewal ?? tokens.renew(cookie, req.ip)), true);
    else answer(res, await tokens.renew(refreshTokenText(sent), req.ip), false);
  }

  /** Only a session will do: a token that could buy new ones would never have to expire. */
  async function trade(req: Request, res: Response): Promise<void> {
    checkHttps(req);
    const caller = sessionCaller(req);
    if (!caller || isDismissed(req)) throw refuseAnonymous(req, res);
    const { identity, login } = caller;
    const isRemembered = metaOf(req.session)?.rememberedUntil !== undefined;
    const issued = await tokens.startFamily(tokenUserOf(caller), {
      ...deviceOf(req),
      login,
      authTime: identity.authTime,
      isRemembered,
    });

    // A logout since this request began has not seen the new tokens.
    const context = stateOf(req).session;
    if (
      context?.tracked &&
      (await context.settings.repository?.read(req.sessionID)) === undefined
    ) {
      await tokens.ownFamilies().end(identity.id, [issued.familyId]);
      throw new AuthenticationException('The session has ended');
    }
    answer(res, issued, tokens.usesCookies);
  }

  router.post('/refresh', loginRoute(refresh));
  router.post('/token', route(trade));
  if (tokens.jwks.keys.length === 0) return;
  router.get('/jwks.json', (_req, res) =>
    res.set('Cache-Control', 'max-age=300').json(tokens.jwks),
  );
}

export function refreshTokenText(sent: unknown): string {
  if (typeof sent === 'string' && sent.trim() !== '') return sent.trim();
  throw new ArgumentException('refreshToken must be a non-empty string', 'refreshToken');
}
