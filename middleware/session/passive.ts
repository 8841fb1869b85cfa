import type { Request } from 'express';
import { requestSlot } from '../request/state';

interface Activity {
  readonly isPassive?: true;
  readonly cancel?: () => void;
}

const activity = requestSlot<Activity>();

/** Whether the request must not put off the idle timeout. */
export function isPassive(req: Request): boolean {
  return activity.get(req)?.isPassive === true;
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
