import type { Request } from 'express';
import {
  callerFor,
  describeUser,
  findUserId,
  withRightsOf,
  type Caller,
  type Identify,
  type Identity,
} from '../../lib/identity';
import { authTimeOf, keyInStored, metaOf, storedUserOf } from '../../lib/session/record';
import { stateOf } from './state';

export function setCaller(req: Request, caller: Caller | undefined): void {
  stateOf(req).caller = caller;
  req.user = caller?.user;
  req.identity = caller?.identity;
}

/** The `identify` option of the `sessionAuth` in front of this request. */
export function identifyFor(req: Request): Identify | undefined {
  return stateOf(req).session?.settings.shared.identify;
}

/** Setting `req.user = null` is how a Passport app turns a user away, as after a ban. */
export function isDismissed(req: Request): boolean {
  return stateOf(req).caller !== undefined && !req.user;
}

/** The caller's identity, also where it was the app that set or changed `req.user`. */
export function identityOf(req: Request): Identity | undefined {
  if (isDismissed(req)) return (req.identity = undefined);
  const { header, caller, byStrategy } = stateOf(req);
  if (header) return header.identity;
  const { user, identity } = req;
  if (!user) return identity;
  if (!identity)
    setCaller(req, byStrategy?.user === user ? ofStrategy(req, byStrategy) : ofPassport(req, user));
  else if (identity === caller?.identity && user !== caller.user && identity.scheme === 'session')
    setCaller(req, reloaded(req, user, caller));
  return req.identity;
}

export function callerOf(req: Request): Caller | undefined {
  const identity = identityOf(req);
  return identity && req.user && { ...stateOf(req).caller, identity, user: req.user };
}

function ofStrategy(req: Request, { user, identity }: Caller): Caller {
  const described = describeUser(user, identifyFor(req));
  const id = String(findUserId(described) ?? identity.id);
  return { user, described, identity: withRightsOf(described, { ...identity, id }) };
}

function ofPassport(req: Request, user: object): Caller {
  const { session = {} } = req as { session?: object };
  const meta = metaOf(session);
  const sessionsId = meta?.userId ?? keyInStored(storedUserOf(session));
  const described = describeUser(user, identifyFor(req), sessionsId);
  const isSessionsUser = meta?.userId === String(findUserId(described));
  return callerFor('passport', user, described, isSessionsUser ? authTimeOf(meta) : undefined);
}

/** The app, or its `passport.session()`, has put a fresher copy of the session's user in place. */
function reloaded(req: Request, user: object, before: Caller): Caller {
  const { identity } = before;
  const identify = before.described === before.user ? undefined : identifyFor(req);
  const described = describeUser(user, identify, identity.id);
  return String(findUserId(described)) === identity.id
    ? { user, described, identity: withRightsOf(described, identity) }
    : { ...before, user };
}

/** Keeps the app's own `passport.session()` from restoring the session's user. What is saved stays the same. */
export function hideFromPassport(req: Request): void {
  const { session, _passport: loaded } = req as {
    session?: { passport?: unknown };
    _passport?: { session?: unknown };
  };
  const { passport } = session ?? {};
  if (!session || storedUserOf(session) === undefined) return;
  session.passport = { toJSON: () => passport };
  // Before 0.5.1, `passport.initialize()` keeps a reference of its own.
  if (loaded) loaded.session = undefined;
}
