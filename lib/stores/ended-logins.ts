// A change of credentials ends an account's logins at once. Their entries are removed afterwards,
// and until then these two checks refuse them.
import type { Clock } from '../clock';
import { jsonEntry, type Store } from './store';
import { update } from './update';
import { hasEndedByStamp, type Validity } from './validity';

const MARKS = 'ended-logins';

export interface Login {
  readonly userId: string;
  readonly handle: string;
  /** The account's stamp when the login was made, if it came through our routes. */
  readonly stamp: string | undefined;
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

  /** @param present Where the account was loaded. */
  async has({ userId, handle, stamp }: Login, present?: Validity): Promise<boolean> {
    return hasEndedByStamp(stamp, handle, present) ?? (await this.handles(userId)).includes(handle);
  }

  async handles(userId: string): Promise<readonly string[]> {
    return parse(await this.store.get(MARKS, userId)).handles;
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
