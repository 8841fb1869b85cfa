import type { Request } from 'express';
import type { Identify, User } from '../lib/identity';
import {
  checkOptions,
  listOf,
  refuseReplaced,
  setupError,
  splitOptions,
} from '../lib/options/check';
import { sitePath } from '../lib/options/paths';
import { needPeers } from '../lib/peers';
import { loaderOver } from '../lib/stores/row-loader';
import { issuerOf } from '../lib/tokens/issuer';
import { pagesMiddleware } from './auth/auth-pages';
import { authRoutes, type CompletesLogins } from './auth/auth-routes';
import type { AuthKit } from './auth/feature';
import { AUTH_ROUTES_OPTIONS, type AuthRoutesOptions } from './auth/options';
import type { Unlocks } from './auth/unlock';
import { pagesOf } from './auth/views';
import { mountDepthOf } from './compat/routers';
import type { PagesOptions } from './pages/options';
import { described } from './request/descriptions';
import { inOrder, namedMiddleware, type Middleware } from './request/middleware';
import { express } from './request/packages';
import { staysInOtherRealm } from './request/realm';
import { jwtBearer, type JwtBearerOptions } from './schemes/jwt-bearer';
import {
  FROM_EXPRESS_SESSION,
  SESSION_AUTH_OPTIONS,
  type SessionAuthOptions,
} from './session/options';
import { IMPERSONATION, type Impersonates } from './session/impersonation';
import { sessionsFor, type Ready, type SessionAuth } from './session/session-auth';
import { sessionSettings } from './session/settings';
import { loginRedirect, type LoginRedirectOptions } from './signal/login-redirect';

export interface GatehouseOptions<
  AppUser extends object = User,
  Id = string,
  Serialized = unknown,
  Loaded extends object = User,
>
  extends
    Omit<SessionAuthOptions<Id, Loaded, Serialized>, 'identify'>,
    Pick<SessionAuthOptions<Id, AppUser>, 'identify'>,
    Omit<AuthRoutesOptions<AppUser>, 'store' | 'serviceStack' | 'auth' | 'log'>,
    Pick<LoginRedirectOptions, 'loginPath' | 'status'> {
  /** Where `authRoutes` is mounted. Default `'/auth'`. */
  authPath?: string;
  /** Serves the login page and, with accounts, the pages for registration, mailed links and the account. */
  pages?: boolean | PagesOptions;
  /** Accepts another issuer's bearer tokens too, through an optional `jwtBearer`. */
  jwt?: JwtBearerOptions<Id>;
}

const OWNER = 'gatehouse';

/**
 * Mounts `loginRedirect`, `sessionAuth`, `jwtBearer` (given `tokens` or `jwt`) and `authRoutes` in
 * one call. Add `errorHandler()` after your routes.
 *
 * @example
 * app.use(gatehouse({ secret, verify }));
 */
export function gatehouse<AppUser extends object = User, Id = string, Serialized = unknown>(
  options: GatehouseOptions<AppUser, Id, Serialized, object>,
): Middleware &
  CompletesLogins &
  Unlocks &
  Ready &
  Impersonates & { readonly sessions: SessionAuth } {
  const kinds = {
    ...SESSION_AUTH_OPTIONS,
    ...AUTH_ROUTES_OPTIONS,
    loginPath: 'string',
    status: 'parsed',
    authPath: 'string',
    jwt: 'parsed',
    pages: 'parsed',
  } as const;
  refuseReplaced(OWNER, options, {
    ...FROM_EXPRESS_SESSION,
    auth: 'Pass the result of gatehouse() as "auth" to the other parts.',
  });
  checkOptions(OWNER, options, kinds, ['secret']);
  needPeers(OWNER, [
    'express',
    'express-session',
    ...(options.passport ? [] : (['passport'] as const)),
  ]);
  if ('serviceStack' in options)
    throw setupError(
      OWNER,
      `for "serviceStack", add app.use('/api', authRoutes({ ..., serviceStack: true })).`,
    );
  const { loginPath, status, authPath = '/auth', jwt, pages: pagesOptions, ...rest } = options;
  const { accounts, tokens } = rest;
  // What both take goes to sessionAuth, and authRoutes follows it.
  const [forSessions, forRoutes] = splitOptions(rest, SESSION_AUTH_OPTIONS);
  const settings = sessionSettings<never, object, Serialized>(
    'sessionAuth',
    {
      ...forSessions,
      identify: rest.identify as Identify<object> | undefined,
      store: rest.store ?? accounts?.store,
      loadUser: loaderOver(accounts?.loadUser, rest.loadUser),
    },
    rest.verify ?? rest.mapUser,
  );
  if (!settings.repository && listOf(rest.providers).length > 0) {
    throw setupError(
      OWNER,
      `"providers" keep logins that are under way in a store, and an express-session store will not do. Use redisStore, mongoStore or openSqlStore as "store". To keep yours, mount sessionAuth({ secret, store }) and then authRoutes({ providers, mapUser, store: oneOfOurs }).`,
    );
  }
  const sessions = sessionsFor(settings, rest.store);
  const routes = authRoutes({ ...forRoutes, auth: sessions, log: rest.log });
  const issuer = tokens && issuerOf(OWNER, tokens);
  if (issuer?.usesCookies && (rest.idleTimeout ?? rest.absoluteTimeout ?? rest.rememberFor)) {
    throw setupError(
      OWNER,
      `with tokens in cookies, a login lasts for the issuer's "refreshTtl". The session's timeouts would not end it: leave them out.`,
    );
  }

  const identifying = [
    loginRedirect({ loginPath, status }),
    sessions,
    ...(tokens ? [jwtBearer({ auth: sessions, tokens, optional: true })] : []),
    ...(jwt ? [jwtBearer({ auth: sessions, optional: true, ...jwt })] : []),
  ];
  const mountPath = sitePath(OWNER, 'authPath', authPath);
  const router = express().Router().use(identifying).use(mountPath, routes);
  const pages = pagesOptions === true ? {} : pagesOptions ? pagesOptions : undefined;
  const hasPages = pages ?? pagesOf(settings.kit as AuthKit).some((page) => page.isOfFeature);
  if (hasPages) router.use(pagesMiddleware(`${OWNER} pages`, pages, { auth: sessions, authPath }));
  // Most requests are for none of our routes, and a router would cost each a turn of the event loop.
  const [, start = ''] = /^\/([\w.-]*)/.exec(mountPath.toLowerCase()) ?? [];
  const withoutRoutes = inOrder(identifying);
  const mayBeOurs = ({ method, url }: Request): boolean =>
    (hasPages && (method === 'GET' || method === 'HEAD')) || url.toLowerCase().includes(start);

  const middleware = namedMiddleware(OWNER, (req, res, next) => {
    // The sessions step aside by themselves, but the signal, the schemes and the routes would not.
    const isSkipped = staysInOtherRealm(req, settings, mountDepthOf(req, settings));
    if (isSkipped) sessions(req, res, next);
    else if (mayBeOurs(req)) router(req, res, next);
    else withoutRoutes(req, res, next);
  });
  return Object.assign(described(middleware, { router, realm: settings, issuer }), {
    sessions,
    ready: sessions.ready,
    completeLogin: routes.completeLogin,
    unlock: routes.unlock,
    ...IMPERSONATION,
  });
}
