// `gatehouse()` and explicit options wire the parts at setup. This file serves parts that were
// mounted one by one, without their store or `loadUser`. It finds their realm in the app's routers,
// so that the result depends neither on the mount order nor on which request came first.

import type { Request } from 'express';
import type { LoadUser } from '../../lib/identity';
import type { Scheme } from '../../lib/schemes/scheme';
import type { Services } from '../../lib/services';
import type { Store } from '../../lib/stores/store';
import { csrfCheck, type CsrfCheck, type CsrfOptions } from './csrf';
import { depthOf, realmOf } from './realm';
import type { RealmSettings } from './realm-settings';
import { requestPath } from './response';
import {
  hasSeveralLogins,
  hasSubApp,
  partsOfApp,
  restAfter,
  type MountedPart,
} from './router-stack';
import { checkSharedCookies } from './shared-cookie';

type App = Request['app'] & { parent?: App };

const ACCOUNT_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

/** A realm that a part may look ahead to. */
interface RealmMount extends Pick<MountedPart, 'way'> {
  readonly realm: RealmSettings;
  /** With several ways to check a password, a part that is mounted earlier may be for other users. */
  readonly isDoubtful: boolean;
}

const realmsByParts = new WeakMap<readonly MountedPart[], readonly RealmMount[]>();
const accountLoaders = new WeakMap<Store, LoadUser<never>>();
const warnedOf = new WeakSet<Store>();

/** The realm that the request is in or, failing that, the closest one that is mounted later. */
export function realmAround(req: Request): RealmSettings | undefined {
  return realmOf(req) ?? certainRealmOf(mountAhead(req));
}

function certainRealmOf(mount: RealmMount | undefined): RealmSettings | undefined {
  return mount?.isDoubtful ? undefined : mount?.realm;
}

function mountAhead(req: Request): RealmMount | undefined {
  let closest: { mount: RealmMount; depth: number } | undefined;
  for (let app = req.app as App | undefined; app; app = app.parent) {
    for (const mount of wireApp(app)) {
      const path = requestPath(req);
      const rest = restAfter(mount.way, path.slice(app.path().length));
      if (rest === undefined) continue;
      const depth = depthOf(req, mount.realm, path.length - rest.length);
      if (depth !== undefined && depth >= (closest?.depth ?? 0)) closest = { mount, depth };
    }
  }
  return closest?.mount;
}

export function servicesFor(
  req: Request,
  { issuer, keyStore }: Pick<Scheme, 'issuer' | 'keyStore'>,
): Services | undefined {
  const current = realmOf(req);
  const ahead = current ? undefined : mountAhead(req);
  const realm = current ?? certainRealmOf(ahead);
  if (issuer) realm?.connect(issuer);
  const loadUser = keyStore && !realm?.services.loadUser && accountLoaders.get(keyStore);
  if (keyStore && !realm && !loadUser) warnIfOwnersUnseen(req.app, keyStore, ahead);
  return loadUser ? { ...realm?.services, loadUser } : realm?.services;
}

/** Released programs rely on such keys, so they are not refused. */
function warnIfOwnersUnseen(app: App, keyStore: Store, ahead: RealmMount | undefined): void {
  if (warnedOf.has(keyStore)) return;
  if (!ahead?.realm.services.loadUser && !hasSubApp(app)) return;
  warnedOf.add(keyStore);
  console.warn(
    'express-gatehouse: apiKey cannot tell which "loadUser" is for its keys, so a key goes on working after its owner is deleted. Give it "loadUser". For the keys of services, write loadUser: (id) => ({ id }).',
  );
}

/** With no origins of its own, a middleware follows its realm. */
export function csrfFor(owner: string, trustedOrigins: CsrfOptions['trustedOrigins']): CsrfCheck {
  const own = csrfCheck(owner, { trustedOrigins });
  if (trustedOrigins !== undefined) return own;
  const checkFor = (req: Request): CsrfCheck => realmAround(req)?.csrf ?? own;
  return Object.assign((req: Request) => checkFor(req)(req), {
    trusts: (req: Request) => checkFor(req).trusts(req),
  });
}

/** An API key in the accounts' store ends with its account, also outside every realm. */
export function noteAccounts(store: Store, loadUser: LoadUser): void {
  // Any other id is one that the app has made up, as for a service.
  accountLoaders.set(store, (id: string) => (ACCOUNT_ID.test(id) ? loadUser(id) : { id }));
}

/** Gives the realms that a part may look ahead to. If one covers the whole app, every issuer in the app joins it now. */
export function wireApp(app: object | undefined): readonly RealmMount[] {
  const parts = partsOfApp(app);
  const known = realmsByParts.get(parts);
  if (known) return known;
  const mounts = parts.flatMap(({ part: { realm, router }, way }) =>
    realm && !router ? { realm, way, isDoubtful: hasSeveralLogins(app, realm) } : [],
  );
  const realms = [...new Set(mounts.map(({ realm }) => realm))];
  checkSharedCookies(realms);
  realmsByParts.set(parts, mounts);

  const [only] = realms;
  const isForAll =
    mounts.some(({ way }) => restAfter(way, '/-') === '/-') && !hasSeveralLogins(app);
  if (realms.length > 1 || only?.cookiePath !== '/' || !isForAll) return mounts;
  for (const { part } of parts) {
    try {
      if (part.issuer) only.connect(part.issuer);
    } catch {
      // It is thrown again for the requests that need this issuer.
    }
  }
  return mounts;
}
