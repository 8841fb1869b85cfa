import type { Clock } from './clock';
import type { Identify, LoadUser } from './identity';
import type { Realm } from './realm';
import type { Store } from './stores/store';

/** What `gatehouse()` or `sessionAuth()` returned. */
export type Auth = { readonly sessions: unknown } | { readonly revokeAll: unknown };

export interface AuthOption {
  /** The realm that this part belongs to. It takes that one's store, `loadUser` and other settings. */
  auth?: Auth;
}

/** What a realm offers to the parts that were not given their own. */
export interface Services {
  readonly realm?: Realm;
  readonly store?: Store;
  readonly clock?: Clock;
  readonly loadUser?: LoadUser<never>;
  readonly identify?: Identify;
}

const NO_REALM = {};

/** Makes something once for each realm, so that it never depends on which request came first. */
export function onceForEach<Key extends object, Result>(
  make: (realm: Key | undefined) => Result,
): (realm: Key | undefined) => Result {
  const made = new WeakMap<object, Result>();
  return (realm) => {
    const result = made.get(realm ?? NO_REALM) ?? make(realm);
    made.set(realm ?? NO_REALM, result);
    return result;
  };
}
