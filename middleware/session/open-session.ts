import type { NextFunction, Request, Response } from 'express';
import type { SessionCookie } from '../../lib/sessions/cookie';
import { parseRecord } from '../../lib/sessions/record';
import type { SessionRepository } from '../../lib/sessions/repository';
import { attributesOf, expiryOf } from './cookie-header';
import { holdResponse } from './hold-response';
import { storeAdapterClass } from './store-adapter';
import { TrackedSession } from './tracked-session';

/**
 * Gives the request express-session's own `req.session`, in place of that package's middleware,
 * which overwrites the whole session and sends the status before it saves.
 */
export function trackSession(
  req: Request,
  res: Response,
  next: NextFunction,
  repository: SessionRepository,
  cookie: SessionCookie,
): TrackedSession {
  const tracked = new TrackedSession(req, repository, cookie);
  // `req.next` belongs to the router that is running, whose error handlers come first.
  const fail = (error: unknown): void => (req.next ?? next)(error);
  req.sessionStore = new (storeAdapterClass())(repository, tracked, req, fail);

  function setCookie(): void {
    const { session } = tracked;
    if (!session) return;
    const attributes = attributesOf(req, session.cookie);
    const now = repository.lifetimes.now();
    res.append('Set-Cookie', cookie.setting(session.id, attributes, expiryOf(session.cookie), now));
  }

  // For a WebSocket upgrade, apps pass an empty object.
  if ('writeHead' in (res as object)) holdResponse(res, tracked, { setCookie, fail });
  return tracked;
}

/** An id that the store does not know is never reused, so nobody can choose a victim's id. */
export async function loadSession(
  tracked: TrackedSession,
  repository: SessionRepository,
  id: string,
): Promise<void> {
  const text = await repository.read(id);
  const record = parseRecord(text);
  if (record) tracked.resume(id, record, text);
  else tracked.begin();
}
