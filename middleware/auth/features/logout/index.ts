import type { Request, Response } from 'express';
import { audit } from '../../../../lib/audit';
import { fieldOf } from '../../../../lib/http/fields';
import { localUrl, withQuery } from '../../../../lib/http/local-url';
import { metaOf } from '../../../../lib/session/record';
import { hasPassportSession, needSessionOrTokens } from '../../complete-login';
import { endLogin } from '../../end-login';
import type { AuthKit, FeatureFactory } from '../../feature';
import { isFormNavigation } from '../../forms';

export const logout: FeatureFactory = (kit) => ({
  routes: [
    {
      method: 'post',
      path: '/logout',
      summary: "Ends the request's session and tokens",
      fields: ['returnUrl', 'refreshToken'],
      handle: (req, res) => logOut(req, res, kit),
    },
  ],
});

async function logOut(req: Request, res: Response, kit: AuthKit): Promise<void> {
  needSessionOrTokens(req, kit);
  const outside = hasPassportSession(req) ? metaOf(req.session)?.outside : undefined;
  const returnUrl = localUrl(fieldOf(req.body, 'returnUrl')) ?? '/';
  const userId = await endLogin(req, res, kit);

  // Our own session has ended by now, whatever the provider answers.
  const answers = outside
    ? await Promise.all(
        kit.features.map(async ({ afterLogout }) => afterLogout?.(outside, returnUrl)),
      )
    : [];
  const { url, missing } = answers.find(Boolean) ?? {};
  if (userId !== undefined)
    audit({ type: 'logout', userId, by: 'user', incomplete: missing, ip: req.ip });
  if (missing) res.set('X-Logout-Incomplete', missing.join(', '));
  if (isFormNavigation(req))
    res.redirect(303, url ?? withQuery(returnUrl, { logoutIncomplete: missing?.join() }));
  else
    res
      .status(204)
      .set(url ? { 'X-Logout-Url': url } : {})
      .end();
}
