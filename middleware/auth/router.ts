import type { Request, RequestHandler, Response, Router } from 'express';
import { asyncHandler } from '../errors/async-handler';
import { expectCrossOriginPosts } from '../request/csrf';
import { described } from '../request/descriptions';
import { refuseJsonSentAsForm } from '../request/mislabelled-body';
import { express } from '../request/packages';
import { sessionOf } from '../session/backend/contract';
import { signalOf } from '../signal/current-signal';
import { parseBody } from '../validation/parse-body';
import { modeOf } from './delivery';
import type { AuthKit, RouteSpec } from './feature';
import { asForm } from './form-answers';
import { formPathOf } from './forms';
import { findOwnCaller, needOwnCaller } from './own-caller';
import { isOurForm, onceForForm } from './repeated-forms';

/** Mounts each route behind the checks that its description asks for. */
export function routerFor(routes: readonly RouteSpec[], kit: AuthKit): Router {
  const router = express().Router();
  const readFields = parseBody();
  const hasCaller = (req: Request): Promise<boolean> => findOwnCaller(req, kit).then(Boolean);
  for (const route of routes) {
    const { method, path, crossOriginFormBytes: limit } = route;
    const steps: RequestHandler[] = [];
    if (!route.needs) steps.push(silenceSignal);
    if (route.fields) steps.push(readFields, checkContentType);
    if (limit !== undefined && method === 'post') {
      expectCrossOriginPosts(path);
      steps.push(express().urlencoded({ extended: false, limit }));
    }
    const handler = asyncHandler((req: Request, res: Response) => serve(route, kit, req, res));
    steps.push(described(handler, { authRoute: route, hasCaller }));
    router[method](route.isStrict ? new RegExp(`^${path}$`, 'i') : path, ...steps);
    const formPath = formPathOf(route);
    if (formPath) router.post(formPath, readFields, ...steps);
  }
  return router;
}

/** A failed login, a logout and "who am I?" are answers in themselves, never a cue to log in. */
const silenceSignal: RequestHandler = (req, res, next) => {
  signalOf(req)?.silence(res);
  next();
};

const checkContentType: RequestHandler = (req, _res, next) => {
  refuseJsonSentAsForm(req);
  next();
};

async function serve(
  route: RouteSpec,
  kit: AuthKit,
  req: Request,
  res: Response,
): Promise<unknown> {
  if (!route.isStatic) {
    res.set('Cache-Control', 'no-store');
    kit.admitOrigins(req, res);
    if (route.crossOriginFormBytes === undefined) kit.checkOrigin(req);
    // Throws if the parts are wired so that a logout or a revocation could not work.
    kit.servicesFor(req);
    // Without any session, a login gives tokens alone.
    if (sessionOf(req)) kit.checkRealm(req);
    if (route.isSecret) kit.checkHttps(req);
    // Before a registration or a one-time code has its effect.
    if (route.gives === 'login') modeOf(req, kit);
  }
  const run = async (): Promise<unknown> =>
    route.needs
      ? route.handle(req, res, await needOwnCaller(req, res, kit, route))
      : route.handle(req, res);
  const once = (): Promise<unknown> => onceForForm(req, res, kit.servicesFor(req).store, run);
  // A logout is safe to repeat, and must also work while the store is full.
  return asForm(req, res, kit, route, isOurForm(req) && route.path !== '/logout' ? once : run);
}
