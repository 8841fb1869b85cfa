import type { NextFunction, Request, Response } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { asError } from '../../lib/errors/recognise';
import { checkOptions, refuseReplaced } from '../../lib/options/check';
import { cookieNameOf, type SessionCookie } from '../../lib/session/cookie';
import { crossOriginRefusal, isCrossOrigin, isExpectedCrossOriginPost } from '../request/csrf';
import { explainAnonymous } from '../request/explain';
import { exposeHeaders } from '../request/expose-headers';
import { wireApp } from '../request/implicit-wiring';
import { refuseLaterWrite } from '../request/method-override';
import { asMiddleware, type Middleware } from '../request/middleware';
import { onHeaders } from '../request/packages';
import { described } from '../request/descriptions';
import { withPart } from '../request/parts';
import { claimOf, enterRealm, realmOf } from '../request/realm';
import { requestPath } from '../request/response';
import { mountDepthOf } from '../request/router-stack';
import { verdictsOf } from '../request/verdicts';
import { attachSession, hasSession, type SessionContext } from './context';
import { expressStoreOpener, ignoreSession } from './express-store';
import { cookieFor } from './find-session';
import { openSession } from './open-session';
import {
  FROM_EXPRESS_SESSION,
  isExpressStore,
  SESSION_AUTH_OPTIONS,
  type SessionAuthOptions,
} from './options';
import { addPassportMethods } from './passport-methods';
import { restoreUser } from './restore-user';
import { needsOurStore, sessionsApi, type SessionsApi } from './sessions-api';
import { keepUserFromPassport, setSessionAside } from './set-aside';
import { sessionSettings, type SessionSettings } from './settings';
import { storeAdapterClass } from './store-adapter';
import { followTokenUser } from './token-user';

export type SessionAuth = Middleware & SessionsApi;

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
  return sessionsFor(sessionSettings(OWNER, options));
}

export function sessionsFor(settings: SessionSettings): SessionAuth {
  onHeaders();
  storeAdapterClass();
  const { repository, givenStore } = settings;
  const openInAppStore = isExpressStore(givenStore)
    ? expressStoreOpener(givenStore, settings)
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
    if (carriesCookie && isExpectedCrossOriginPost(req)) ignoreSession(req);
    else if (carriesCookie && !verdictsOf(req).header?.identity) throw crossOriginRefusal(req);
    return { settings, cookie: isOurCookie ? cookie : undefined, tracked: undefined };
  }

  async function open(req: Request, res: Response, next: NextFunction): Promise<void> {
    const cookie = cookieFor(req, settings.cookies);
    const context = await (repository && !hasSession(req)
      ? openSession(req, res, next, settings, repository, cookie)
      : openTheirs(req, res, cookie));
    attachSession(req, context);
    // express-session leaves it out while its store is disconnected.
    if (!hasSession(req)) throw HttpError.serviceUnavailable('The session store is disconnected');
    if (
      isCrossOrigin(req) &&
      cookieNameOf(req.sessionID, req.headers.cookie) !== undefined &&
      !settings.csrf(req)
    )
      refuseLaterWrite(req, res, settings.csrf);
    await restoreUser(req, res, context);
    await followTokenUser(req, res);
    keepUserFromPassport(req);
  }

  /** Gives nothing if the request gets no session from this realm. */
  function take(req: Request, res: Response, next: NextFunction): Promise<void> | undefined {
    wireApp(req.app);
    const mountDepth = mountDepthOf(req, settings);
    const depth = claimOf(req, settings, mountDepth);
    const current = realmOf(req);
    if (depth === undefined && current) {
      keepUserFromPassport(req);
      return undefined;
    }

    const isTakeover =
      depth !== undefined &&
      (current !== undefined || (mountDepth > 0 && hasOtherCookie(req, settings)));
    const afterOpening = isTakeover ? setSessionAside(req, res) : undefined;
    if (depth !== undefined) enterRealm(req, { settings, depth, mountDepth }, isTakeover);
    if (!hasSession(req) && !requestPath(req).startsWith(settings.cookiePath)) {
      explainAnonymous(req, res, `the path is outside the cookie's "path"`);
      return undefined;
    }
    addPassportMethods(req);
    exposeHeaders(req, res, settings.csrf);
    const opening = open(req, res, next);
    return afterOpening ? opening.finally(afterOpening) : opening;
  }

  const middleware = asMiddleware(function sessionAuth(req, res, next) {
    const fail = (error: unknown): void => next(asError(error));
    let opening;
    try {
      opening = take(req, res, next);
    } catch (error) {
      // Outside Express nothing would catch it.
      fail(error);
      return;
    }
    if (opening) opening.then(() => next(), fail);
    else next();
  });

  return Object.assign(
    withPart(
      described(middleware, {
        scheme: {
          name: 'session',
          places: [{ in: 'cookie', name: settings.cookies.http.name }],
          isOptional: true,
        },
      }),
      { realm: settings },
    ),
    sessionsApi(() => {
      if (!repository || sawAppSessions) throw needsOurStore();
      return repository;
    }),
  );
}

/** Whether the app's own express-session has opened a session, which by its cookie's name is not this realm's. */
function hasOtherCookie(req: Request, { cookieName }: SessionSettings): boolean {
  if (cookieName === undefined || !hasSession(req)) return false;
  return cookieName !== (cookieNameOf(req.sessionID, req.headers.cookie) ?? 'connect.sid');
}
