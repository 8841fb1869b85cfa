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
import { hasSeveralLogins, partsOfApp, restAfter, type MountedPart } from './router-stack';
import { checkSharedCookies } from './shared-cookie';

type App = Request['app'] & { parent?: App };

const ACCOUNT_ID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;

const realmsByParts = new WeakMap<readonly MountedPart[], readonly MountedPart[]>();
const accountLoaders = new WeakMap<Store, LoadUser<never>>();

/** The realm that the request is in or, failing that, the closest one that is mounted later. */
export function realmAround(req: Request): RealmSettings | undefined {
  const current = realmOf(req);
  if (current) return current;
  let closest: { realm: RealmSettings; depth: number } | undefined;
  for (let app = req.app as App | undefined; app; app = app.parent) {
    for (const { part, way } of wireApp(app)) {
      const path = requestPath(req);
      const rest = restAfter(way, path.slice(app.path().length));
      if (!part.realm || rest === undefined) continue;
      const depth = depthOf(req, part.realm, path.length - rest.length);
      if (depth !== undefined && depth >= (closest?.depth ?? 0))
        closest = { realm: part.realm, depth };
    }
  }
  return closest?.realm;
}

export function servicesFor(
  req: Request,
  { issuer, keyStore }: Pick<Scheme, 'issuer' | 'keyStore'>,
): Services | undefined {
  const realm = realmAround(req);
  if (issuer) realm?.connect(issuer);
  const loadUser = keyStore && !realm?.services.loadUser && accountLoaders.get(keyStore);
  return loadUser ? { ...realm?.services, loadUser } : realm?.services;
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
export function wireApp(app: object | undefined): readonly MountedPart[] {
  const parts = partsOfApp(app);
  const known = realmsByParts.get(parts);
  if (known) return known;
  const all = parts.filter(({ part }) => part.realm && !part.router);
  const realms = [...new Set(all.flatMap(({ part }) => part.realm ?? []))];
  checkSharedCookies(realms);
  // With several ways to check a password, a realm that is mounted later may have other users.
  const mounts = hasSeveralLogins(app) ? [] : all;
  realmsByParts.set(parts, mounts);

  const [only] = realms;
  const isEverywhere = mounts.some(({ way }) => restAfter(way, '/-') === '/-');
  if (realms.length > 1 || only?.cookiePath !== '/' || !isEverywhere) return mounts;
  for (const { part } of parts) {
    try {
      if (part.issuer) only.connect(part.issuer);
    } catch {
      // It is thrown again for the requests that need this issuer.
    }
  }
  return mounts;
}
