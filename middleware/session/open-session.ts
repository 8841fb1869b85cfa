import type { NextFunction, Request, Response } from 'express';
import { hasDeliberateAuthorization } from '../../lib/schemes/scheme';
import type { SessionCookie } from '../../lib/session/cookie';
import { metaOf, parseRecord } from '../../lib/session/record';
import type { SessionRepository } from '../../lib/session/repository';
import { storeAdapterClass } from '../compat/store-adapter';
import { hasHeaderCaller } from '../request/caller';
import { crossOriginRefusal, isExpectedCrossOriginPost } from '../request/csrf';
import { explainAnonymous } from '../request/explain';
import { appendCookie } from '../request/response';
import type { SessionBackend, SessionSettings } from './backend/contract';
import { attributesOf, expiryOf } from './backend/cookie-header';
import { bestOf, whyNoSession } from './backend/find-session';
import { holdResponse } from './backend/hold-response';
import { reportLate } from './backend/late-failure';
import { TrackedSession } from './backend/tracked-session';

/**
 * Gives the request express-session's own `req.session`, in place of that package's middleware,
 * which overwrites the whole session and sends the status before it saves.
 */
export async function openSession(
  req: Request,
  res: Response,
  next: NextFunction,
  settings: SessionSettings,
  repository: SessionRepository,
  cookie: SessionCookie,
): Promise<SessionBackend> {
  const verified = cookie.verifiedIn(req.headers.cookie);
  const isForged = settings.csrf(req) && cookie.valueIn(req.headers.cookie) !== undefined;
  // A page cannot forge a credential in a header, so such a call goes on, but its cookie is ignored.
  if (isForged && !hasHeaderCredential(req) && !isExpectedCrossOriginPost(req))
    throw crossOriginRefusal(req);

  const tracked = new TrackedSession(req, settings, repository, cookie);
  attach(req, res, next, tracked);
  const found = [];
  // Nearly always there is one, and never more than four.
  for (const sent of isForged ? [] : verified) {
    const text = await repository.read(sent.id);
    found.push({ sent, text, record: parseRecord(text) });
  }
  const best = bestOf(found, settings);
  if (best?.record) {
    tracked.hasOldSignature = best.sent.hasOldSignature;
    tracked.resume(best.sent.id, best.record, best.text);
  } else {
    // An id that the store does not know is never reused, so nobody can choose a victim's id.
    tracked.begin({ storable: !isForged });
    const reason = isForged
      ? 'the request came from another origin, so its cookie is ignored'
      : whyNoSession(req, cookie, settings.cookies, verified);
    explainAnonymous(req, res, reason);
  }
  return tracked;
}

function attach(req: Request, res: Response, next: NextFunction, tracked: TrackedSession): void {
  const { repository, cookie } = tracked;
  const fail = (error: unknown): void => reportLate(req, error, res, next);
  req.sessionStore = new (storeAdapterClass())(repository, tracked, req, fail);

  function setCookie(): void {
    const { session } = tracked;
    if (!session) return;
    const now = repository.lifetimes.now();
    const idleFor = metaOf(session)?.idleFor;
    // Reads renew a short lifetime without rewriting the stored cookie.
    const expires = idleFor === undefined ? expiryOf(session.cookie) : new Date(now + idleFor);
    try {
      const attributes = attributesOf(req, session.cookie, cookie);
      appendCookie(res, cookie.setting(session.id, attributes, expires, now));
    } catch (error) {
      // This runs inside `writeHead`, whose caller may be a stream or Socket.IO.
      setImmediate(fail, error);
    }
  }
  holdResponse(res, tracked, setCookie, fail);
}

function hasHeaderCredential(req: Request): boolean {
  const { headers } = req;
  return hasDeliberateAuthorization(headers) || 'x-api-key' in headers || hasHeaderCaller(req);
}
