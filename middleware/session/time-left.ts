import type { Request } from 'express';
import { metaOf } from '../../lib/session/record';
import { callingOf } from '../request/caller';
import { sessionOf } from './backend/contract';
import { expiryOf } from './backend/cookie-header';
import { isPassive } from './backend/passive';

/** In milliseconds, as of the end of this request. */
export interface TimeLeft {
  /** If nothing more happens. */
  readonly idle: number;
  /** However active the user is. */
  readonly limit: number;
}

export function timeLeft(req: Request): TimeLeft | undefined {
  const backend = sessionOf(req);
  const stored = callingOf(req).ofSession && metaOf(req.session);
  if (!backend || !stored) return undefined;
  const { lifetimes, rolling } = backend.settings;
  const meta = backend.limitsOf(stored);
  const now = lifetimes.now();
  const seenAt = lifetimes.isRefreshDue(meta) && !isPassive(req) ? now : meta.seenAt;
  // A read does not renew the cookie, so the browser may drop it before the session ends.
  const cookieEnd = backend.repository && !rolling ? expiryOf(req.session.cookie) : undefined;
  const limit = Math.min(
    lifetimes.expiresAt({ ...meta, seenAt: Infinity }),
    cookieEnd?.getTime() ?? Infinity,
  );
  return {
    idle: Math.min(lifetimes.expiresAt({ ...meta, seenAt }), limit) - now,
    limit: limit - now,
  };
}
