import type { Router } from 'express';
import { checkOptions, setupError } from '../../lib/options/check';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { express } from '../request/packages';
import { withOwnRouter } from '../request/router-stack';
import { parseBody } from '../validation/parse-body';
import type { AuthKit } from './feature';
import { logOut } from './features/logout';
import { sendClientScript } from './features/overlay';
import { logIn } from './features/password';
import { mountProviders } from './features/providers';
import { providersOf, type Providers } from './features/providers/options';
import { mountServiceStack } from './features/service-stack';
import { endOneSession, endOtherSessions, listSessions } from './features/sessions';
import { mountTokens } from './features/tokens';
import { resolveAuth, unsignalled } from './kit';
import { AUTH_ROUTES_OPTIONS, type AuthRoutesOptions } from './options';
import { showCaller } from './own-caller';

const OWNER = 'authRoutes';

/**
 * The routes to log in, log out, ask who is signed in, and list or end sessions.
 *
 * @example
 * app.use('/auth', authRoutes({ verify: (username, password) => users.check(username, password) }));
 */
export function authRoutes<AppUser extends object>(
  options: AuthRoutesOptions<AppUser>,
): Middleware {
  checkOptions(OWNER, options, AUTH_ROUTES_OPTIONS);
  const given = { ...options };
  const auth = resolveAuth(given);
  const providers = providersOf(OWNER, given);
  if (!auth.checkPassword && providers.size === 0) {
    throw setupError(OWNER, '"verify" is required, unless there are "accounts" or "providers".');
  }

  if (providers.size > 0 && auth.tokens?.usesCookies) {
    throw setupError(
      OWNER,
      '"providers" end in a session, so they do not go with tokens in cookies.',
    );
  }

  const router = express().Router();
  if (!given.serviceStack) {
    mountOwn(router, auth, providers);
    mountProviders(router, auth, providers, given);
  } else if (auth.tokens && auth.checkPassword) mountServiceStack(router, auth, auth.tokens);
  else throw setupError(OWNER, '"serviceStack" needs "tokens", and "verify" or "accounts".');

  return withOwnRouter(
    namedMiddleware(OWNER, (req, res, next) => router(req, res, next)),
    router,
  );
}

function mountOwn(router: Router, auth: AuthKit, providers: Providers): void {
  const { route, loginRoute, checkPassword, tokens, accounts } = auth;
  router.get('/', unsignalled, route(showCaller));
  router.get('/client.js', sendClientScript);
  router.get(
    '/methods',
    route((req, res) => {
      const listed = [...providers.values()].map(({ name, label }) => ({
        name,
        label,
        url: `${req.baseUrl}/providers/${name}`,
      }));
      res.json({ password: checkPassword !== undefined, providers: listed });
    }),
  );
  if (checkPassword) router.post('/credentials', loginRoute(logIn));
  router.post(
    '/logout',
    unsignalled,
    parseBody(),
    route((req, res) => logOut(req, res, auth, providers)),
  );
  router.get('/sessions', route(listSessions));
  // Strict about the slash, so that an empty id cannot mean "all of them".
  router.delete(/^\/sessions$/i, route(endOtherSessions));
  router.delete('/sessions/:id', route(endOneSession));
  if (tokens) mountTokens(router, auth, tokens);
  accounts?.mount(router, auth);
}
