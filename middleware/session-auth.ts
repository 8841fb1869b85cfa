import type { NextFunction, Request, RequestHandler, Response } from 'express';
import type { Store as ExpressStore } from 'express-session';
import { HttpError } from '../lib/errors/http-error';
import { asError } from '../lib/errors/recognise';
import { checkOptions } from '../lib/options/check';
import { secretList } from '../lib/options/secrets';
import { credentialsFor, type Shared } from '../lib/schemes/scheme';
import { cookieNameOf, sessionCookies, type SessionCookie } from '../lib/sessions/cookie';
import type { SessionRepository } from '../lib/sessions/repository';
import { completion } from './session/callbacks';
import type { SessionContext } from './session/context';
import { loadSession, trackSession } from './session/open-session';
import {
  isExpressStore,
  SESSION_AUTH_OPTIONS,
  sessionSettings,
  type SessionAuthOptions,
} from './session/options';
import { passportMethods } from './session/passport-methods';
import { restoreUser } from './session/restore-user';
import { needsOurStore, sessionsApi, type SessionsApi } from './session/sessions-api';
import { storeAdapterClass } from './session/store-adapter';
import { crossOriginRefusal, isProviderPost } from './support/csrf';
import { expressSession, onHeaders } from './support/packages';
import { stateOf } from './support/request-state';
import { asMiddleware, type Middleware } from './support/types';

export type SessionAuth = Middleware & SessionsApi;

export const sharedBySessions = new WeakMap<object, Shared>();

const OWNER = 'sessionAuth';

/**
 * Gives each request `req.session`, Passport's `req.login`, and for a signed-in user `req.user`
 * and `req.identity`. It lets anonymous requests through: guards do the refusing.
 *
 * @example
 * const sessions = sessionAuth({ secret, loadUser: (id) => users.find(id) });
 * app.use(sessions);
 * await sessions.revokeAll(user.id);
 */
export function sessionAuth<Id = string>(options: SessionAuthOptions<Id>): SessionAuth {
  checkOptions(OWNER, options, SESSION_AUTH_OPTIONS, ['secret']);
  const cookies = sessionCookies(OWNER, options.cookie, secretList(OWNER, options.secret));
  const settings = sessionSettings(OWNER, options);
  const addPassportMethods = passportMethods(settings);
  const appStore = isExpressStore(options.store)
    ? expressSessions(options.store, cookies)
    : undefined;
  onHeaders();
  storeAdapterClass();
  let sawAppSessions = false;

  async function openOurs(
    req: Request,
    res: Response,
    next: NextFunction,
    repository: SessionRepository,
    cookie: SessionCookie,
  ): Promise<SessionContext> {
    const value = cookie.valueIn(req.headers.cookie);
    const isForged = value !== undefined && settings.csrf(req);
    // A page cannot forge a credential in a header, so such a call goes on, but without the cookie's powers.
    if (isForged && !hasHeaderCredential(req) && !isProviderPost(req)) throw crossOriginRefusal();

    const tracked = trackSession(req, res, next, repository, cookie);
    const verified = value === undefined || isForged ? undefined : cookie.verify(value);
    if (verified) {
      tracked.hasOldSignature = verified.hasOldSignature;
      await loadSession(tracked, repository, verified.id);
    } else {
      tracked.begin({ storable: !isForged });
    }
    return { settings, cookie, tracked };
  }

  async function openTheirs(
    req: Request,
    res: Response,
    cookie: SessionCookie,
  ): Promise<SessionContext> {
    const isOurCookie = !hasSession(req);
    if (isOurCookie) await completion((done) => appStore?.get(cookie)?.(req, res, done));
    else sawAppSessions = true;

    const carriesCookie =
      settings.csrf(req) && cookieNameOf(req.sessionID, req.headers.cookie) !== undefined;
    if (carriesCookie && !stateOf(req).header?.identity) throw crossOriginRefusal();
    return { settings, cookie: isOurCookie ? cookie : undefined, tracked: undefined };
  }

  const middleware = asMiddleware(function sessionAuth(req, res, next) {
    const state = stateOf(req);
    // A WebSocket upgrade comes without Express, and so without `secure` or `originalUrl`.
    const bare = req as Partial<Request>;
    bare.originalUrl ??= req.url;
    const cookie =
      (bare.secure ?? cookies.https.valueIn(req.headers.cookie) !== undefined)
        ? cookies.https
        : cookies.http;
    const isOpen = hasSession(req);
    if (state.session || (!isOpen && !req.originalUrl.startsWith(cookie.attributes.path))) {
      next();
      return;
    }
    addPassportMethods(req);
    const { repository } = settings;
    (repository && !isOpen
      ? openOurs(req, res, next, repository, cookie)
      : openTheirs(req, res, cookie)
    )
      .then((context) => {
        state.session = context;
        // express-session leaves it out while its store is disconnected.
        if (!hasSession(req))
          throw HttpError.serviceUnavailable('The session store is disconnected');
        return restoreUser(req, context);
      })
      .then(
        () => next(),
        (error: unknown) => next(asError(error)),
      );
  });

  sharedBySessions.set(middleware, settings.shared);
  return Object.assign(
    middleware,
    sessionsApi(() => {
      if (!settings.repository || sawAppSessions) throw needsOurStore();
      return settings.repository;
    }),
  );
}

/** Not Basic, which browsers attach by themselves. */
function hasHeaderCredential(req: Request): boolean {
  const { headers } = req;
  return (
    credentialsFor('bearer', headers) !== undefined ||
    'x-api-key' in headers ||
    stateOf(req).header?.identity !== undefined
  );
}

function hasSession(req: Request): boolean {
  return Boolean((req as Partial<Request>).session);
}

/** express-session's own middleware drives its own stores, once for each cookie name. */
function expressSessions(
  store: ExpressStore,
  cookies: Record<string, SessionCookie>,
): Map<SessionCookie, RequestHandler> {
  const all = Object.values(cookies);
  // The instances share the store's `generate`, so they must agree on the attributes.
  const secure = all.every(({ attributes }) => attributes.secure) || 'auto';
  return new Map(
    all.map((cookie) => [
      cookie,
      expressSession()({
        store,
        name: cookie.name,
        secret: [...cookie.secrets],
        cookie: { ...cookie.attributes, secure },
        resave: false,
        saveUninitialized: false,
      }),
    ]),
  );
}
