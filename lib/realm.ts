/** What sessions, tokens and keys store of the realm that made them. */
export interface RealmMark {
  /** Its cookie's name. */
  readonly realm?: string;
  /** Its `realm` option. */
  readonly realmName?: string;
}

/** Whether a record is within reach of a realm's revocations, lists and limits. */
export function reaches(own: RealmMark, { realm = own.realm, realmName }: RealmMark = {}): boolean {
  // A record from before the realm had a name is known by its cookie.
  return realmName === own.realmName || (realmName === undefined && realm === own.realm);
}

export const isSameRealm = (one: RealmMark, other: RealmMark): boolean =>
  one.realmName === other.realmName && (one.realmName !== undefined || one.realm === other.realm);

/** One set of users. */
export interface Realm {
  readonly mark: RealmMark & { readonly realm: string };
  /** Registers the realm with that store. Without a store, it is assumed to share every store. */
  in(store: object | undefined): RealmInStore;
}

export interface RealmInStore {
  /** False for a record that may be another user's. */
  accepts(found: RealmMark | undefined): boolean;
  /** What keeps its counts of failed logins apart from those of other realms. */
  counterScope(): string[];
}

export function namedRealm(mark: { realm: string; realmName: string }): Realm {
  const inAnyStore: RealmInStore = {
    accepts: (found) => reaches(mark, found),
    counterScope: () => ['realm', mark.realmName],
  };
  return { mark, in: () => inAnyStore };
}

/** A stand-in that can read and revoke the records of every realm without a name. It stores none. */
export const UNNAMED_REALMS: Realm = {
  mark: {} as Realm['mark'],
  in: () => ({ accepts: (found) => reaches({}, found), counterScope: () => [] }),
};
