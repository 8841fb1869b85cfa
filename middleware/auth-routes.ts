import type { Router } from 'express';
import { checkOptions, setupError } from '../lib/options/check';
import { parseBody } from './parse-body';
import { providersOf, type Providers } from './providers/options';
import { mountProviders } from './providers/routes';
import type { Auth } from './routes/auth';
import { showCaller } from './routes/caller';
import { sendClientScript } from './routes/client-script';
import { logIn } from './routes/login';
import { logOut } from './routes/logout';
import { AUTH_ROUTES_OPTIONS, type AuthRoutesOptions } from './routes/options';
import { resolveAuth, unsignalled } from './routes/resolve-auth';
import { mountServiceStack } from './routes/service-stack';
import { endOneSession, endOtherSessions, listSessions } from './routes/sessions';
import { mountTokens } from './routes/tokens';
import { express } from './support/packages';
import { withOwnRouter } from './support/router-stack';
import { namedMiddleware, type Middleware } from './support/types';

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

function mountOwn(router: Router, auth: Auth, providers: Providers): void {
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
