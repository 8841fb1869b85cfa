import { systemClock } from '../clock';
import { failureLog, warner } from '../logging';
import { setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds } from '../options/duration';
import { openDatabase } from '../sql/open';
import { storeIn } from '../sql/store';
import { boundedStore } from '../stores/checked-store';
import type { Store } from '../stores/store';
import type { AnyAccountsOptions } from './options';
import type { AccountRepository } from './repository';
import { OWNER } from './services';
import { SqlAccounts } from './sql/sql-accounts';
import { UsersTable } from './users/table';
import { UsersAccounts } from './users/users-accounts';

export interface Storage {
  readonly repository: AccountRepository;
  readonly store: Store;
  readonly close: () => Promise<void>;
}

/** Our own tables, or the app's users. */
export async function openStorage(options: AnyAccountsOptions): Promise<Storage> {
  const { users, clock = systemClock, timeout = options.callbackTimeout ?? '5s' } = options;
  const store = options.store && boundedStore(OWNER, options.store);
  if (!users) {
    const database = await openDatabase(OWNER, options, 'accounts');
    const repository = new SqlAccounts(database);
    return { repository, store: store ?? storeIn(database, clock), close: database.close };
  }
  if ((options.database ?? options.prefix ?? options.pool ?? options.migrate) !== undefined)
    throw setupError(
      OWNER,
      'with "users" we make no table, so leave "database", "prefix", "pool" and "migrate" out. To keep sessions there, write store: await openSqlStore({ database }).',
    );
  if (!store)
    throw setupError(
      OWNER,
      '"users" needs "store", for sessions, API keys, mailed links and counters. Use redisStore, mongoStore or openSqlStore.',
    );
  const table = new UsersTable(
    users,
    milliseconds(OWNER, 'timeout', timeout, { max: LONGEST_TIMER }),
  );
  const repository = new UsersAccounts(
    table,
    store,
    failureLog(OWNER, options.log),
    warner(options.log),
  );
  return { repository, store, close: () => Promise.resolve() };
}
