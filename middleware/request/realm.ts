import type { Request } from 'express';
import type { Clock } from '../../lib/clock';
import type { Warn } from '../../lib/logging';
import type { Realm } from '../../lib/realm';
import type { Services } from '../../lib/services';
import type { SessionRepository } from '../../lib/session/repository';
import type { Readiness } from '../../lib/stores/readiness';
import type { Issuer } from '../../lib/tokens/issuer';
import type { CsrfCheck } from './csrf';
import { requestPath } from './response';
import { emptyRealmSlots, requestSlot } from './state';

/** What one `sessionAuth` offers to the other parts. */
export interface RealmSettings {
  readonly services: Services & { readonly realm: Realm; readonly clock: Clock };
  /** Absent, like `services.store`, where the sessions live in an express-session store. */
  readonly repository: SessionRepository | undefined;
  readonly readiness: Readiness;
  readonly csrf: CsrfCheck;
  readonly warn: Warn;
  readonly requireHttps: boolean | undefined;
  readonly maxSessionsPerUser: number | undefined;
  readonly cookiePath: string;
  /** The `AuthKit` of the first `authRoutes` that was given this realm, for its `authPages`. */
  kit?: object;
  /**
   * Gives the issuer this realm's services, and lets a revocation here reach its tokens.
   *
   * @param isLate It was found at a request, so it may have missed a revocation.
   */
  connect(issuer: Issuer, isLate?: boolean): void;
}

export const cookieOf = ({ services }: RealmSettings): string => services.realm.mark.realm;

interface Entered {
  readonly settings: RealmSettings;
  readonly depth: number;
  readonly mountDepth: number;
  /** Middlewares that are mounted no deeper than this belong to another realm, which the request has passed. */
  readonly othersDepth?: number;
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
  const asFolder = (path: string): string => path.toLowerCase().replace(/\/?$/, '/');
  if (cookiePath === '/' || asFolder(requestPath(req)).startsWith(asFolder(cookiePath)))
    return Math.max(mountDepth, cookiePath.length - 1);
  return mountDepth > 0 ? mountDepth : undefined;
}

/** Whether the request stays in a realm of another name, which fits it more closely than this one. */
export function staysInOtherRealm(
  req: Request,
  settings: RealmSettings,
  mountDepth: number,
): boolean {
  const current = entered.get(req);
  if (!current || cookieOf(current.settings) === cookieOf(settings)) return false;
  const depth = depthOf(req, settings, mountDepth);
  if (depth !== undefined && depth >= current.depth) return false;
  if (depth !== undefined)
    entered.set(req, { ...current, othersDepth: Math.max(mountDepth, current.othersDepth ?? 0) });
  return true;
}

/**
 * The closest realm takes the request, whichever is mounted first; of two as close, the later.
 * Gives the depth at which this one takes it, or nothing if it does not.
 *
 * @param onRepeat Is given the outer realm, if that one has the same cookie.
 */
export function claimOf(
  req: Request,
  settings: RealmSettings,
  mountDepth: number,
  onRepeat: (outer: RealmSettings) => void,
): number | undefined {
  const current = entered.get(req);
  const depth = depthOf(req, settings, mountDepth);
  // Behind the app's own express-session, our cookie's path means nothing.
  if (!current)
    return (
      depth ??
      ('session' in req || requestPath(req).startsWith(settings.cookiePath) ? 0 : undefined)
    );
  if (current.settings === settings || staysInOtherRealm(req, settings, mountDepth))
    return undefined;
  if (cookieOf(current.settings) !== cookieOf(settings)) return depth;
  if (depth !== undefined && depth >= current.depth) onRepeat(current.settings);
  return undefined;
}

/** @param isTakeover Nothing that was found out about the caller so far counts in this realm. */
export function enterRealm(
  req: Request,
  realm: Omit<Entered, 'othersDepth'>,
  isTakeover: boolean,
): void {
  if (isTakeover) {
    emptyRealmSlots(req);
    req.user = req.identity = undefined;
  }
  entered.set(req, { ...realm, othersDepth: isTakeover ? realm.mountDepth - 1 : undefined });
}

/** Whether the request has passed more than one realm. */
export function hasPassedOtherRealm(req: Request): boolean {
  return entered.get(req)?.othersDepth !== undefined;
}

/** Whether the running middleware is mounted with another realm than the request's, and so speaks of other users. */
export function isMountedInOtherRealm(req: Request): boolean {
  const depth = entered.get(req)?.othersDepth;
  const { route, baseUrl = '' } = req as { route?: object; baseUrl?: string };
  return depth !== undefined && !route && baseUrl.length <= depth;
}
