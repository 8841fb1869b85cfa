import type { Request } from 'express';
import { requestSlot } from '../../request/state';

/** The page script's own checks. They are known here, since a slow `loadUser` comes before their route. */
const PASSIVE_QUERY = 'gatehouse=passive';

const passive = requestSlot<true>();

/** Whether the request must not put off the idle timeout. */
export const isPassive = (req: Request): boolean =>
  passive.get(req) ?? req.url.endsWith(PASSIVE_QUERY);

export const makePassive = (req: Request): void => passive.set(req, true);
