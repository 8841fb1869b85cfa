import { isDeepStrictEqual } from 'node:util';
import { emailKeyOf, spellingsOf, twinKeyOf } from '../../email-address';
import { HttpError } from '../../errors/http-error';
import type { LogFailure, Warn } from '../../logging';
import { listOf, setupError } from '../../options/check';
import type { Store } from '../../stores/store';
import { nextStamp, type AccountRecord } from '../record';
import { inUse, StillStored, type AccountKey, type AccountRepository } from '../repository';
import { keyOf } from '../rules';
import { MAX_STATE_BYTES, parseState, type AuthState } from './auth-state';
import { expectedOf, type Cells } from './cells';
import { whileClaimed } from './claims';
import { USERS_OWNER, type UserChanges, type UserColumn } from './options';
import { changesOf, fieldsOf, linkText, recordOf } from './rows';
import { UsersFailure, type UsersTable } from './table';

interface Source {
  readonly cells: Cells;
  readonly state: AuthState | undefined;
}

const LONG_PAGE = 1_000;

const NOT_KEPT =
  '"authState" was written, but "findById" does not give it back whole. Add it to your model as a text column of 64 kB, and let every finder select it.';

const damaged = (id: string): TypeError =>
  setupError(
    USERS_OWNER,
    `the "authState" of user ${id} is damaged, or from a later version. Restore it from a backup. Setting it to null also works, and removes the user's second factor, passkeys and roles.`,
  );

const listedIn = ({ roles, permissions, links, credentials, data }: AccountRecord): number =>
  roles.length +
  permissions.length +
  links.length +
  credentials.length +
  JSON.stringify(data).length;

/** Accounts on the app's own rows. One `update` commits a change, if the row is still the same. */
export class UsersAccounts implements AccountRepository {
  private readonly columns: readonly UserColumn[];
  /** What each record was read from. The row itself may be changed by then. */
  private readonly sources = new WeakMap<AccountRecord, Source>();

  constructor(
    private readonly table: UsersTable,
    private readonly store: Store,
    private readonly log: LogFailure,
    private readonly warn: Warn,
  ) {
    this.columns = listOf(table.users.columns);
  }

  async find(key: AccountKey): Promise<AccountRecord | undefined> {
    const { table } = this;
    if ('id' in key) return this.findSummary(key.id);
    if ('passkeyId' in key) return undefined;
    let cells, isMatch;
    if ('emailKey' in key) {
      for (const spelling of new Set([key.emailKey, ...spellingsOf(key.emailKey)]))
        cells ??= await table.find('findByEmail', spelling);
      if (cells?.email === null)
        throw setupError(
          USERS_OWNER,
          'the row from "findByEmail" has no "email". Select it, or map it in "read".',
        );
      isMatch = emailKeyOf(cells?.email ?? '') === emailKeyOf(key.emailKey);
    } else if ('nameKey' in key) {
      for (const spelling of new Set([key.userName, key.nameKey]))
        cells ??= await table.find('findByName', spelling);
      isMatch = keyOf(cells?.userName ?? '') === key.nameKey;
    } else {
      cells = await table.find('findByLink', linkText(key.link));
      isMatch = cells?.links?.includes(linkText(key.link));
    }
    return cells && isMatch ? this.recordIn(cells) : undefined;
  }

  async findSummary(id: string): Promise<AccountRecord | undefined> {
    const cells = await this.table.byId(id);
    return cells && this.recordIn(cells);
  }

  async list(
    after: { id: string } | string,
    limit: number,
    search: string,
  ): Promise<AccountRecord[]> {
    if (after && typeof after === 'string')
      throw setupError(
        'accounts.list',
        'no account has that name. With "users", pass the last id as "after".',
      );
    const found = [];
    for await (const record of this.matching(
      search,
      typeof after === 'string' ? undefined : after.id,
      limit,
    ))
      if (found.push(record) === limit) break;
    return found;
  }

  async count(search: string): Promise<number> {
    if (this.table.users.count) return this.table.count(search);
    let count = 0;
    const all = this.matching(search, undefined, LONG_PAGE);
    while (!(await all.next()).done) count++;
    return count;
  }

  /** The app's `list` may take the text for a pattern, or ignore it. So each row is compared again. */
  private async *matching(
    search: string,
    after: string | undefined,
    firstPage: number,
  ): AsyncGenerator<AccountRecord> {
    const wanted = keyOf(search) || search;
    for (let limit = firstPage; ; limit = LONG_PAGE) {
      const rows = await this.table.list(after, limit, search);
      for (const record of rows.map((cells) => this.recordIn(cells))) {
        const { id, userName, email, displayName } = record;
        if (
          id === search ||
          [userName, email, displayName].some((text) => keyOf(text ?? '').includes(wanted))
        )
          yield record;
      }
      if (rows.length < limit) return;
      if (rows.at(-1)?.id === after)
        throw setupError(USERS_OWNER, '"list" must start after the row whose id is "after".');
      after = rows.at(-1)?.id;
    }
  }

