// A change of credentials ends an account's logins at once. Their entries are removed afterwards,
// and until then these two checks refuse them.
import type { Clock } from '../clock';
import { jsonEntry, type Store } from './store';
import { update } from './update';

const MARKS = 'ended-logins';

/** What a loaded account says of its logins and keys. It is hidden from JSON and from copies. */
export const VALIDITY = Symbol('validity');

export interface Validity {
  readonly stamp: string;
  /** API keys from before this time are refused, in whichever store they are. */
  readonly keysVoidBefore: number;
  /** So are these, whatever the clock said that dated them. */
  readonly voidKeys: readonly string[];
}

export const validityOf = (user: object | undefined): Validity | undefined =>
  (user as { [VALIDITY]?: Validity } | undefined)?.[VALIDITY];

export interface Login {
  readonly userId: string;
  readonly handle: string;
  /** The account's stamp when the login was made, if it came through our routes. */
  readonly stamp: string | undefined;
}

/**
 * The login that outlives the change which made this stamp, or `''`. Nothing for a stamp that has
 * no ended logins behind it: a new account's, or one from format version 2, which removed them first.
 */
const keptBy = (stamp: string): string | undefined => stamp.split('.')[1];

/** Whether it takes `EndedLogins.has` to be sure of a login. Most requests need nothing more. */
export function mayHaveEnded(own: string | undefined, present: string | undefined): boolean {
  return own !== present && (present === undefined || keptBy(present) !== undefined);
}

interface Mark {
  readonly v: 1;
  readonly handles: readonly string[];
  readonly expiresAt: number;
}

/** One entry for each account whose ended logins may still be stored. It is for those who cannot read the account. */
export class EndedLogins {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
  ) {}

  /** @param present The account's stamp, where the account was loaded. */
  async has({ userId, handle, stamp }: Login, present?: string): Promise<boolean> {
    if (stamp !== undefined && present !== undefined)
      return mayHaveEnded(stamp, present) && keptBy(present) !== handle;
    return parse(await this.store.get(MARKS, userId)).handles.includes(handle);
  }

  async add(userId: string, handles: readonly string[], until: number): Promise<void> {
    await this.edit(userId, (mark) => ({
      ...mark,
      handles: [...new Set([...mark.handles, ...handles])],
      expiresAt: Math.max(mark.expiresAt, until),
    }));
  }

  /** Once their entries are gone. Another change may have added handles of its own meanwhile. */
  async remove(userId: string, isGone: (handle: string) => boolean): Promise<void> {
    await this.edit(userId, (mark) => ({
      ...mark,
      handles: mark.handles.filter((each) => !isGone(each)),
    }));
  }

  private edit(userId: string, edit: (mark: Mark) => Mark): Promise<unknown> {
    return update(this.store, MARKS, userId, (current) => {
      const mark = edit(parse(current));
      return mark.handles.length > 0 ? jsonEntry(mark, mark.expiresAt, this.clock()) : undefined;
    });
  }
}

const parse = (text: string | undefined): Mark =>
  text === undefined ? { v: 1, handles: [], expiresAt: 0 } : (JSON.parse(text) as Mark);
