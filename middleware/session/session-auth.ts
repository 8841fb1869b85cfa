import type { Request, Response } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { asError } from '../../lib/errors/recognise';
import { checkOptions, refuseReplaced } from '../../lib/options/check';
import { cookieNameOf, type SessionCookie } from '../../lib/session/cookie';
import { crossOriginRefusal } from '../request/csrf';
import { explainAnonymous } from '../request/explain';
import { asMiddleware, type Middleware } from '../request/middleware';
import { onHeaders } from '../request/packages';
import { stateOf } from '../request/state';
import type { SessionContext, SessionSettings } from './context';
import { expressStoreOpener } from './express-store';
import { cookieFor, isUnderPath } from './find-session';
import { openSession } from './open-session';
import {
  FROM_EXPRESS_SESSION,
  isExpressStore,
  SESSION_AUTH_OPTIONS,
  sessionSettings,
  type SessionAuthOptions,
} from './options';
import { addPassportMethods } from './passport-methods';
import { restoreUser } from './restore-user';
import { needsOurStore, sessionsApi, type SessionsApi } from './sessions-api';
import { storeAdapterClass } from './store-adapter';

export type SessionAuth = Middleware & SessionsApi;

export const settingsBySessions = new WeakMap<object, SessionSettings>();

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
export function sessionAuth<
  Id = string,
  AppUser extends object = Express.User,
  Serialized = unknown,
>(options: SessionAuthOptions<Id, AppUser, Serialized>): SessionAuth {
  refuseReplaced(OWNER, options, FROM_EXPRESS_SESSION);
  checkOptions(OWNER, options, SESSION_AUTH_OPTIONS, ['secret']);
  onHeaders();
  storeAdapterClass();
  const settings = sessionSettings(OWNER, options);
  const openInAppStore = isExpressStore(options.store)
    ? expressStoreOpener(options.store, settings)
    : undefined;
  let sawAppSessions = false;

  async function openTheirs(
    req: Request,
    res: Response,
    cookie: SessionCookie,
  ): Promise<SessionContext> {
    const isOurCookie = !hasSession(req);
    if (isOurCookie) await openInAppStore?.(req, res, cookie);
    else sawAppSessions = true;

    const carriesCookie =
      settings.csrf(req) && cookieNameOf(req.sessionID, req.headers.cookie) !== undefined;
    if (carriesCookie && !stateOf(req).header?.identity) throw crossOriginRefusal(req);
    return { settings, cookie: isOurCookie ? cookie : undefined, tracked: undefined };
  }

  const middleware = asMiddleware(function sessionAuth(req, res, next) {
    const state = stateOf(req);
    const cookie = cookieFor(req, settings.cookies);
    const isOpen = hasSession(req);
    if (state.session || (!isOpen && !isUnderPath(req, cookie))) {
      if (!state.session) explainAnonymous(req, res, `the path is outside the cookie's "path"`);
      next();
      return;
    }
    addPassportMethods(req);
    const { repository } = settings;
    (repository && !isOpen
      ? openSession(req, res, next, settings, repository, cookie)
      : openTheirs(req, res, cookie)
    )
      .then((context) => {
        state.session = context;
        // express-session leaves it out while its store is disconnected.
        if (!hasSession(req))
          throw HttpError.serviceUnavailable('The session store is disconnected');
        return restoreUser(req, res, context);
      })
      .then(
        () => next(),
        (error: unknown) => next(asError(error)),
      );
  });

  settingsBySessions.set(middleware, settings);
  return Object.assign(
    middleware,
    sessionsApi(() => {
      if (!settings.repository || sawAppSessions) throw needsOurStore();
      return settings.repository;
    }),
  );
}

function hasSession(req: Request): boolean {
  return Boolean((req as Partial<Request>).session);
}
