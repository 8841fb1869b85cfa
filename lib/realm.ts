/** The app's functions that tell whose users a realm has. */
export interface RealmUsers {
  readonly loadUser?: unknown;
  readonly verify?: unknown;
}

/** The realms that this process has set up, by name. */
const realms = new Map<string, Realm>();

/**
 * One set of users, named after its session cookie. What it stores is marked with that name, so
 * that two realms can share a store. A name that this process does not know counts as our own:
 * it is another service with the same users, or an earlier name of the cookie.
 */
export class Realm {
  constructor(
    readonly name: string,
    private readonly users: RealmUsers,
  ) {
    realms.set(name, this);
  }

  compareUsers({ users: theirs }: Realm): 'same' | 'other' | 'unknown' {
    const by = (['loadUser', 'verify'] as const).find((name) => this.users[name] && theirs[name]);
    if (!by) return 'unknown';
    return this.users[by] === theirs[by] ? 'same' : 'other';
  }

  /** Whether a record with this mark may be another user's, and so must not be read or accepted. */
  isForeign(mark: string | undefined): boolean {
    return this.compareWith(mark) !== 'same';
  }

  /** Whether it surely is another user's. A revocation spares nothing less. */
  hasOtherUsers(mark: string | undefined): boolean {
    return this.compareWith(mark) === 'other';
  }

  get hasForeignNeighbour(): boolean {
    return [...realms.keys()].some((name) => this.isForeign(name));
  }

  private compareWith(mark: string | undefined): ReturnType<Realm['compareUsers']> {
    const other = mark === undefined || mark === this.name ? undefined : realms.get(mark);
    return other ? this.compareUsers(other) : 'same';
  }
}
