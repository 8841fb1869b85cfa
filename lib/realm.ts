/** The app's functions that tell whose users a realm has. */
export interface RealmUsers {
  readonly loadUser?: unknown;
  readonly verify?: unknown;
}

/** The realms that this process has set up, by name. */
const realms = new Map<string, Realm>();

/**
 * One set of users, named after its session cookie. Its sessions and tokens are marked with that
 * name, so that another realm on the same store does not accept them. A name that this process does
 * not know counts as our own: it is another service with the same users, or the cookie's old name.
 */
export class Realm {
  constructor(
    readonly name: string,
    readonly users: RealmUsers,
  ) {
    realms.set(name, this);
  }

  compareUsers({ users: theirs }: Realm): 'same' | 'other' | 'unknown' {
    const known = (['loadUser', 'verify'] as const).filter(
      (name) => this.users[name] && theirs[name],
    );
    if (known.length === 0) return 'unknown';
    return known.some((name) => this.users[name] === theirs[name]) ? 'same' : 'other';
  }

  /** Whether each checks passwords in its own way, and nothing shows that it is for the same users. */
  hasOtherLogin(other: Realm): boolean {
    return Boolean(this.users.verify && other.users.verify) && this.compareUsers(other) === 'other';
  }

  /** Whether a record with this mark may be another user's, and so must not be read or accepted. */
  isForeign(mark: string | undefined): boolean {
    const other = mark === undefined || mark === this.name ? undefined : realms.get(mark);
    return other !== undefined && this.compareUsers(other) !== 'same';
  }

  get hasForeignNeighbour(): boolean {
    return [...realms.keys()].some((name) => this.isForeign(name));
  }
}
