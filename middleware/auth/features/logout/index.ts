import type { Request, Response } from 'express';
import { audit } from '../../../../lib/audit';
import { fieldOf } from '../../../../lib/http/fields';
import { withQuery } from '../../../../lib/http/local-url';
import { metaOf } from '../../../../lib/session/record';
import { keepFlash } from '../../../request/flash';
import { returnUrlIn } from '../../../request/site';
import { IMPERSONATION } from '../../../session/impersonation';
import { hasPassportSession, needSessionOrTokens } from '../../complete-login';
import { endLogin } from '../../end-login';
import type { AuthKit, FeatureFactory } from '../../feature';
import { isFormNavigation } from '../../forms';
import { loginPathOf } from '../../views';

export const logout: FeatureFactory = (kit) => ({
  routes: [
    {
      method: 'post',
      path: '/logout',
      summary: "Ends the request's session and tokens",
      fields: ['returnUrl', 'refreshToken'],
      handle: (req, res) => logOut(req, res, kit),
    },
    {
      method: 'post',
      path: '/impersonation/stop',
      summary: "Returns from acting as a user to the staff member's own login",
      fields: [],
      isUnlisted: true,
      async handle(req, res) {
        const { returnUrl = '/' } = (hasPassportSession(req) && metaOf(req.session)?.acting) || {};
        await IMPERSONATION.stopImpersonating(req);
        if (isFormNavigation(req)) res.redirect(303, returnUrl);
        else res.status(204).end();
      },
    },
  ],
});

async function logOut(req: Request, res: Response, kit: AuthKit): Promise<void> {
  needSessionOrTokens(req, kit);
  const outside = hasPassportSession(req) ? metaOf(req.session)?.outside : undefined;
  const returnUrl = returnUrlIn(req, fieldOf(req.body, 'returnUrl')) ?? '/';
  const userId = await endLogin(req, res, kit);

  // Our own session has ended by now, whatever the provider answers.
  const answers = await Promise.all(
    kit.features.map(async ({ afterLogout }) => afterLogout?.(req, outside, returnUrl)),
  );
  const { url, missing, forgottenLabel: provider } = answers.find(Boolean) ?? {};
  if (userId !== undefined)
    audit({ type: 'logout', userId, by: 'user', incomplete: missing, ip: req.ip });
  if (missing) res.set('X-Logout-Incomplete', missing.join(', '));
  if (provider && isFormNavigation(req) && kit.pagesFor(req)) {
    const loginPath = loginPathOf(req);
    keepFlash(res, loginPath, { alert: kit.wordsFor(req).say('providerStillIn', { provider }) });
    res.redirect(303, loginPath);
  } else if (isFormNavigation(req))
    res.redirect(303, url ?? withQuery(returnUrl, { logoutIncomplete: missing?.join() }));
  else
    res
      .status(204)
      .set(url ? { 'X-Logout-Url': url } : {})
      .end();
}
