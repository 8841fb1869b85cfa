// The one place that knows who is calling. `req.user` and `req.identity` show it, and the app may change both.
import type { Request } from 'express';
import { TokenException } from '../../lib/errors/exceptions';
import type { HttpError } from '../../lib/errors/http-error';
import {
  callerFor,
  describeUser,
  findUserId,
  withRightsOf,
  type Caller,
  type Identity,
} from '../../lib/identity';
import type { RealmMark } from '../../lib/realm';
import type { Accepted } from '../../lib/schemes/scheme';
import { keyInStored, loginFactsOf, metaOf, storedUserOf } from '../../lib/session/record';
import { realmOf } from './realm';
import { requestSlot } from './state';

interface Calling {
  /** Whom `req.user` and `req.identity` were last set for. */
  caller?: Accepted;
  /** Where a scheme has found a credential. Good or bad, one in a header outranks every cookie. */
  place?: 'header' | 'cookie';
  /** The realm that the scheme was given as `auth`. */
  realm?: RealmMark;
  /** Why that credential was refused. */
  failure?: HttpError;
  /** The `WWW-Authenticate` values of the optional schemes that found none. */
  challenges?: readonly string[];
  /** The session's user, also where a header outranks it. */
  ofSession?: Caller;
  /** What one of our Passport strategies accepted. It counts if Passport makes it `req.user`. */
  offered?: Accepted;
}

const slot = requestSlot<Calling>({ endsWithRealm: true });

export const callingOf = (req: Request): Readonly<Calling> => slot.get(req) ?? {};

export function note(req: Request, changes: Omit<Calling, 'caller'>): void {
  slot.set(req, Object.assign(callingOf(req), changes));
}

export function setCaller(req: Request, given: Accepted | undefined): void {
  const caller = given && { ...given, identity: ownIdentity(given.identity) };
  slot.set(req, Object.assign(callingOf(req), { caller }));
  req.user = caller?.user;
  req.identity = caller?.identity;
}

/** A cached identity is frozen, and the app may narrow this one. */
function ownIdentity(identity: Identity): Identity {
  const { roles, permissions, scopes, method } = identity;
  const copy = {
    ...identity,
    roles: [...roles],
    permissions: [...permissions],
    scopes: [...scopes],
  };
  return method === undefined ? copy : Object.defineProperty(copy, 'toJSON', { value: toJSON });
}

/** Apps send the identity to their clients, whose JSON has no `method`. */
function toJSON(this: Identity): object {
  return { ...this, method: undefined };
}

export function hasHeaderCaller(req: Request): boolean {
  const { place, failure } = callingOf(req);
  return place === 'header' && !failure;
}

export function noteFailure(req: Request, failure: HttpError, place: Calling['place']): void {
  const before = callingOf(req);
  // With several schemes, the credential's own scheme gives the best reason. The others only say "invalid".
  const saysMore = !(failure instanceof TokenException && failure.reason === 'invalid');
  const isNews =
    place === 'cookie' ? !before.place : before.place !== place || (before.failure && saysMore);
  if (!isNews) return;
  note(req, { place, failure });
  // A bad cookie does not hide the session: the user could never log in past it.
  if (place === 'header') setCaller(req, undefined);
}

/** A login in this request counts, and no longer the credential that came with it. */
export function startAfresh(req: Request, ofSession?: Caller): void {
  note(req, { place: undefined, failure: undefined, realm: undefined, ofSession });
  setCaller(req, ofSession);
}

/** The app turns a user away, as after a ban, by clearing `req.user` or `req.identity`. */
export function isDismissed(req: Request): boolean {
  const { caller } = callingOf(req);
  return caller !== undefined && (!req.user || (req.user === caller.user && !req.identity));
}

/** `req.identity`. It is filled in first where Passport or the app has set only `req.user`. */
export function identityOf(req: Request): Identity | undefined {
  if (isDismissed(req)) return (req.identity = undefined);
  const { caller, offered, place } = callingOf(req);
  const { user, identity } = req;
  if (!user || user === caller?.user || place === 'header') return identity;
  if (!identity)
    setCaller(req, offered?.user === user ? ofStrategy(req, offered) : ofPassport(req, user));
  else if (identity === caller?.identity && identity.scheme === 'session')
    setCaller(req, reloaded(req, user, caller));
  return req.identity;
}

export function callerOf(req: Request): Accepted | undefined {
  const identity = identityOf(req);
  return identity && req.user && { ...callingOf(req).caller, identity, user: req.user };
}

function ofStrategy(req: Request, offered: Accepted): Accepted {
  const described = describeUser(offered.user, realmOf(req)?.services.identify);
  const id = String(findUserId(described) ?? offered.identity.id);
  return { ...offered, described, identity: withRightsOf(described, { ...offered.identity, id }) };
}

function ofPassport(req: Request, user: object): Caller {
  const { session = {} } = req as { session?: object };
  const meta = metaOf(session);
  const sessionsId = meta?.userId ?? keyInStored(storedUserOf(session));
  const described = describeUser(user, realmOf(req)?.services.identify, sessionsId);
  const isSessionsUser = meta && (meta.acting ?? meta).userId === String(findUserId(described));
  return callerFor('passport', user, described, isSessionsUser ? loginFactsOf(meta) : undefined);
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
