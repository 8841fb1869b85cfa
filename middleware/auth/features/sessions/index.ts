import type { Request, Response } from 'express';
import { HttpError } from '../../../../lib/errors/http-error';
import { Lifetimes } from '../../../../lib/session/lifetimes';
import { SessionRepository, type SessionSummary } from '../../../../lib/session/repository';
import { loginOf } from '../../../../lib/tokens/families';
import { stateOf } from '../../../request/state';
import { needsOurStore } from '../../../session/sessions-api';
import type { AuthKit } from '../../feature';
import { ownCaller } from '../../own-caller';
import { endLogin } from '../logout';

/** `GET /sessions`: also the logins that live on in tokens alone. */
export async function listSessions(req: Request, res: Response, auth: AuthKit): Promise<void> {
  const repository = repositoryOf(req, auth);
  const { identity, login } = await ownCaller(req, res, auth);
  const logins = new Map<string, SessionSummary>();
  for (const [familyId, family] of (await auth.tokens?.ownFamilies().list(identity.id)) ?? []) {
    const { createdAt, refreshedAt, expiresAt, ip, userAgent } = family;
    const id = loginOf(familyId);
    logins.set(id, {
      id,
      createdAt: new Date(createdAt),
      lastSeenAt: new Date(refreshedAt),
      expiresAt: new Date(expiresAt),
      ip,
      userAgent,
    });
  }
  for (const session of await repository.list(identity.id)) logins.set(session.id, session);
  res.json(
    [...logins.values()]
      .sort((a, b) => a.createdAt.getTime() - b.createdAt.getTime())
      .map((session) => ({ ...session, current: session.id === login })),
  );
}

/** `DELETE /sessions/:id` */
export async function endOneSession(req: Request, res: Response, auth: AuthKit): Promise<void> {
  const repository = repositoryOf(req, auth);
  const { identity, login } = await ownCaller(req, res, auth);
  const handle = String(req.params.id);
  if (!(await repository.revoke(identity.id, handle))) throw HttpError.notFound('No such session');
  if (handle === login) await endLogin(req, res, auth);
  res.status(204).end();
}

/** `DELETE /sessions` */
export async function endOtherSessions(req: Request, res: Response, auth: AuthKit): Promise<void> {
  const repository = repositoryOf(req, auth);
  const { identity, login } = await ownCaller(req, res, auth);
  await repository.revokeAll(identity.id, login);
  res.status(204).end();
}

export function repositoryOf(req: Request, { tokens }: AuthKit): SessionRepository {
  const context = stateOf(req).session;
  const repository = context?.tracked && context.settings.repository;
  if (repository) return repository;
  if (!tokens || 'session' in req) throw needsOurStore();
  return new SessionRepository(
    tokens.ownFamilies().store,
    new Lifetimes('authRoutes', { clock: tokens.clock }),
  );
}
