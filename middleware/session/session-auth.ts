import type { NextFunction, Request, Response } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { asError } from '../../lib/errors/recognise';
import { checkOptions, refuseReplaced } from '../../lib/options/check';
import { isSameRealm } from '../../lib/realm';
import { cookieNameOf, type SessionCookie } from '../../lib/session/cookie';
import { wireApp } from '../compat/discovery';
import { ExpressBackend, lendToExpressSession } from '../compat/express-backend';
import { expressStoreOpener, ignoreSession } from '../compat/express-store';
import { hideFromPassport, keepUserFromPassport } from '../compat/passport';
import { addPassportMethods } from '../compat/passport-methods';
import { mountDepthOf } from '../compat/routers';
import { storeAdapterClass } from '../compat/store-adapter';
import { checkSharedCookie } from '../compat/unnamed-realms';
import { callingOf, hasHeaderCaller, startAfresh } from '../request/caller';
import { crossOriginRefusal, isCrossOrigin, isExpectedCrossOriginPost } from '../request/csrf';
import { described } from '../request/descriptions';
import { explainAnonymous } from '../request/explain';
import { exposeHeaders } from '../request/expose-headers';
import { refuseLaterWrite } from '../request/method-override';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { onHeaders } from '../request/packages';
import { claimOf, enterRealm, realmOf } from '../request/realm';
import { requestPath } from '../request/response';
import {
  attachSession,
  hasSession,
  sessionOf,
  type SessionBackend,
  type SessionSettings,
} from './backend/contract';
import { cookieFor } from './backend/find-session';
import { followTokenUser } from './backend/token-user';
import { continueAsActor, IMPERSONATION, type Impersonates } from './impersonation';
import { openSession } from './open-session';
import {
  FROM_EXPRESS_SESSION,
  isExpressStore,
  SESSION_AUTH_OPTIONS,
  type SessionAuthOptions,
} from './options';
import { restoreUser } from './restore-user';
import { needsOurStore, sessionsApi, type SessionsApi } from './sessions-api';
import { sessionSettings } from './settings';

export interface Ready {
  /**
   * Reads once from each store and database, for a readiness probe. It rejects with a 503 that names those that do not answer.
   *
   * @example
   * app.get('/ready', (req, res, next) => auth.ready().then(() => res.end(), next));
   */
  readonly ready: () => Promise<void>;
}

export type SessionAuth = Middleware & SessionsApi & Ready & Impersonates;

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
  return sessionsFor(sessionSettings(OWNER, options), options.store);
}

export function sessionsFor(settings: SessionSettings, givenStore: unknown): SessionAuth {
  onHeaders();
  storeAdapterClass();
  const { repository } = settings;
  const openInAppStore = isExpressStore(givenStore)
    ? expressStoreOpener(givenStore, settings)
    : undefined;
  let sawAppSessions = false;

  async function openTheirs(
    req: Request,
    res: Response,
    cookie: SessionCookie,
  ): Promise<SessionBackend> {
    const isOurCookie = !hasSession(req);
    if (isOurCookie) await openInAppStore?.(req, res, cookie);
    else sawAppSessions = true;

    const carriesCookie =
      settings.csrf(req) && cookieNameOf(req.sessionID, req.headers.cookie) !== undefined;
    if (carriesCookie && isExpectedCrossOriginPost(req)) ignoreSession(req);
    else if (carriesCookie && !hasHeaderCaller(req)) throw crossOriginRefusal(req);
    return new ExpressBackend(req, res, settings, isOurCookie ? cookie : undefined);
  }

  async function open(req: Request, res: Response, next: NextFunction): Promise<void> {
    const cookie = cookieFor(req, settings.cookies);
    const backend = await (repository && !hasSession(req)
      ? openSession(req, res, next, settings, repository, cookie)
      : openTheirs(req, res, cookie));
    attachSession(req, backend);
    // express-session leaves it out while its store is disconnected.
    if (!hasSession(req)) throw HttpError.serviceUnavailable('The session store is disconnected');
    if (
      isCrossOrigin(req) &&
      cookieNameOf(req.sessionID, req.headers.cookie) !== undefined &&
      !settings.csrf(req)
    )
      refuseLaterWrite(req, res, settings.csrf);
    await restoreUser(req, res, backend);
    await followTokenUser(req);
    keepUserFromPassport(req);
  }

  /** Gives nothing if the request gets no session from this realm. */
  function take(req: Request, res: Response, next: NextFunction): Promise<void> | undefined {
    wireApp(req.app);
    const mountDepth = mountDepthOf(req, settings);
    const depth = claimOf(req, settings, mountDepth, (outer) =>
      checkSharedCookie(outer, settings, Object(req.app) as object),
    );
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
    const { realm: earlier } = callingOf(req);
    if (depth !== undefined && earlier && !isSameRealm(earlier, settings.services.realm.mark))
      startAfresh(req);
    if (!hasSession(req) && !requestPath(req).startsWith(settings.cookiePath)) {
      explainAnonymous(req, res, `the path is outside the cookie's "path"`);
      return undefined;
    }
    addPassportMethods(req);
    exposeHeaders(req, res, settings.csrf);
    const opening = open(req, res, next);
    return afterOpening ? opening.finally(afterOpening) : opening;
  }

  const middleware = namedMiddleware(OWNER, (req, res, next) => {
    const fail = (error: unknown): void => next(asError(error));
    let opening;
    try {
      opening = take(req, res, next);
    } catch (error) {
      // Outside Express nothing would catch it.
      fail(error);
      return;
    }
    if (opening) opening.then(() => continueAsActor(req, res, next), fail);
    else next();
  });

  return Object.assign(
    described(middleware, {
      realm: settings,
      scheme: {
        name: 'session',
        places: [{ in: 'cookie', name: settings.cookies.http.name }],
        isOptional: true,
      },
    }),
    sessionsApi(() => {
      if (!repository || sawAppSessions) throw needsOurStore();
      return repository;
    }),
    { ready: () => settings.readiness.check(), ...IMPERSONATION },
  );
}

/** Whether the app's own express-session has opened a session, which by its cookie's name is not this realm's. */
function hasOtherCookie(req: Request, { cookieName }: SessionSettings): boolean {
  if (cookieName === undefined || !hasSession(req)) return false;
  return cookieName !== (cookieNameOf(req.sessionID, req.headers.cookie) ?? 'connect.sid');
}

/** Takes the outer realm's session off the request. Work in one realm does not keep a login to another alive. */
function setSessionAside(req: Request, res: Response): (() => void) | undefined {
  const backend = sessionOf(req);
  if (!backend && !hasSession(req)) return undefined;
  hideFromPassport(req);
  const afterOpening = backend ? backend.setAside() : lendToExpressSession(req, res);
  for (const name of ['session', 'sessionID', 'sessionStore']) Reflect.deleteProperty(req, name);
  return afterOpening;
}
