import type { NextFunction, Request, RequestHandler, Response, Router } from 'express';
import { failureLog } from '../../../../lib/logging';
import { setupError } from '../../../../lib/options/check';
import type { Provider } from '../../../../lib/providers/provider';
import { asyncHandler } from '../../../errors/async-handler';
import { isProviderPost } from '../../../request/csrf';
import { express } from '../../../request/packages';
import { stateOf } from '../../../request/state';
import type { AuthKit } from '../../feature';
import { unsignalled } from '../../kit';
import type { AuthRoutesOptions } from '../../options';
import { needRecentCaller } from '../../own-caller';
import { finishOutsideLogin, startOutsideLogin, type Flow } from './login';
import { receiveLogout } from './logout';
import type { Providers } from './options';
import { RELAYED, sendPopupEnd, sendRelayPage } from './pages';
import { paramsOf } from './params';

const MAX_BODY_BYTES = 262_144;

export function mountProviders(
  router: Router,
  auth: AuthKit,
  providers: Providers,
  options: Pick<AuthRoutesOptions<object>, 'mapUser' | 'log'>,
): void {
  const log = failureLog('authRoutes', options.log);
  if (providers.size > 0) router.get('/done', (_req, res) => sendPopupEnd(res));
  for (const provider of providers.values())
    mountOne(router, { auth, provider, log, mapUser: options.mapUser });
}

function mountOne(router: Router, flow: Flow): void {
  const { auth, provider } = flow;
  const path = `/providers/${provider.name}`;
  const readForm = express().urlencoded({ extended: false, limit: MAX_BODY_BYTES });
  const route = (handle: (req: Request, res: Response, flow: Flow) => unknown): RequestHandler =>
    auth.route((req, res) => {
      needOurSessions(req);
      auth.checkHttps(req);
      return handle(req, res, flow);
    });

  router.get(path, unsignalled, route(startOutsideLogin));
  router.get(`${path}/callback`, unsignalled, route(finishOutsideLogin));
  router.post(`${path}/callback`, unsignalled, readForm, relayCrossSite, route(finishOutsideLogin));
  if (auth.accounts) {
    router.post(
      `${path}/link`,
      readForm,
      route(async (req, res) =>
        startOutsideLogin(req, res, flow, (await needRecentCaller(req, res, auth)).identity.id),
      ),
    );
  }
  if (provider.receiveLogout) {
    // No CSRF check: the message is signed, and no cookie counts.
    const handle = asyncHandler((req: Request, res: Response) => {
      needOurSessions(req);
      return receiveLogout(req, res, flow);
    });
    router.route(`${path}/logout`).get(handle).post(readForm, handle);
  }
  mountMetadata(router, path, provider);
}

function mountMetadata(router: Router, path: string, provider: Provider<Request>): void {
  const metadata = provider.metadata?.();
  if (metadata)
    router.get(`${path}/metadata`, (_req, res) =>
      res.type('application/samlmetadata+xml').send(metadata),
    );
}

function relayCrossSite(req: Request, res: Response, next: NextFunction): void {
  const params = paramsOf(req);
  if (isProviderPost(req) && !params.has(RELAYED))
    sendRelayPage(res.set('Cache-Control', 'no-store'), params);
  else next();
}

function needOurSessions(req: Request): void {
  if (stateOf(req).session?.tracked) return;
  throw setupError(
    'authRoutes',
    '"providers" need sessionAuth(...) before it, with one of our stores.',
  );
}
