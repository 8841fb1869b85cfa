import type { Request, Response } from 'express';
import { callerFor, findUserId, userIdOf, type UserId } from '../../lib/identity';
import {
  holdsData,
  loginFactsOf,
  metaOf,
  newMeta,
  setMeta,
  storedUserOf,
} from '../../lib/session/record';
import { handleOf } from '../../lib/session/repository';
import { mayHaveEnded, rowStampOf, validityOf } from '../../lib/stores/validity';
import { hideFromPassport } from '../compat/passport';
import { completion } from '../request/callbacks';
import { callingOf, hasHeaderCaller, note, setCaller } from '../request/caller';
import { anonymousReasonOf, explainAnonymous } from '../request/explain';
import { isAskingAgain } from '../signal/current-signal';
import type { SessionBackend } from './backend/contract';
import { isPassive } from './backend/passive';
import { callerWhileActing } from './impersonation';

const REVOKED = 'the session is from before sessionAuth, and its user was logged out everywhere';

/** Enforces the session's lifetime and restores its user, without Passport's strategy machinery. */
export async function restoreUser(
  req: Request,
  res: Response,
  backend: SessionBackend,
): Promise<void> {
  const { lifetimes, services, users, own } = backend.settings;
  const stored = storedUserOf(req.session);
  let meta = metaOf(req.session);
  // The app's own middleware may have any store.
  if (!(backend.cookie ? own : services.realm.in(undefined)).accepts(meta))
    return signOut(req, res, 'the session is of another realm');
  const limits = meta && backend.limitsOf(meta);
  if (limits && lifetimes.isOver(limits)) return signOut(req, res, lifetimes.whyOver(limits));

  if (stored === undefined ? !meta && holdsData(req.session) : meta?.userId === undefined) {
    if (!(await startLifetimes(req, backend, findUserId(stored))))
      return signOut(req, res, REVOKED);
    meta = metaOf(req.session);
  }
  if ((meta ? lifetimes.isRefreshDue(limits ?? meta) : holdsData(req.session)) && !isPassive(req))
    backend.noteActivity();
  if (!meta || stored === undefined) {
    if (anonymousReasonOf(req) === undefined)
      explainAnonymous(req, res, 'nobody has logged in to this session');
    return;
  }

  const { place, caller } = callingOf(req);
  const isOutranked = place === 'header' || isAskingAgain(req);
  const { acting } = meta;
  // While it acts as someone else, all the checks below are still about the session's own user.
  const form = {
    stored: acting ? acting.own.stored : stored,
    isAppForm: meta.isAppForm ?? meta.loggedInAt === undefined,
  };
  // The app's own passport.session() may have run already.
  const found =
    req.user && !acting && !isOutranked && !(place && caller)
      ? users.restoredAs(req.user, form)
      : await users.restore(req, form);
  if (typeof found === 'string') return signOut(req, res, found);
  const id = found ? String(userIdOf(found.described)) : meta.userId;
  // The serializer stored something other than the id, such as a name. Revocation needs the session listed by id.
  const isMislisted = id !== meta.userId && (meta.loggedInAt === undefined || services.identify);
  if (isMislisted && !(await startLifetimes(req, backend, id))) return signOut(req, res, REVOKED);

  const present = validityOf(found?.user);
  if (id !== undefined && mayHaveEnded(meta.stamp, present)) {
    const login = { userId: id, handle: handleOf(req.sessionID), stamp: meta.stamp };
    if (await backend.repository?.ended.has(login, present))
      return signOut(req, res, "the account's credentials have changed");
    const stamp = rowStampOf(present);
    if (stamp) setMeta(req.session, { ...(metaOf(req.session) ?? meta), stamp });
  }

  const facts = loginFactsOf(acting ? { ...meta, acting: undefined } : meta);
  const loggedIn = found && callerFor('session', found.user, found.described, facts);
  const ofSession = acting
    ? await callerWhileActing(req, backend, { ...meta, acting }, loggedIn)
    : loggedIn;
  if (acting && !ofSession) hideFromPassport(req);
  note(req, { ofSession });
  if (isOutranked) hideFromPassport(req);
  if (isOutranked ? !hasHeaderCaller(req) : (ofSession ?? acting))
    setCaller(req, isOutranked ? undefined : ofSession);
}

async function signOut(req: Request, res: Response, reason: string): Promise<void> {
  explainAnonymous(req, res, reason);
  if (!hasHeaderCaller(req)) setCaller(req, undefined);
  await completion((done) => req.session.regenerate(done));
}

/** A session that has no lifetimes yet starts them now. */
function startLifetimes(
  req: Request,
  backend: SessionBackend,
  userId: UserId | undefined,
): Promise<boolean> {
  const { lifetimes, services } = backend.settings;
  const meta = metaOf(req.session) ?? newMeta(lifetimes.now(), services.realm);
  return backend.startLifetimes({ ...meta, userId: userId?.toString() });
}
