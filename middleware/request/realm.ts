import type { Request } from 'express';
import type { Clock } from '../../lib/clock';
import { setupError } from '../../lib/options/check';
import type { Realm } from '../../lib/realm';
import type { Services } from '../../lib/services';
import type { Issuer } from '../../lib/tokens/issuer';
import { requestPath } from './response';
import { emptyRealmSlots, requestSlot } from './state';

/** What one `sessionAuth` offers to the other parts. */
export interface RealmSettings {
  readonly services: Services & { readonly realm: Realm; readonly clock: Clock };
  readonly csrf: (req: Request) => boolean;
  readonly requireHttps: boolean | undefined;
  readonly maxSessionsPerUser: number | undefined;
  readonly cookiePath: string;
  /** A digest of the secret. With the store, it tells whether two realms can read each other's sessions. */
  readonly signer: string;
  readonly givenStore: object | undefined;
  /** Gives the issuer this realm's services, and lets a revocation here reach its tokens. */
  connect(issuer: Issuer): void;
}

interface Entered {
  readonly settings: RealmSettings;
  readonly depth: number;
}

const entered = requestSlot<Entered>();

/** The realm that the request is in by now. */
export function realmOf(req: Request): RealmSettings | undefined {
  return entered.get(req)?.settings;
}

/**
 * How closely a realm fits the request: the length of its mount path or its cookie's path. Nothing
 * if the request is none of its business.
 */
export function depthOf(
  req: Request,
  { cookiePath }: RealmSettings,
  mountDepth: number,
): number | undefined {
  // In any letter case, as Express routes: `/STAFF` must not fall to the realm around `/staff`.
  if (requestPath(req).toLowerCase().startsWith(cookiePath.toLowerCase()))
    return Math.max(mountDepth, cookiePath.length - 1);
  return mountDepth > 0 ? mountDepth : undefined;
}

/** Whether the request is in a realm of another name which fits it more closely. */
export function staysInOtherRealm(
  req: Request,
  settings: RealmSettings,
  mountDepth: number,
): boolean {
  const current = entered.get(req);
  if (!current || current.settings.services.realm.name === settings.services.realm.name)
    return false;
  return (depthOf(req, settings, mountDepth) ?? -1) < current.depth;
}

/**
 * The closest realm takes the request, whichever is mounted first; of two as close, the later.
 * Gives the depth at which this one takes it, or nothing if it does not.
 */
export function claimOf(
  req: Request,
  settings: RealmSettings,
  mountDepth: number,
): number | undefined {
  const current = entered.get(req);
  // Behind the app's own express-session, our cookie's path means nothing.
  const depth =
    depthOf(req, settings, mountDepth) ?? (!current && 'session' in req ? 0 : undefined);
  if (!current || depth === undefined) return depth;
  if (current.settings === settings || depth < current.depth) return undefined;
  if (current.settings.services.realm.name !== settings.services.realm.name) return depth;
  if (!canBeOneRealm(current.settings, settings)) throw sharedCookieError(settings);
  return undefined;
}

/** Nothing that an earlier realm has found out about the caller counts in this one. */
export function enterRealm(req: Request, settings: RealmSettings, depth: number): void {
  if (entered.get(req)) {
    emptyRealmSlots(req);
    req.user = req.identity = undefined;
  }
  entered.set(req, { settings, depth });
}

function canBeOneRealm(one: RealmSettings, other: RealmSettings): boolean {
  return (
    one.signer === other.signer &&
    (!other.givenStore || one.givenStore === other.givenStore) &&
    one.services.realm.compareUsers(other.services.realm) !== 'other'
  );
}

export function sharedCookieError({ services }: RealmSettings): TypeError {
  return setupError(
    'sessionAuth',
    `two of them use the cookie "${services.realm.name}" with different secrets, stores or users. For two sets of users, give one its own cookie: { name }. For one set, mount one instance.`,
  );
}