  insert(record: AccountRecord): Promise<AccountRecord> {
    // Logins and keys without a stamp are those of an earlier row with this id.
    const fields = fieldsOf(
      { ...record, stamp: nextStamp(), keysVoidBefore: record.createdAt },
      this.columns,
    );
    checkSize(fields, listedIn(record));
    return this.withUnique(undefined, fields, fields.links ?? [], async () => {
      const { id } = await this.table.create(fields).catch(async (error: unknown) => {
        const found = await this.table
          .find('findByEmail', twinKeyOf(fields.email))
          .catch(() => undefined);
        if (found?.authState === fields.authState) return found;
        throw error;
      });
      const stored = await this.table.byId(id);
      if (!stored?.authState || !parseState(stored.authState))
        throw setupError(USERS_OWNER, NOT_KEPT);
      if (stored.authState === fields.authState && stored.passwordHash !== fields.passwordHash)
        throw setupError(
          USERS_OWNER,
          '"create" did not store "passwordHash" as it was given. Write it as it is, past any hook that hashes it.',
        );
      return this.recordIn(stored);
    });
  }

  async commit(before: AccountRecord, after: AccountRecord): Promise<'done' | 'stale'> {
    const [{ id }, source] = [before, this.sources.get(before)];
    if (!source) throw damaged(id);
    const expected = expectedOf(source.cells);
    const changes = changesOf(source, before, after, this.columns);
    checkSize(changes, listedIn(after) - listedIn(before));
    const newLinks = changes.links?.filter((link) => !source.cells.links?.includes(link)) ?? [];

    return this.withUnique(id, changes, newLinks, async () => {
      const isWritten = await this.table
        .update(id, changes, { ...expected })
        .catch(async (error: unknown) => {
          const found =
            error instanceof HttpError && (await this.table.byId(id).catch(() => undefined));
          if (found && found.authState === changes.authState) return true;
          throw error;
        });
      if (isWritten && source.state) return 'done';
      // An ORM may hide the column or drop the write. Both would look like a user without a second factor.
      const stored = await this.table.byId(id);
      if (isWritten && stored && !parseState(stored.authState ?? ''))
        throw setupError(USERS_OWNER, NOT_KEPT);
      if (!isWritten && stored && isDeepStrictEqual(expectedOf(stored), expected))
        throw setupError(
          USERS_OWNER,
          '"update" returned false, although the row holds what was expected. A null in "expected" must match null, as with "is not distinct from", and "findById" must select "authState", "email" and "passwordHash" from the primary database.',
        );
      return isWritten ? 'done' : 'stale';
    });
  }

  async delete(id: string): Promise<void> {
    const failure = await this.table.delete(id).then(
      () => undefined,
      (error: unknown) => error as HttpError,
    );
    if (!(await this.table.byId(id))) return;
    if (failure instanceof UsersFailure && failure.isOverdue) throw failure;
    throw new StillStored(
      failure ??
        setupError(
          USERS_OWNER,
          '"findById" still finds the row after "delete". It must give nothing for a soft-deleted row.',
        ),
    );
  }

  private recordIn(cells: Cells): AccountRecord {
    const state = cells.authState === null ? undefined : parseState(cells.authState);
    const record = recordOf(cells, state);
    if (cells.disabled === undefined && Reflect.get(cells.row, 'disabled'))
      this.warn(
        `a user's row has "disabled" set, and that user can still log in. Add 'disabled' to "columns".`,
      );
    if (!state && cells.authState !== null) {
      this.log('A user is refused', damaged(cells.id));
      // A damaged state gets an account key here, so that no login writes over it.
      return { ...record, disabled: true, accountKey: 'damaged' };
    }
    this.sources.set(record, { cells, state });
    return record;
  }

  /** Runs a write unless another row has its address, its name or one of those links. That is a 409. */
  private async withUnique<Result>(
    id: string | undefined,
    { email, userName }: UserChanges,
    links: readonly string[],
    write: () => Promise<Result>,
  ): Promise<Result> {
    const { table } = this;
    const lookups = [
      // Also without its odd spaces and letters, which could make it pass for another's name.
      ...listOf(userName).flatMap((text) =>
        [...new Set([text, keyOf(text)])].map(
          (each) => ['userName', 'findByName', each, keyOf(text)] as const,
        ),
      ),
      ...listOf(email).flatMap((text) =>
        spellingsOf(text).map((key) => ['email', 'findByEmail', key, key] as const),
      ),
      ...links.map((text) => ['link', 'findByLink', text, text] as const),
    ];
    async function takenFields(): Promise<string[]> {
      const holders = await Promise.all(
        lookups.map(([, finder, text]) => table.find(finder, text)),
      );
      return [
        ...new Set(lookups.flatMap(([field], at) => ((holders[at]?.id ?? id) === id ? [] : field))),
      ];
    }
    function refuse(fields: readonly string[]): void {
      // A name that is the address is no field of its own.
      const named = fields.filter(
        (field) => field !== 'userName' || userName !== email || fields.length === 1,
      );
      if (named.length > 0) throw inUse(named);
    }

    refuse(await takenFields());
    const claims = [...new Set(lookups.map(([field, , , key]) => `${field} ${key}`))];
    return whileClaimed(this.store, claims, table.timeout, async () => {
      refuse(await takenFields());
      return write().catch(async (error: unknown) => {
        // Drivers differ in how they report a duplicate.
        if (error instanceof UsersFailure && !error.isOverdue)
          refuse(await takenFields().catch(() => []));
        throw error;
      });
    });
  }
}

/** Only a change that makes the state larger is refused, so that a full account can still log in, reset its password and remove things. */
function checkSize({ authState }: UserChanges, added: number): void {
  if (added > 0 && authState.length > MAX_STATE_BYTES)
    throw HttpError.conflict('This account has no room for more passkeys, roles or permissions');
}
