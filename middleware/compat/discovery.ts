// Serves parts that were mounted without `auth`. It finds their realm in the app's routers, so the
// result depends neither on the mount order nor on which request came first. It is frozen: what it
// cannot tell, the app says by passing `auth`.
import type { Request } from 'express';
import { warner, type Warn } from '../../lib/logging';
import { accountLoaders } from '../../lib/schemes/api-key';
import type { Scheme } from '../../lib/schemes/scheme';
import type { Services } from '../../lib/services';
import { cookieOf, depthOf, realmOf, type RealmSettings } from '../request/realm';
import { requestPath } from '../request/response';
import { hasSeveralLogins, partsOfApp, restAfter, type MountedPart } from './routers';
import { checkSharedCookie } from './unnamed-realms';

type App = Request['app'] & { parent?: App };

interface RealmMount extends Pick<MountedPart, 'way'> {
  readonly realm: RealmSettings;
  /** With several ways to check a password, a part that is mounted earlier may be for other users. */
  readonly isDoubtful: boolean;
}

const realmsByParts = new WeakMap<readonly MountedPart[], readonly RealmMount[]>();

/** The realm that the request is in or, failing that, the closest one that is mounted later. */
export function discoverRealm(req: Request): RealmSettings | undefined {
  const current = realmOf(req);
  if (current) return current;
  const path = requestPath(req);
  let closest: (RealmMount & { depth: number }) | undefined;
  for (let app = req.app as App | undefined; app; app = app.parent) {
    for (const mount of wireApp(app)) {
      const rest = restAfter(mount.way, path.slice(app.path().length));
      const depth =
        rest === undefined ? rest : depthOf(req, mount.realm, path.length - rest.length);
      if (depth !== undefined && depth >= (closest?.depth ?? 0)) closest = { ...mount, depth };
    }
  }
  return closest?.isDoubtful ? undefined : closest?.realm;
}

/** Gives the app's realms. If one covers the whole app, every issuer in the app joins it now. */
export function wireApp(app: object | undefined): readonly RealmMount[] {
  const parts = partsOfApp(app);
  const known = realmsByParts.get(parts);
  if (known) return known;
  const mounts = parts.flatMap(({ part: { realm, router }, way }) =>
    realm && !router ? { realm, way, isDoubtful: hasSeveralLogins(app, realm) } : [],
  );
  const realms = [...new Set(mounts.map(({ realm }) => realm))];
  for (const [position, one] of realms.entries())
    for (const other of realms.slice(0, position))
      if (cookieOf(one) === cookieOf(other)) checkSharedCookie(other, one);
  realmsByParts.set(parts, mounts);

  const [only] = realms;
  const isForAll =
    mounts.some(({ way }) => restAfter(way, '/-') === '/-') && !hasSeveralLogins(app);
  if (realms.length > 1 || only?.cookiePath !== '/' || !isForAll) return mounts;
  for (const { part } of parts) {
    try {
      if (part.issuer && !part.issuer.services.ofRealm) only.connect(part.issuer, true);
    } catch {
      // It is thrown again for the requests that need this issuer.
    }
  }
  return mounts;
}

/** The `AuthKit` of the `authRoutes` that is mounted at this path, from where the running middleware is. */
export function discoverRoutes({ app, baseUrl }: Request, authPath: string): object | undefined {
  const path = `${baseUrl.slice(app.path().length)}${authPath}/-`;
  return partsOfApp(app).find(({ part, way }) => part.kit && restAfter(way, path) === '/-')?.part
    .kit;
}

let hasUnwiredPages = false;

/** Until it is called, there are no pages to look for. */
export const expectUnwiredPages = (): void => void (hasUnwiredPages = true);

/** The `authPages` whose `authPath` this request has come through, or else the app's only one. */
export function discoverPages({ app, baseUrl }: Request): object | undefined {
  if (!hasUnwiredPages) return undefined;
  const all = partsOfApp(app).filter(({ part }) => part.pages);
  const path = `${baseUrl.slice(app.path().length)}/-`;
  const found = all.find(
    ({ part, way }) =>
      restAfter(way, path)?.toLowerCase() === `${part.pages?.authPath.toLowerCase() ?? ''}/-`,
  );
  return (found ?? (all.length === 1 && !hasSeveralLogins(app) ? all[0] : undefined))?.part.pages;
}

const warners = new WeakMap<object, Warn>();

/** Who loads the owners of an `apiKey` without `auth`. A key whose owner nobody loads passes, since it may be a service's. */
export function discoverOwners(
  keys: NonNullable<Scheme['keys']>,
  realm: RealmSettings | undefined,
): Services | undefined {
  const services = realm?.services;
  const loadUser = services?.loadUser ?? accountLoaders.get(keys.store);
  const warn = warners.get(keys) ?? realm?.warn ?? warner();
  warners.set(keys, warn);
  if (services?.realm.mark.realmName !== undefined)
    warn(
      'apiKey cannot tell which realm it issues keys for, so they work in every realm. Pass "auth".',
    );
  if (!realm && !loadUser && !keys.hasLoadUser) {
    warn(
      'apiKey cannot tell whose keys it checks, so a key goes on working after its owner is deleted. Pass "auth". For the keys of services, write loadUser: (id) => ({ id }).',
    );
  }
  return loadUser === services?.loadUser ? services : { ...services, loadUser };
}
