import type { Request, Response } from 'express';
import type { LogInOptions, LogOutOptions } from 'passport';
import { identityOfUser, profileOf, userIdOf } from '../../lib/identity';
import {
  authTimeOf,
  metaOf,
  newMeta,
  RESERVED_KEYS,
  setMeta,
  type SessionRecord,
} from '../../lib/sessions/record';
import { deviceOf } from '../routes/support';
import { setCaller } from '../support/identity';
import { globalPassport } from '../support/packages';
import { stateOf } from '../support/request-state';
import { callBack, completion, type Done } from './callbacks';
import type { SessionContext, SessionSettings } from './context';

type PassportRequest = Request & { _sessionManager?: unknown };

/**
 * Returns a function that gives a request Passport's `login`, `logout` and `isAuthenticated`.
 * Every login passes through them, so one made by the app's own strategies gets our rules too.
 */
export function passportMethods(settings: SessionSettings): (req: Request) => void {
  const own = ownPassport(settings);

  async function logIn(
    req: PassportRequest,
    context: SessionContext,
    user: object,
    options: Partial<LogInOptions>,
  ): Promise<void> {
    const userId = String(userIdOf(user));
    const kept = keysToKeep(
      req,
      userId,
      options.keepSessionInfo ? undefined : settings.keepOnLogin,
    );
    const viaPassport = (): Promise<void> =>
      completion((done) => own.login.call(req, user, { session: true }, done));

    req._sessionManager ??= own._sessionManager;
    await viaPassport().catch((error: unknown) => {
      // The app's Passport, whose serializer comes first, has none if it only checks tokens.
      if (
        req._sessionManager === own._sessionManager ||
        !/^Failed to serialize/.test((error as Error).message)
      )
        throw error;
      req._sessionManager = own._sessionManager;
      return viaPassport();
    });

    const now = settings.lifetimes.now();

    const meta = { ...newMeta(now), userId, loggedInAt: now, ...deviceOf(req) };
    setMeta(Object.assign(req.session, kept), meta);
    await completion((done) => req.session.save(done));

    context.signedIn = { user, identity: identityOfUser('session', user, authTimeOf(meta)) };
    stateOf(req).header = undefined;
    setCaller(req, context.signedIn);
  }

  function login(
    this: Request,
    user: object,
    ...rest: [Done?] | [Partial<LogInOptions>, Done?]
  ): void {
    const [options, done] = withOptions(rest);
    const context = stateOf(this).session;
    if (options.session === false || !context) {
      // Guards then derive the identity from the new user.
      this.identity = undefined;
      own.login.call(this, user, { session: false }, done ?? (() => undefined));
      return;
    }
    if (!done) throw new TypeError('req.login requires a callback function');
    const work = logIn(this, context, user, options).catch((error: unknown) => {
      abandonLogin(this);
      throw error;
    });
    callBack(work, done, (error) => this.next?.(error));
  }

  function logout(this: PassportRequest, ...rest: [Done?] | [LogOutOptions, Done?]): void {
    const [options, done] = withOptions(rest);
    if (!done) throw new TypeError('req.logout requires a callback function');
    const context = stateOf(this).session;
    if (context) context.signedIn = undefined;
    this.identity = undefined;
    this._sessionManager ??= own._sessionManager;
    own.logout.call(this, options, (error: unknown) => {
      // `keepSessionInfo` copies our own key too, and with it the user's id.
      if (!error) Reflect.deleteProperty(this.session, 'gatehouse');
      done(error);
    });
  }

  const { isAuthenticated, isUnauthenticated } = own;
  return (req) => {
    req.login = req.logIn = login;
    req.logout = req.logOut = logout;
    req.isAuthenticated = isAuthenticated;
    req.isUnauthenticated = isUnauthenticated;
  };
}

interface PassportApi {
  _sessionManager: unknown;
  login: (this: Request, user: object, options: { session: boolean }, done: Done) => void;
  logout: (this: Request, options: LogOutOptions, done: Done) => void;
  isAuthenticated: Request['isAuthenticated'];
  isUnauthenticated: Request['isUnauthenticated'];
}

/** A private instance, so that the app's own serializers and strategies are not disturbed. */
function ownPassport({ shared: { loadUser } }: SessionSettings): PassportApi {
  const passport = new (globalPassport().Passport)();
  passport.serializeUser((user, done) => done(null, loadUser ? userIdOf(user) : profileOf(user)));
  const api = {};
  passport.initialize({ compat: false })(api as Request, {} as Response, () => undefined);
  return api as PassportApi;
}

function withOptions<Options extends object>(
  args: [Done?] | [Options, Done?],
): [Partial<Options>, Done | undefined] {
  const [first, second] = args;
  return typeof first === 'function' ? [{}, first] : [first ?? {}, second];
}

/** With no list, every key of the app's. Never anything of another user's. */
function keysToKeep(
  req: Request,
  userId: string,
  names: readonly string[] | undefined,
): SessionRecord {
  const { session = {} } = req as { session?: object };
  if ((metaOf(session)?.userId ?? userId) !== userId) return {};
  const isKept = (key: string): boolean => names?.includes(key) ?? !RESERVED_KEYS.includes(key);
  return Object.fromEntries(Object.entries(session).filter(([key]) => isKept(key)));
}

/** Without `req.session` no cookie is sent, so a half-made session is out of everyone's reach. */
export function abandonLogin(req: Request): void {
  setCaller(req, undefined);
  Reflect.deleteProperty(req, 'session');
}
