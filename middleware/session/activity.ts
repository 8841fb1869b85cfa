import type { Request, Response } from 'express';
import { metaOf, newMeta, setMeta } from '../../lib/session/record';
import { interceptEnd, isWholeResponse } from '../request/response';
import type { SessionContext } from './context';
import { claimActivity } from './passive';
import type { SessionSettings } from './settings';
import type { TrackedSession } from './tracked-session';

/** Long enough for the route to be matched, which may say that it is no activity. */
const EARLY_REFRESH_DELAY = 250;

/** Puts off the idle timeout, unless the route turns out to be passive. */
export function noteActivity(req: Request, res: Response, context: SessionContext): void {
  const { tracked, settings } = context;
  claimActivity(req, tracked ? inOurStore(tracked, settings) : inAppStore(req, res, settings));
}

function inOurStore(tracked: TrackedSession, { rolling }: SessionSettings): () => void {
  tracked.noteActivity(true, rolling);
  // A long upload or download must not outlast the session that it keeps busy.
  setTimeout(() => void tracked.recordActivity(), EARLY_REFRESH_DELAY).unref();
  return () => tracked.noteActivity(false, rolling);
}

/**
 * express-session saves a session whole. So a request that has changed nothing reads it again
 * first: its old copy would undo a write, or a logout, that came in the meantime.
 */
function inAppStore(req: Request, res: Response, settings: SessionSettings): () => void {
  const { sessionID } = req;
  const { originalMaxAge } = req.session.cookie;
  const loaded = snapshotOf(req);
  let isDue = true;

  function markSeen(): void {
    const now = settings.lifetimes.now();
    const meta = metaOf(req.session) ?? newMeta(now, settings.services.realm);
    setMeta(req.session, { ...meta, seenAt: now });
  }

  if (isWholeResponse(res)) {
    interceptEnd(res, (end, args) => {
      const isOpen = isDue && req.sessionID === sessionID && (req as Partial<Request>).session;
      isDue = false;
      if (!isOpen || snapshotOf(req) !== loaded) {
        if (isOpen) markSeen();
        end(...args);
        return;
      }
      // As express-session does while it saves, so that the app sees its response as sent.
      if (!res.headersSent) res.writeHead(res.statusCode);
      const { cookie } = req.session;
      req.session.reload((error: unknown) => {
        if (!error) markSeen();
        // Or the store would be given the expiry that it already had.
        if (cookie.originalMaxAge === originalMaxAge) req.session.touch();
        else req.session.cookie = cookie;
        end(...args);
      });
    });
  }
  return () => void (isDue = false);
}

/** Unreadable data counts as changed; express-session then reports it. */
function snapshotOf({ session }: Request): string | symbol {
  try {
    return JSON.stringify({ ...(session as object), cookie: undefined });
  } catch {
    return Symbol('unreadable');
  }
}
