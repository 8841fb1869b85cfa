import type { Request, Response } from 'express';
import { metaOf, setMeta } from '../../lib/session/record';
import { interceptEnd, isWholeResponse } from '../request/response';
import type { SessionContext } from './context';
import { expiryOf, persistCookie } from './cookie-header';
import { claimActivity } from './passive';
import type { SessionSettings } from './settings';
import type { TrackedSession } from './tracked-session';

/** Long enough for the route to be matched, which may say that it is no activity. */
const EARLY_REFRESH_DELAY = 250;

/** Puts off the idle timeout, unless the route turns out to be passive. */
export function noteActivity(req: Request, res: Response, context: SessionContext): void {
  const { tracked, settings } = context;
  claimActivity(req, tracked ? inOurStore(req, tracked, settings) : inAppStore(req, res, settings));
}

function inOurStore(req: Request, tracked: TrackedSession, settings: SessionSettings): () => void {
  tracked.noteActivity(true);
  const { cookie } = req.session;
  const [expires, originalMaxAge] = [expiryOf(cookie), cookie.originalMaxAge];
  if (settings.rolling && expires && originalMaxAge)
    persistCookie(cookie, settings.lifetimes.now(), originalMaxAge);
  // A long upload or download must not outlast the session that it keeps busy.
  setTimeout(() => void tracked.recordActivity(), EARLY_REFRESH_DELAY).unref();
  return () => {
    tracked.noteActivity(false);
    if (settings.rolling) Object.assign(cookie, { expires, originalMaxAge });
  };
}

/**
 * express-session saves a session whole. So a request that has changed nothing reads it again
 * first: its old copy would undo a write, or a logout, that came in the meantime.
 */
function inAppStore(req: Request, res: Response, { lifetimes }: SessionSettings): () => void {
  const { sessionID } = req;
  const loaded = snapshotOf(req);
  let isDue = true;

  function markSeen(): void {
    const meta = metaOf(req.session);
    if (meta) setMeta(req.session, { ...meta, seenAt: lifetimes.now() });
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
      req.session.reload((error: unknown) => {
        if (!error) markSeen();
        end(...args);
      });
    });
  }
  return () => void (isDue = false);
}

/** Unreadable data counts as changed; express-session then reports it. */
function snapshotOf({ session }: Request): string | symbol {
  try {
    // Without the cookie's `expires`, which express-session moves by itself.
    const { cookie, ...data } = session as Pick<typeof session, 'cookie'>;
    return JSON.stringify([data, cookie.originalMaxAge]);
  } catch {
    return Symbol('unreadable');
  }
}
