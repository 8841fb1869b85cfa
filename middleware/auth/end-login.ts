import type { Request, Response } from 'express';
import { fieldOf } from '../../lib/http/fields';
import { credentialsFor } from '../../lib/schemes/scheme';
import { Lifetimes } from '../../lib/session/lifetimes';
import { SessionRepository } from '../../lib/session/repository';
import type { Issuer } from '../../lib/tokens/issuer';
import { completion } from '../request/callbacks';
import { setCaller } from '../request/caller';
import { clearTokenCookies, tokenCookiesOf } from '../request/token-cookies';
import { sessionOf } from '../session/context';
import { cookieClearer } from '../session/cookie-clearer';
import { needsOurStore } from '../session/sessions-api';
import { hasPassportSession } from './complete-login';
import type { AuthKit } from './feature';
import { sessionCaller } from './own-caller';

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
      await tokens?.services
        .familiesOrMemory()
        .endLogins(caller.identity.id, (login) => login === caller.login);
    await completion((done) => req.session.destroy(done));
    // Only now: after a failure the user needs the cookie to try again.
    clearCookie();
  }
  if (tokens?.usesCookies) clearTokenCookies(res, tokens);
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
    tokenCookiesOf(req, tokens).refresh.read(req),
    ...others,
  ]) {
    userId = (await tokens.endFamilyOf(token)) ?? userId;
  }
  return userId;
}

/** Where this request's realm keeps its logins. An app without sessions has them in tokens alone. */
export function repositoryOf(req: Request, { tokens }: AuthKit): SessionRepository {
  const context = sessionOf(req);
  const repository = context?.tracked && context.settings.repository;
  if (repository) return repository;
  if (!tokens || 'session' in req) throw needsOurStore();
  const { store, realm } = tokens.services.familiesOrMemory();
  return new SessionRepository(store, new Lifetimes('authRoutes', { clock: tokens.clock }), realm);
}
