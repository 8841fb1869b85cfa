import type { Request, Response } from 'express';
import { fieldOf } from '../../lib/http/fields';
import type { OurLogin } from '../../lib/providers/outside-sessions';
import { credentialsFor } from '../../lib/schemes/scheme';
import { clearingCookie, cookieNameOf } from '../../lib/session/cookie';
import { Lifetimes } from '../../lib/session/lifetimes';
import { SessionRepository, type SessionSummary } from '../../lib/session/repository';
import { hasEndedByStamp, type Validity } from '../../lib/stores/validity';
import { loginOf } from '../../lib/tokens/families';
import { completion } from '../request/callbacks';
import { setCaller } from '../request/caller';
import { appendCookie } from '../request/response';
import { clearTokenCookies, tokenCookiesOf } from '../request/token-cookies';
import { sessionOf } from '../session/backend/contract';
import { attributesOf } from '../session/backend/cookie-header';
import { needsOurStore } from '../session/sessions-api';
import { hasPassportSession } from './complete-login';
import type { AuthKit } from './feature';
import { sessionCaller } from './own-caller';

/** Ends the request's session and every token that it shows. Gives the user's id, if there was one. */
export async function endLogin(
  req: Request,
  res: Response,
  kit: AuthKit,
): Promise<string | undefined> {
  const { tokens } = kit;
  const caller = sessionCaller(req);
  const tokenOwner = await revokeShown(req, kit);
  if (hasPassportSession(req)) {
    const ours = sessionOf(req)?.cookie;
    const name = ours?.name ?? cookieNameOf(req.sessionID, req.headers.cookie);
    const attributes = attributesOf(req, req.session.cookie, ours);
    // The app's own session store knows nothing of tokens.
    if (caller)
      await tokens?.services
        .familiesOrMemory()
        .endLogins(caller.identity.id, (login) => login === caller.login);
    await completion((done) => req.session.destroy(done));
    // Only now: after a failure the user needs the cookie to try again.
    if (name !== undefined) appendCookie(res, clearingCookie(name, attributes));
  }
  if (tokens?.usesCookies) clearTokenCookies(res, tokens);
  setCaller(req, undefined);
  return caller?.identity.id ?? tokenOwner;
}

/** Ends the login of each token that the request shows, its session included. Gives the user's id. */
export async function revokeShown(
  req: Request,
  kit: AuthKit,
  ...others: unknown[]
): Promise<string | undefined> {
  const { tokens } = kit;
  if (!tokens) return undefined;
  let userId: string | undefined;
  for (const token of [
    fieldOf(req.body, 'refreshToken'),
    credentialsFor('bearer', req.headers),
    tokenCookiesOf(req, tokens).refresh.read(req),
    ...others,
  ]) {
    const { id, family } = (await tokens.familyOf(token)) ?? {};
    if (id === undefined || !family) continue;
    userId = String(family.user.id);
    await endOtherLogin(req, kit, { userId, login: loginOf(id), sessionId: family.sessionId });
  }
  return userId;
}

/** Ends a login's session and then its tokens, with which the user can try again after a failure. Says whether it had either. */
export async function endOtherLogin(
  req: Request,
  kit: AuthKit,
  { userId, login, sessionId }: OurLogin,
): Promise<boolean> {
  const { sessionStore } = req as Partial<Request>;
  if (sessionId !== undefined && sessionStore)
    await completion((done) => sessionStore.destroy(sessionId, done));
  const hadSession = await kit.servicesFor(req).repository?.revoke(userId, login);
  const hadTokens = await kit.tokens?.services.families?.endLogins(
    userId,
    (each) => each === login,
  );
  return sessionId !== undefined || hadSession === true || hadTokens === true;
}

/** Where this request's realm keeps its logins. An app without sessions has them in tokens alone. */
export function repositoryOf(req: Request, { tokens }: AuthKit): SessionRepository {
  const repository = sessionOf(req)?.repository;
  if (repository) return repository;
  if (!tokens || 'session' in req) throw needsOurStore();
  const { store, realm } = tokens.services.familiesOrMemory();
  return new SessionRepository(store, new Lifetimes('authRoutes', { clock: tokens.clock }), realm);
}

/** Also those that live on in tokens alone. */
export async function listLogins(
  req: Request,
  kit: AuthKit,
  userId: string,
  present: Validity | undefined,
): Promise<SessionSummary[]> {
  const repository = repositoryOf(req, kit);
  const logins = new Map<string, SessionSummary>();
  for (const [familyId, family] of (await kit.tokens?.services.familiesOrMemory().list(userId)) ??
    []) {
    const { createdAt, refreshedAt, expiresAt, ip, userAgent } = family;
    const id = loginOf(familyId);
    if (hasEndedByStamp(family.stamp, id, present)) continue;
    logins.set(id, {
      id,
      createdAt: new Date(createdAt),
      lastSeenAt: new Date(refreshedAt),
      expiresAt: new Date(expiresAt),
      ip,
      userAgent,
    });
  }
  for (const session of await repository.list(userId, present)) logins.set(session.id, session);
  return [...logins.values()].sort((a, b) => a.createdAt.getTime() - b.createdAt.getTime());
}
