import type { Request } from 'express';
import type { LogInOptions, LogOutOptions } from 'passport';
import { callerFor } from '../../lib/identity';
import { belongsTo, dataOf, loginFactsOf, newMeta, setMeta } from '../../lib/session/record';
import { newStampFor, noteRow } from '../../lib/stores/row-loader';
import { callBack, completion, type Done } from '../request/callbacks';
import { callingOf, note, setCaller, startAfresh } from '../request/caller';
import { deviceOf } from '../request/device';
import { announceLogin } from '../request/page-cookies';
import { sessionOf, type SessionBackend } from '../session/backend/contract';
import { answerAfter } from '../session/backend/hold-response';
import { reportLate } from '../session/backend/late-failure';
import { endTokenLogin } from '../session/backend/token-user';
import { userPropertyOf } from './passport';

/** Our routes add how the user logged in, and the account's stamp at that moment. */
export type LoginOptions = Partial<LogInOptions> & {
  readonly loginMethod?: string;
  readonly stamp?: string;
};

/**
 * Gives a request Passport's `login`, `logout` and `isAuthenticated`. Every login passes through
 * them, so one made by the app's own strategies gets our rules too, on any version of Passport.
 */
export function addPassportMethods(req: Request): void {
  req.login = req.logIn = login;
  req.logout = req.logOut = logout;
  req.isAuthenticated = isAuthenticated as Request['isAuthenticated'];
  req.isUnauthenticated = isUnauthenticated as Request['isUnauthenticated'];
}

function isAuthenticated(this: Request): boolean {
  return Boolean(Reflect.get(this, userPropertyOf(this)));
}

function isUnauthenticated(this: Request): boolean {
  return !this.isAuthenticated();
}

function login(this: Request, user: object, ...rest: [Done?] | [LoginOptions, Done?]): void {
  const [options, done] = withOptions(rest);
  const backend = sessionOf(this);
  const isForOneRequest = options.session === false || !backend;
  // Guards then derive the identity from the new user, unless a header has given it.
  if (isForOneRequest && callingOf(this).place !== 'header' && userPropertyOf(this) === 'user')
    setCaller(this, undefined);
  Reflect.set(this, userPropertyOf(this), user);
  if (isForOneRequest) {
    done?.();
    return;
  }
  if (!done) throw new TypeError('req.login requires a callback function');
  const work = startLogin(this, backend, user, options).catch((error: unknown) => {
    abandonLogin(this);
    throw error;
  });
  if (backend.settings.users.keepsSessionData) answerAfter(work, this.res);
  callBack(work, done, (error) => reportLate(this, error));
}

async function startLogin(
  req: Request,
  backend: SessionBackend,
  user: object,
  options: LoginOptions,
): Promise<void> {
  const { users, lifetimes, keepOnLogin, services } = backend.settings;
  if (!(req as Partial<Request>).session)
    throw new TypeError('req.login needs req.session, which this request has destroyed or unset.');
  noteRow(services.loadUser, user);
  const { stored, isAppForm, id: userId, described } = await users.store(req, user);
  const stamp = options.stamp ?? (await newStampFor(services.loadUser, userId));
  const keepsAll = options.keepSessionInfo ?? (users.keepsSessionData && keepOnLogin.length === 0);
  // Session data is never carried over to a different user.
  const isSameUser = belongsTo(req.session, userId);
  const kept = isSameUser ? dataOf(req.session, keepsAll ? undefined : keepOnLogin) : {};
  const { cookie } = req.session;

  // A new id, so that one which somebody else chose or saw is worth nothing.
  await completion((done) => req.session.regenerate(done));
  const now = lifetimes.now();
  const meta = {
    ...newMeta(now, services.realm),
    userId,
    loggedInAt: now,
    method: options.loginMethod,
    stamp,
    isAppForm,
    ...deviceOf(req),
  };
  setMeta(Object.assign(req.session, kept, { passport: { user: stored } }), meta);
  if (isSameUser && keepsAll) Object.assign(req.session, { cookie }).touch();
  await completion((done) => req.session.save(done));

  const caller = callerFor('session', user, described, loginFactsOf(meta));
  backend.isNewLogin = true;
  announceLogin(req);
  startAfresh(req, { ...caller, identity: { ...caller.identity, id: userId } });
}

function logout(this: Request, ...rest: [Done?] | [LogOutOptions, Done?]): void {
  const [options, done] = withOptions(rest);
  const backend = sessionOf(this);
  const isOldStyle = backend?.settings.users.keepsSessionData ?? true;
  if (!done && !isOldStyle) throw new TypeError('req.logout requires a callback function');

  Object.assign(this, { user: null, identity: undefined, [userPropertyOf(this)]: null });
  const tokens = backend && endTokenLogin(this, backend, !done);
  if (tokens && !done) answerAfter(tokens, this.res);
  const session = backend && endLogin(this, backend, options.keepSessionInfo ?? isOldStyle, !done);
  const work = Promise.all([tokens, session]).then(() => undefined);
  callBack(work, done, (error) => reportLate(this, error));
}

/** @param isUnawaited The app goes on at once, so the session that it then sees must be the final one. */
async function endLogin(
  req: Request,
  backend: SessionBackend,
  keepsData: boolean,
  isUnawaited: boolean,
): Promise<void> {
  note(req, { ofSession: undefined });
  const { session } = req as Partial<Request>;
  if (!session) return;
  const kept = keepsData ? dataOf(session) : {};
  for (const key of ['passport', 'gatehouse']) Reflect.deleteProperty(session, key);

  if (!isUnawaited) {
    await completion((done) => session.regenerate(done));
    Object.assign(req.session, kept);
  } else if (backend.restart) {
    // The response waits for it, and reports its failure.
    const ending = backend.restart();
    Object.assign(req.session, kept);
    await ending;
  }
}

function withOptions<Options extends object>(
  args: [Done?] | [Options, Done?],
): [Partial<Options>, Done | undefined] {
  const [first, second] = args;
  return typeof first === 'function' ? [{}, first] : [first ?? {}, second];
}

/** Without `req.session` no cookie is sent, so a half-made session is out of everyone's reach. */
export function abandonLogin(req: Request): void {
  Reflect.set(req, userPropertyOf(req), undefined);
  setCaller(req, undefined);
  Reflect.deleteProperty(req, 'session');
}
