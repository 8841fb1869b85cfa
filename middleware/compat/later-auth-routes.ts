// Without `auth`, `requireAuth({ except })` leaves open the routes of an `authRoutes` that is mounted after it.
import type { Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { warner } from '../../lib/logging';
import { onHeaders } from '../request/packages';
import { replaceAnswer } from '../request/refusal';
import { authRouteIn, layerOfRoute, layersMet, restAfter, type Layer } from './routers';

const warn = warner();
const ADVICE =
  'requireAuth refused a request for an auth route, because a handler of the app takes that path first. Mount authRoutes before requireAuth.';

/** Whether a request without a caller may pass that guard, because one of our routes will answer it. */
export async function leadsToAuthRoute(
  guard: object,
  req: Request,
  path: string,
): Promise<boolean> {
  const met = layersMet(req, path);
  const later = met.slice(met.findIndex(({ layer }) => layer.handle === guard) + 1);
  const position = later.findIndex(({ layer }) => authRouteIn(layer));
  const ours = later[position] && authRouteIn(later[position].layer);
  // A route that needs a login may accept a token that no middleware has read.
  if (!ours?.authRoute || ours.authRoute.needs) return (await ours?.hasCaller?.(req)) ?? false;

  const isLogin = ours.authRoute.path === '/credentials';
  if (later.slice(0, position).some((each) => takesRequest(each, isLogin))) {
    warn(ADVICE);
    return false;
  }
  refuseHiddenRoutes(req, isLogin);
  // Whether a middleware passes a request on shows only when it runs.
  const res = req.res as Response;
  const isTaken = (): boolean => {
    if (res.statusCode >= 400 || authRouteIn(req as Pick<Layer, 'route'>)) return false;
    warn(ADVICE);
    return true;
  };
  replaceAnswer(res, new AuthenticationException(), isTaken);
  onHeaders()(res, () => isTaken() && res.destroy());
  return true;
}

/** Express hides a sub-app's route until it starts, which it shows by setting `req.route` a second time. */
function refuseHiddenRoutes(req: Request, isLogin: boolean): void {
  let { route } = req as Pick<Layer, 'route'>;
  Object.defineProperty(req, 'route', {
    configurable: true,
    enumerable: true,
    get: () => route,
    set(next: Layer['route']) {
      const isStarting = next === route && !authRouteIn({ route });
      route = next;
      const layer = isStarting && layerOfRoute(req.app, next);
      if (!isStarting || (layer && !takesRequest({ layer, path: req.path }, isLogin))) return;
      warn(ADVICE);
      throw new AuthenticationException();
    },
  });
}

/** A route before the login, or for every path, must pass requests on: otherwise nobody could log in. */
function takesRequest({ layer, path }: { layer: Layer; path: string }, isLogin: boolean): boolean {
  const hasNoNext = (layer.route?.stack ?? [layer]).some(({ handle }) => handle.length === 2);
  const isOwnRoute = layer.route && !isLogin && restAfter([layer], `${path}/-/-`) === undefined;
  return hasNoNext || Boolean(isOwnRoute);
}
