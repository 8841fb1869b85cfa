import type { Request, Response } from 'express';
import { AuthenticationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { metaOf } from '../../../../lib/session/record';
import { pairOf, type IssuedTokens, type Issuer } from '../../../../lib/tokens/issuer';
import { refreshTokenText } from '../../../../lib/tokens/refresh-token';
import { refuseAnonymous } from '../../../guards/guard';
import { deviceOf } from '../../../request/device';
import { setTokenCookies, tokenCookiesOf } from '../../../request/token-cookies';
import { renewalOf } from '../../../schemes/token-scheme';
import { isSessionLive } from '../../../session/backend/contract';
import { whileImpersonating } from '../../../session/impersonation';
import type { AuthKit, FeatureFactory, RouteSpec } from '../../feature';
import { sessionCaller, sessionLoginOf, tokenUserOf } from '../../own-caller';

export const tokenRoutes: FeatureFactory = (kit) => {
  const { tokens, appLinks } = kit;
  if (!tokens) return undefined;
  const keySet: RouteSpec = {
    method: 'get',
    path: '/jwks.json',
    summary: 'Serves the public keys',
    gives: 'object',
    isStatic: true,
    handle: (_req, res) => res.set('Cache-Control', 'max-age=300').json(tokens.jwks),
  };
  const exchange: RouteSpec | undefined = appLinks && {
    method: 'post',
    path: '/token/exchange',
    summary: "Trades the code of an app's login for tokens",
    gives: 'tokens',
    fields: ['code', 'codeVerifier'],
    isSecret: true,
    handle: (req: Request, res: Response) => appLinks.exchange(req, res, kit.servicesFor(req)),
  };
  return {
    routes: [
      {
        method: 'post',
        path: '/refresh',
        summary: 'Trades a refresh token for new tokens',
        gives: 'tokens',
        fields: ['refreshToken'],
        isSecret: true,
        handle: (req, res) => refresh(req, res, tokens),
      },
      {
        method: 'post',
        path: '/token',
        summary: 'Trades a session for tokens',
        gives: 'tokens',
        needs: 'login',
        isSecret: true,
        handle: (req, res) => trade(req, res, kit, tokens),
      },
      ...(exchange ? [exchange] : []),
      ...(tokens.jwks.keys.length > 0 ? [keySet] : []),
    ],
  };
};

async function refresh(req: Request, res: Response, tokens: Issuer): Promise<void> {
  const sent = fieldOf(req.body, 'refreshToken');
  const cookie =
    sent === undefined && tokens.usesCookies && tokenCookiesOf(req, tokens).refresh.read(req);
  if (cookie)
    answerInCookies(res, tokens, await (renewalOf(req) ?? tokens.renew(cookie, req.ip, true)));
  else res.json(pairOf(await tokens.renew(refreshTokenText(sent), req.ip)));
}

/** Only a session will do: a token that could buy new ones would never have to expire. */
async function trade(
  req: Request,
  res: Response,
  { accounts }: AuthKit,
  tokens: Issuer,
): Promise<void> {
  const caller = sessionCaller(req);
  if (!caller) throw refuseAnonymous(req, res);
  // The route has seen the staff member's bearer token, if the request has one.
  if (caller.identity.actor) throw whileImpersonating();
  const started = await tokens.startFamily(tokenUserOf(caller), {
    ...deviceOf(req),
    ...sessionLoginOf(req),
    method: caller.identity.method,
    stamp: caller.stamp,
    authTime: caller.identity.authTime,
    isRemembered: metaOf(req.session)?.rememberedUntil !== undefined,
  });

  // A logout or a change of roles since this request began has not seen the new tokens.
  const issued = accounts ? await tokens.withPresentUser(started) : started;
  if (!issued || !(await isSessionLive(req))) {
    await tokens.endFamilyOf(started.refreshToken);
    throw new AuthenticationException('The session has ended');
  }
  if (tokens.usesCookies) answerInCookies(res, tokens, issued);
  else res.json(pairOf(issued));
}

function answerInCookies(res: Response, tokens: Issuer, issued: IssuedTokens): void {
  setTokenCookies(res, tokens, issued);
  res.status(204).end();
}
