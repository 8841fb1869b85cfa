import { closeSync, mkdirSync, openSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kysely, PostgresDialect, SqliteDialect, type Dialect } from 'kysely';
import type Libsql from 'libsql';
import type * as Pg from 'pg';
import { setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds } from '../options/duration';
import { needPeers, peerNotLoaded } from '../peers';
import { DEFAULT_TIMEOUT, inTime } from '../stores/checked-store';
import type { DatabaseOptions } from './options';
import { migrate, type Tables } from './schema';

export interface Database {
  /** Runs queries within the deadline. Any failure is a 503. */
  readonly run: <T>(queries: (db: Kysely<Tables>) => Promise<T>) => Promise<T>;
  readonly close: () => Promise<void>;
}

const LOCK_WAIT = 5_000;

export async function openDatabase(owner: string, options: DatabaseOptions): Promise<Database> {
  // An unset environment variable must not quietly start an empty database.
  if ('database' in options && options.database === undefined)
    throw setupError(owner, '"database" is undefined.');
  const where = (options.database ?? 'gatehouse.sqlite').trim();
  const timeout = milliseconds(owner, 'timeout', options.timeout ?? `${DEFAULT_TIMEOUT}ms`, {
    max: LONGEST_TIMER,
  });
  const isPostgres = /^postgres(ql)?:\/\//i.test(where);
  if (!isPostgres && /^[a-z]\w+:/i.test(where))
    throw setupError(owner, '"database" must be the path of a SQLite file or a postgres:// URL.');

  let db: Kysely<Tables> | undefined;
  try {
    const opened = (db = new Kysely<Tables>({
      dialect: isPostgres ? postgres(where, timeout) : await sqlite(where),
    }));
    await migrate(opened, isPostgres);
    return {
      run: (queries) => inTime(timeout, () => queries(opened)),
      close: () => opened.destroy(),
    };
  } catch (error) {
    await db?.destroy();
    const { message, code } = error as NodeJS.ErrnoException;
    // Without the URL, and without the cause that may hold it: there is a password in it.
    throw setupError(
      owner,
      `${isPostgres ? 'PostgreSQL' : where} cannot be opened. ${message || String(code)}`,
    );
  }
}

function postgres(connectionString: string, timeout: number): Dialect {
  const { Pool } = loadPg();
  const patience = Math.max(timeout, LOCK_WAIT);
  const pool = new Pool({
    connectionString,
    connectionTimeoutMillis: patience,
    query_timeout: patience,
    keepAlive: true,
  });
  // A connection that breaks is replaced; without these listeners it would end the process.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return new PostgresDialect({ pool });
}

async function sqlite(file: string): Promise<Dialect> {
  const Sqlite = loadLibsql();
  if (file !== ':memory:') {
    mkdirSync(path.dirname(file), { recursive: true });
    createPrivately(file);
  }
  const database = new Sqlite(file);
  database.exec(`pragma busy_timeout = ${LOCK_WAIT}; pragma foreign_keys = on`);
  const deadline = Date.now() + LOCK_WAIT;
  for (;;) {
    try {
      database.exec('pragma journal_mode = wal; pragma synchronous = full');
      return new SqliteDialect({ database });
    } catch (error) {
      // Switching the journal does not wait for a process that is doing the same.
      const isBusy = String((error as NodeJS.ErrnoException).code).startsWith('SQLITE_BUSY');
      if (!isBusy || Date.now() > deadline) {
        database.close();
        throw error;
      }
      await sleep(20);
    }
  }
}

/** An existing file is not opened: closing it again would drop this process's locks on it. */
function createPrivately(file: string): void {
  try {
    closeSync(openSync(file, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

function loadPg(): typeof Pg {
  needPeers('A PostgreSQL database', ['pg']);
  try {
    return require('pg') as typeof Pg;
  } catch (cause) {
    throw peerNotLoaded('pg', cause);
  }
}

function loadLibsql(): typeof Libsql {
  needPeers('A SQLite database', ['libsql']);
  try {
    return require('libsql') as typeof Libsql;
  } catch (cause) {
    throw peerNotLoaded('libsql', cause);
  }
}
