import { refuseUncalled } from '../../lib/options/check';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { makePassive } from './backend/passive';

/**
 * Marks a route as no sign of life, so that polling it does not put off the idle timeout.
 *
 * @example
 * app.get('/notifications', ignoreActivity(), requireAuth(), listNotifications);
 */
export function ignoreActivity(): Middleware;
export function ignoreActivity(mistake?: unknown): Middleware {
  refuseUncalled('ignoreActivity', mistake);
  return namedMiddleware('ignoreActivity', (req, _res, next) => {
    makePassive(req);
    next();
  });
}
