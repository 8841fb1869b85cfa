import type { Request, Response } from 'express';
import { audit } from '../../../../lib/audit';
import { fieldOf } from '../../../../lib/http/fields';
import { localUrl, withQuery } from '../../../../lib/http/local-url';
import { credentialsFor } from '../../../../lib/schemes/scheme';
import { metaOf } from '../../../../lib/session/record';
import type { Issuer } from '../../../../lib/tokens/issuer';
import { completion } from '../../../request/callbacks';
import { setCaller } from '../../../request/caller';
import { ACCESS_COOKIE, REFRESH_COOKIE } from '../../../schemes/token-cookies';
import { cookieClearer } from '../../../session/cookie-header';
import { hasPassportSession, needSessionOrTokens } from '../../complete-login';
import type { AuthKit } from '../../feature';
import { isFormNavigation } from '../../forms';
import { sessionCaller } from '../../own-caller';
import type { Providers } from '../providers/options';

/** `POST /logout` */
export async function logOut(
  req: Request,
  res: Response,
  auth: AuthKit,
  providers: Providers,
): Promise<void> {
  needSessionOrTokens(req, auth);
  const outside = hasPassportSession(req) ? metaOf(req.session)?.outside : undefined;
  const returnUrl = localUrl(fieldOf(req.body, 'returnUrl')) ?? '/';
  const userId = await endLogin(req, res, auth);

  // Ours has ended whatever the provider says.
  const { url, missing } =
    (outside && (await providers.get(outside.provider)?.logout(outside, returnUrl))) ?? {};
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

/** Ends the request's session and every token that it shows. Gives the user's id, if there was one. */
export async function endLogin(
  req: Request,
  res: Response,
  { tokens }: AuthKit,
): Promise<string | undefined> {
  const caller = sessionCaller(req);
  const tokenOwner = tokens && (await revokeShown(req, tokens));
  if (hasPassportSession(req)) {
    const clearCookie = cookieClearer(req, res);
    // The app's own session store knows nothing of tokens.
    if (caller)
      await tokens?.ownFamilies().endLogins(caller.identity.id, (login) => login === caller.login);
    await completion((done) => req.session.destroy(done));
    // Only now: after a failure the user needs the cookie to try again.
    clearCookie();
  }
  if (tokens?.usesCookies) for (const cookie of [ACCESS_COOKIE, REFRESH_COOKIE]) cookie.clear(res);
  setCaller(req, undefined);
  return caller?.identity.id ?? tokenOwner;
}

export async function revokeShown(
  req: Request,
  tokens: Issuer,
  ...others: unknown[]
): Promise<string | undefined> {
  let userId: string | undefined;
  for (const token of [
    fieldOf(req.body, 'refreshToken'),
    credentialsFor('bearer', req.headers),
    REFRESH_COOKIE.read(req),
    ...others,
  ]) {
    userId = (await tokens.endFamilyOf(token)) ?? userId;
  }
  return userId;
}
