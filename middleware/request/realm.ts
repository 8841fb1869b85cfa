import type { Request } from 'express';
import type { RealmSettings } from './realm-settings';
import { requestPath } from './response';
import { checkIsRepeat } from './shared-cookie';
import { emptyRealmSlots, requestSlot } from './state';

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
  if (!current || current.settings.services.realm.name === settings.services.realm.name)
    return false;
  const depth = depthOf(req, settings, mountDepth);
  if (depth !== undefined && depth >= current.depth) return false;
  if (depth !== undefined)
    entered.set(req, { ...current, othersDepth: Math.max(mountDepth, current.othersDepth ?? 0) });
  return true;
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
  const depth = depthOf(req, settings, mountDepth);
  // Behind the app's own express-session, our cookie's path means nothing.
  if (!current)
    return (
      depth ??
      ('session' in req || requestPath(req).startsWith(settings.cookiePath) ? 0 : undefined)
    );
  if (current.settings === settings || staysInOtherRealm(req, settings, mountDepth))
    return undefined;
  if (current.settings.services.realm.name !== settings.services.realm.name) return depth;
  if (depth !== undefined && depth >= current.depth)
    checkIsRepeat(req.app, current.settings, settings);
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
