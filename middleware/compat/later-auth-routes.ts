// `requireAuth({ except })` leaves open the routes of an `authRoutes` that is mounted after it.
import type { Request, Response } from 'express';
import { warner } from '../../lib/logging';
import { onHeaders } from '../request/packages';
import { authRouteAfter, isAuthRoute, type Layer } from './routers';

const warn = warner();

/** Whether an anonymous request may pass that guard, because one of our routes will answer it. */
export function leadsToAuthRoute(guard: object, req: Request, path: string): boolean {
  const found = authRouteAfter(guard, req, path);
  const advise = (): void =>
    warn(
      'requireAuth refused a request for an auth route, because a handler of the app takes that path first. Mount authRoutes before requireAuth.',
    );
  if (found === 'hidden') advise();
  if (found !== 'first') return false;

  // A file server or a sub-app in between cannot be seen, so its answer is stopped.
  const res = req.res as Response;
  onHeaders()(res, () => {
    if (res.statusCode >= 400 || isAuthRoute(req as Pick<Layer, 'route'>)) return;
    advise();
    res.destroy();
  });
  return true;
}
