import type { Request } from 'express';
import type { LogInOptions, LogOutOptions } from 'passport';
import { callerFor } from '../../lib/identity';
import { authTimeOf, belongsTo, dataOf, newMeta, setMeta } from '../../lib/session/record';
import { callBack, completion, type Done } from '../request/callbacks';
import { setCaller } from '../request/caller';
import { deviceOf } from '../request/device';
import { forgetHeaderVerdict } from '../request/verdicts';
import { sessionOf, type SessionContext } from './context';
import { answerAfter } from './hold-response';
import { reportLate } from './late-failure';
import { endTokenLogin } from './token-user';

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

/** `passport.initialize({ userProperty })` renames `req.user`. */
function userPropertyOf(req: Request): string {
  const { _userProperty, _passport } = req as {
    _userProperty?: string;
    _passport?: { instance?: { _userProperty?: string } };
  };
  return _userProperty ?? _passport?.instance?._userProperty ?? 'user';
}

function isAuthenticated(this: Request): boolean {
  return Boolean(Reflect.get(this, userPropertyOf(this)));
}

function isUnauthenticated(this: Request): boolean {
  return !this.isAuthenticated();
}

function login(
  this: Request,
  user: object,
  ...rest: [Done?] | [Partial<LogInOptions>, Done?]
): void {
  const [options, done] = withOptions(rest);
  const context = sessionOf(this);
  Reflect.set(this, userPropertyOf(this), user);
  if (options.session === false || !context) {
    // Guards then derive the identity from the new user.
    this.identity = undefined;
    done?.();
    return;
  }
  if (!done) throw new TypeError('req.login requires a callback function');
  const work = startLogin(this, context, user, options).catch((error: unknown) => {
    abandonLogin(this);
    throw error;
  });
  if (context.settings.users.passport.keepsSessionData) answerAfter(work, this.res);
  callBack(work, done, (error) => reportLate(this, error));
}

async function startLogin(
  req: Request,
  context: SessionContext,
  user: object,
  options: Partial<LogInOptions>,
): Promise<void> {
  const { users, lifetimes, keepOnLogin, services } = context.settings;
  if (!(req as Partial<Request>).session)
    throw new TypeError('req.login needs req.session, which this request has destroyed or unset.');
  const { stored, isAppForm, id: userId, described } = await users.store(req, user);
  const keepsAll =
    options.keepSessionInfo ?? (users.passport.keepsSessionData && keepOnLogin.length === 0);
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
    isAppForm,
    ...deviceOf(req),
  };
  setMeta(Object.assign(req.session, kept, { passport: { user: stored } }), meta);
  if (isSameUser && keepsAll) Object.assign(req.session, { cookie }).touch();
  await completion((done) => req.session.save(done));

  const caller = callerFor('session', user, described, authTimeOf(meta));
  context.signedIn = { ...caller, identity: { ...caller.identity, id: userId } };
  context.isNewLogin = true;
  forgetHeaderVerdict(req);
  setCaller(req, context.signedIn);
}

function logout(this: Request, ...rest: [Done?] | [LogOutOptions, Done?]): void {
  const [options, done] = withOptions(rest);
  const context = sessionOf(this);
  const isOldStyle = context?.settings.users.passport.keepsSessionData ?? true;
  if (!done && !isOldStyle) throw new TypeError('req.logout requires a callback function');

  Object.assign(this, { user: null, identity: undefined, [userPropertyOf(this)]: null });
  const tokens = context && endTokenLogin(this, context, !done);
  if (tokens && !done) answerAfter(tokens, this.res);
  const session = context && endLogin(this, context, options.keepSessionInfo ?? isOldStyle, !done);
  const work = Promise.all([tokens, session]).then(() => undefined);
  callBack(work, done, (error) => reportLate(this, error));
}

/** @param isUnawaited The app goes on at once, so the session that it then sees must be the final one. */
async function endLogin(
  req: Request,
  context: SessionContext,
  keepsData: boolean,
  isUnawaited: boolean,
): Promise<void> {
  context.signedIn = undefined;
  const { session } = req as Partial<Request>;
  if (!session) return;
  const kept = keepsData ? dataOf(session) : {};
  for (const key of ['passport', 'gatehouse']) Reflect.deleteProperty(session, key);

  if (!isUnawaited) {
    await completion((done) => session.regenerate(done));
    Object.assign(req.session, kept);
  } else if (context.tracked) {
    // The response waits for it, and reports its failure.
    const ending = context.tracked.end();
    context.tracked.begin();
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
