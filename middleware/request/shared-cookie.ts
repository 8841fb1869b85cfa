import { setupError } from '../../lib/options/check';
import type { RealmSettings } from './realm-settings';
import { hasSeveralLogins } from './router-stack';

// Two middlewares with one cookie are either the same realm written twice, or a realm whose cookie
// name was forgotten. They are refused where the second is plain to see, and warned about otherwise.

const warned = new WeakSet<RealmSettings>();

const problemWith = ({ services }: RealmSettings): string =>
  `two of them use the cookie "${services.realm.name}" with different secrets, stores or users. For two sets of users, give one its own cookie: { name }. For one set, mount one instance.`;

/** For one inside the other, where the inner one is then skipped. */
export function checkIsRepeat(
  app: object | undefined,
  outer: RealmSettings,
  inner: RealmSettings,
): void {
  const [first, second] = [outer.services.realm, inner.services.realm];
  const loadsOthers = first.compareUsers(second) === 'other' && hasSeveralLogins(app);
  if (outer.signer !== inner.signer || loadsOthers || first.hasOtherLogin(second))
    throw setupError('sessionAuth', problemWith(inner));
  const hasOtherStore = inner.givenStore && inner.givenStore !== outer.givenStore;
  if (hasOtherStore || first.compareUsers(second) === 'other') warnOnce(inner);
}

/** For all the realms of an app. Side by side, neither would notice that it accepts the other's users. */
export function checkSharedCookies(realms: readonly RealmSettings[]): void {
  for (const [position, one] of realms.entries()) {
    for (const other of realms.slice(0, position)) {
      const [first, second] = [one.services.realm, other.services.realm];
      const mayShare =
        first.name === second.name &&
        one.signer === other.signer &&
        one.givenStore &&
        other.givenStore;
      if (!mayShare || first.compareUsers(second) !== 'other') continue;
      if (one.givenStore === other.givenStore && first.hasOtherLogin(second))
        throw setupError('sessionAuth', problemWith(one));
      warnOnce(one);
    }
  }
}

function warnOnce(settings: RealmSettings): void {
  if (!warned.has(settings))
    console.warn(`express-gatehouse: sessionAuth: ${problemWith(settings)}`);
  warned.add(settings);
}
