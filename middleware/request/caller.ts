import type { Request } from 'express';
import {
  callerFor,
  describeUser,
  findUserId,
  withRightsOf,
  type Caller,
  type Identity,
} from '../../lib/identity';
import { authTimeOf, keyInStored, metaOf, storedUserOf } from '../../lib/session/record';
import { realmOf } from './realm';
import { requestSlot } from './state';
import { verdictsOf } from './verdicts';

/** Whom `req.identity` was made for, so that a change to `req.user` is noticed. */
const knownCaller = requestSlot<Caller>({ endsWithRealm: true });
const strategyCaller = requestSlot<Caller>({ endsWithRealm: true });

/** What one of our Passport strategies accepted. It counts if Passport makes it `req.user`. */
export function offerCaller(req: Request, caller: Caller): void {
  strategyCaller.set(req, caller);
}

export function setCaller(req: Request, caller: Caller | undefined): void {
  knownCaller.set(req, caller);
  req.user = caller?.user;
  req.identity = caller?.identity;
}

/** Setting `req.user = null` is how a Passport app turns a user away, as after a ban. */
export function isDismissed(req: Request): boolean {
  return knownCaller.get(req) !== undefined && !req.user;
}

/** The caller's identity, also where it was the app that set or changed `req.user`. */
export function identityOf(req: Request): Identity | undefined {
  if (isDismissed(req)) return (req.identity = undefined);
  const { header } = verdictsOf(req);
  if (header) return header.identity;
  const [caller, byStrategy] = [knownCaller.get(req), strategyCaller.get(req)];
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
  return identity && req.user && { ...knownCaller.get(req), identity, user: req.user };
}

function ofStrategy(req: Request, { user, identity }: Caller): Caller {
  const described = describeUser(user, realmOf(req)?.services.identify);
  const id = String(findUserId(described) ?? identity.id);
  return { user, described, identity: withRightsOf(described, { ...identity, id }) };
}

function ofPassport(req: Request, user: object): Caller {
  const { session = {} } = req as { session?: object };
  const meta = metaOf(session);
  const sessionsId = meta?.userId ?? keyInStored(storedUserOf(session));
  const described = describeUser(user, realmOf(req)?.services.identify, sessionsId);
  const isSessionsUser = meta?.userId === String(findUserId(described));
  return callerFor('passport', user, described, isSessionsUser ? authTimeOf(meta) : undefined);
}

/** The app, or its `passport.session()`, has put a fresher copy of the session's user in place. */
function reloaded(req: Request, user: object, before: Caller): Caller {
  const { identity } = before;
  const identify = before.described === before.user ? undefined : realmOf(req)?.services.identify;
  const described = describeUser(user, identify, identity.id);
  return String(findUserId(described)) === identity.id
    ? { user, described, identity: withRightsOf(described, identity) }
    : { ...before, user };
}
