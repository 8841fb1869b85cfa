import type { Request } from 'express';
import { requestSlot } from '../request/state';

interface Activity {
  readonly isPassive?: true;
  readonly cancel?: () => void;
}

/** The page script's own checks. They are known here, since a slow `loadUser` comes before their route. */
const PASSIVE_QUERY = 'gatehouse=passive';

const activity = requestSlot<Activity>();

/** Whether the request must not put off the idle timeout. */
export function isPassive(req: Request): boolean {
  return activity.get(req)?.isPassive === true || req.url.endsWith(PASSIVE_QUERY);
}

/** The request counts as activity, until `cancel` is called. */
export function claimActivity(req: Request, cancel: () => void): void {
  activity.set(req, { cancel });
}

export function cancelActivity(req: Request): void {
  activity.get(req)?.cancel?.();
}

export function makePassive(req: Request): void {
  cancelActivity(req);
  activity.set(req, { isPassive: true });
}
