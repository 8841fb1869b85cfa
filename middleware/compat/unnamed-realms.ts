// Realms without the `realm` option go by their cookie's name. Whether two of them have the same
// users is read from the app's functions, among the realms of this process. This rule is frozen.
import { setupError } from '../../lib/options/check';
import { namedRealm, reaches, type Realm } from '../../lib/realm';
import { isMemoryStore } from '../../lib/stores/memory';
import { cookieOf, type RealmSettings } from '../request/realm';
import { hasSeveralLogins } from './routers';

interface Clues {
  readonly loadUser: unknown;
  readonly verify: unknown;
  /** A digest of the secret. */
  readonly signer: string;
  readonly givenStore: object | undefined;
}

/** Stands for a store, so that no store is kept alive here. */
interface Place {
  readonly isMemory: boolean;
  /** A realm's default store, around which the app cannot have built another. */
  readonly isPrivate: boolean;
}

/** Each realm with what is known of it, and the places where it keeps anything. */
const known = new Map<Realm, Clues & { readonly places: Set<Place> }>();
const placeOfStore = new WeakMap<object, Place>();

function placeOf(store: object, isPrivate = false): Place {
  const place = placeOfStore.get(store) ?? { isMemory: isMemoryStore(store), isPrivate };
  placeOfStore.set(store, place);
  return place;
}

/** Two objects may well lead to one server, or one may wrap the other. */
const mayBeOne = (a: Place, b: Place): boolean =>
  a === b || !(a.isPrivate || b.isPrivate || (a.isMemory && b.isMemory));

export function newRealm(
  cookie: string,
  realmName: string | undefined,
  { givenStore, ...clues }: Clues,
  defaultStore: object | undefined,
): Realm {
  const places = new Set(defaultStore && [placeOf(defaultStore, true)]);
  const named = realmName === undefined ? undefined : namedRealm({ realm: cookie, realmName });
  const realm: Realm = {
    mark: named?.mark ?? { realm: cookie },
    in(store) {
      const place = store && placeOf(store);
      if (place) places.add(place);
      if (named) return named.in(store);
      // A cookie name that this process does not know is another service's with the same users, or our old one.
      const strangers = (): string[] =>
        [...known]
          .filter(([, other]) => !place || [...other.places].some((its) => mayBeOne(place, its)))
          .flatMap(([other]) => (compareUsers(realm, other) === 'same' ? [] : other.mark.realm))
          .filter((name) => name !== cookie);
      return {
        accepts: (found) =>
          reaches(realm.mark, found) &&
          (found?.realm === undefined ||
            found.realm === cookie ||
            !strangers().includes(found.realm)),
        counterScope: () => (strangers().length > 0 ? [cookie] : []),
      };
    },
  };
  known.set(realm, { ...clues, givenStore: givenStore && placeOf(givenStore), places });
  return realm;
}

export function compareUsers(one: Realm, other: Realm): 'same' | 'other' | 'unknown' {
  if (one.mark.realmName ?? other.mark.realmName)
    return one.mark.realmName === other.mark.realmName ? 'same' : 'other';
  const [ours, theirs] = [known.get(one), known.get(other)];
  const shown = (['loadUser', 'verify'] as const).filter((name) => ours?.[name] && theirs?.[name]);
  if (shown.length === 0) return 'unknown';
  return shown.some((name) => ours?.[name] === theirs?.[name]) ? 'same' : 'other';
}

/**
 * Two middlewares with one cookie are either the same realm written twice, or a realm whose cookie
 * name was forgotten. They are refused where the second is plain to see, and warned about otherwise.
 *
 * @param app Given for one inside the other, where the inner one is then skipped.
 */
export function checkSharedCookie(first: RealmSettings, second: RealmSettings, app?: object): void {
  const [one, other] = [first.services.realm, second.services.realm];
  const [a, b] = [known.get(one), known.get(other)] as [Clues, Clues];
  const hasOtherUsers = compareUsers(one, other) === 'other';
  const hasOtherLogin = hasOtherUsers && Boolean(a.verify && b.verify);
  const isNamedApart = one.mark.realmName !== other.mark.realmName;
  const problem = `two of them use the cookie "${cookieOf(second)}" with different secrets, stores or users. For two sets of users, give one its own cookie: { name }. For one set, mount one instance.`;

  const mayShare = a.signer === b.signer && a.givenStore && b.givenStore;
  const isWrong = app
    ? a.signer !== b.signer ||
      hasOtherLogin ||
      isNamedApart ||
      (hasOtherUsers && hasSeveralLogins(app))
    : mayShare && a.givenStore === b.givenStore && hasOtherLogin;
  if (isWrong) throw setupError('sessionAuth', problem);
  if (
    app
      ? hasOtherUsers || (b.givenStore && b.givenStore !== a.givenStore)
      : mayShare && hasOtherUsers
  )
    second.warn(`sessionAuth: ${problem}`);
}
