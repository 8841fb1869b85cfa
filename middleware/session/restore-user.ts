import type { Request, Response } from 'express';
import { callerFor, findUserId, userIdOf, type UserId } from '../../lib/identity';
import {
  authTimeOf,
  holdsData,
  isOfForeignRealm,
  metaOf,
  newMeta,
  setMeta,
  storedUserOf,
  type SessionMeta,
} from '../../lib/session/record';
import { completion } from '../request/callbacks';
import { setCaller } from '../request/caller';
import { anonymousReasonOf, explainAnonymous } from '../request/explain';
import { verdictsOf } from '../request/verdicts';
import { isAskingAgain } from '../signal/current-signal';
import { noteActivity } from './activity';
import { hideFromPassport } from './app-passport';
import type { SessionContext } from './context';
import { expiryOf, persistCookie } from './cookie-header';
import { isPassive } from './passive';
import type { RestoredUser, StoredUser } from './session-users';

const REVOKED = 'the session is from before sessionAuth, and its user was logged out everywhere';

/** Enforces the session's lifetime and restores its user, without Passport's strategy machinery. */
export async function restoreUser(
  req: Request,
  res: Response,
  context: SessionContext,
): Promise<void> {
  const { lifetimes, services } = context.settings;
  if (isOfForeignRealm(req.session, services.realm))
    return signOut(req, res, 'the session is of another realm');
  const stored = storedUserOf(req.session);
  let meta = metaOf(req.session);
  const limits = meta && limitsOf(req, context, meta);
  if (limits && lifetimes.isOver(limits)) return signOut(req, res, lifetimes.whyOver(limits));

  const isForeignLogin = stored !== undefined && meta?.userId === undefined;
  const isUnmarked = !meta && holdsData(req.session);
  if (isForeignLogin || (isUnmarked && context.tracked)) {
    meta = await adopt(req, context, findUserId(stored));
    if (context.tracked?.isLive === false) return signOut(req, res, REVOKED);
  }
  if ((meta ? lifetimes.isRefreshDue(limits ?? meta) : isUnmarked) && !isPassive(req))
    noteActivity(req, res, context);
  if (!meta || stored === undefined) {
    if (anonymousReasonOf(req) === undefined)
      explainAnonymous(req, res, 'nobody has logged in to this session');
    return;
  }

  const outranked = verdictsOf(req).header !== undefined || isAskingAgain(req);
  const isAppForm = meta.isAppForm ?? meta.loggedInAt === undefined;
  const found = await findUser(req, res, context, { stored, isAppForm }, outranked);
  if (typeof found === 'string') return signOut(req, res, found);
  const id = found && String(userIdOf(found.described));
  if (
    id !== undefined &&
    id !== meta.userId &&
    (meta.loggedInAt === undefined || services.identify)
  ) {
    // The serializer stored something other than the id, such as a name. Revocation needs the session listed by id.
    meta = await adopt(req, context, id);
    if (context.tracked?.isLive === false) return signOut(req, res, REVOKED);
  }
  if (outranked) hideFromPassport(req);
  context.signedIn = found && callerFor('session', found.user, found.described, authTimeOf(meta));
  if (!outranked && context.signedIn) setCaller(req, context.signedIn);
  else if (outranked && !verdictsOf(req).header?.identity) setCaller(req, undefined);
}

/** Gives the user; the reason why there is none any more; or nothing, if the app may yet restore one. */
async function findUser(
  req: Request,
  res: Response,
  { settings: { users }, tracked }: SessionContext,
  form: StoredUser,
  isOutranked: boolean,
): Promise<RestoredUser | string | undefined> {
  // The app's own passport.session() may have run already.
  if (req.user && !isOutranked && !verdictsOf(req).cookie?.identity)
    return users.restoredAs(req.user, form);

  const restorer = users.restorerOf(req, form);
  if (restorer === 'app') {
    const problem = `a session holds only a user's id, and sessionAuth has no "loadUser" to turn it into the user`;
    if (tracked && !users.passport.restoresLater(req)) users.warnOnce(`${problem}.`);
    explainAnonymous(req, res, problem);
    return undefined;
  }
  try {
    return (await users.restore(req, form, restorer)) ?? `${restorer} found no user`;
  } catch (error) {
    const mayWorkLater =
      restorer === 'passport.deserializeUser' &&
      users.passport.readsRequest &&
      users.passport.restoresLater(req);
    if (mayWorkLater) return undefined;
    throw error;
  }
}

/**
 * express-session saves its own stores, so a `maxAge` shows only in the cookie. Its `expires` is not
 * read, because most stores renew a session in a column of their own.
 */
export function limitsOf(req: Request, context: SessionContext, meta: SessionMeta): SessionMeta {
  const { settings, tracked, cookie } = context;
  const { lifetimes } = settings;
  const { originalMaxAge } = req.session.cookie;
  // The `maxAge` of the app's own middleware does not lift a timeout that we were given.
  const isOutranked = !cookie && lifetimes.areChosen;
  if (tracked || isOutranked || meta.rememberedUntil !== undefined) return meta;
  return typeof originalMaxAge === 'number'
    ? lifetimes.withCookie(meta, new Date(meta.seenAt + originalMaxAge), originalMaxAge)
    : meta;
}

async function signOut(req: Request, res: Response, reason: string): Promise<void> {
  explainAnonymous(req, res, reason);
  if (!verdictsOf(req).header?.identity) setCaller(req, undefined);
  await completion((done) => req.session.regenerate(done));
}

/** Takes over a session that plain express-session wrote. Its lifetimes start now. */
async function adopt(
  req: Request,
  { settings, tracked }: SessionContext,
  userId: UserId | undefined,
): Promise<SessionMeta> {
  const { session } = req;
  const now = settings.lifetimes.now();
  const meta = {
    ...(metaOf(session) ?? newMeta(now, settings.services.realm)),
    userId: userId?.toString(),
  };
  setMeta(session, meta);
  if (!tracked) {
    // Saved now, or express-session would write this copy over whatever happens during the request.
    await completion((done) => session.save(done));
    return meta;
  }

  // With `rolling`, the browser's cookie is younger than the stored copy says.
  const { originalMaxAge } = session.cookie;
  if (expiryOf(session.cookie) && originalMaxAge) {
    persistCookie(session.cookie, now, Math.min(originalMaxAge, settings.lifetimes.rememberFor));
  }
  // Saved before the request is served, because its user may have been logged out everywhere.
  await tracked.save();
  return meta;
}
