import type { Request } from 'express';
import { metaOf } from '../../lib/session/record';
import { sessionOf } from './context';
import { expiryOf } from './cookie-header';
import { isPassive } from './passive';
import { limitsOf } from './restore-user';

/** In milliseconds, as of the end of this request. */
export interface TimeLeft {
  /** If nothing more happens. */
  readonly idle: number;
  /** However active the user is. */
  readonly limit: number;
}

export function timeLeft(req: Request): TimeLeft | undefined {
  const context = sessionOf(req);
  const stored = context?.signedIn && metaOf(req.session);
  if (!context || !stored) return undefined;
  const { lifetimes, rolling } = context.settings;
  const meta = limitsOf(req, context, stored);
  const now = lifetimes.now();
  const seenAt = lifetimes.isRefreshDue(meta) && !isPassive(req) ? now : meta.seenAt;
  // A read does not renew the cookie, so the browser may drop it before the session ends.
  const cookieEnd = context.tracked && !rolling ? expiryOf(req.session.cookie) : undefined;
  const limit = Math.min(
    lifetimes.expiresAt({ ...meta, seenAt: Infinity }),
    cookieEnd?.getTime() ?? Infinity,
  );
  return {
    idle: Math.min(lifetimes.expiresAt({ ...meta, seenAt }), limit) - now,
    limit: limit - now,
  };
}
