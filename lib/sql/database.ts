import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Kysely } from 'kysely';
import { setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds } from '../options/duration';
import { DEFAULT_TIMEOUT, inTime } from '../stores/checked-store';
import { checkParameters, LOCK_WAIT, tableNamer, type Engine, type Parameter } from './engine';
import { kysely } from './kysely';
import type { DatabaseOptions } from './options';
import { postgresEngine } from './postgres';
import { migrate } from './schema';
import { SQLITE_SETTINGS, sqliteEngine } from './sqlite';
import type { Tables } from './tables';

export interface Database {
  readonly engine: Engine['name'];
  /** Runs one statement or one transaction within the deadline, again if it must. Any failure is a 503. */
  readonly run: <T>(queries: (db: Kysely<Tables>) => Promise<T>) => Promise<T>;
  /** For the reads that every request makes: fixed SQL with `$1`, `$2`, which gives one row's values. */
  readonly readRow: (
    statement: string,
    ...parameters: Parameter[]
  ) => Promise<unknown[] | undefined>;
  readonly close: () => Promise<void>;
}

const MAX_BACKOFF = 25;

export async function openDatabase(owner: string, options: DatabaseOptions): Promise<Database> {
  // An unset environment variable must not quietly start an empty database.
  if ('database' in options && options.database === undefined)
    throw setupError(owner, '"database" is undefined.');
  const where = (options.database ?? 'gatehouse.sqlite').trim();
  const timeout = milliseconds(owner, 'timeout', options.timeout ?? `${DEFAULT_TIMEOUT}ms`, {
    max: LONGEST_TIMER,
  });
  const named = tableNamer(owner, options.prefix);
  const isPostgres = /^postgres(ql)?:\/\//i.test(where);
  if (!isPostgres && /^[a-z]\w+:/i.test(where))
    throw setupError(owner, '"database" must be the path of a SQLite file or a postgres:// URL.');

  const { Kysely: Connection, sql } = kysely();
  let db: Kysely<Tables> | undefined;
  try {
    const engine = isPostgres ? postgresEngine(where, timeout, named) : sqliteEngine(where, named);
    const opened = (db = new Connection<Tables>({ dialect: engine.dialect }));
    await retrying(engine, Math.max(timeout, LOCK_WAIT), async () => {
      if (!isPostgres) await sql.raw(SQLITE_SETTINGS).execute(opened);
      await migrate(opened, isPostgres);
    });
    return databaseOver(engine, opened, timeout);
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

function databaseOver(engine: Engine, db: Kysely<Tables>, timeout: number): Database {
  const run: Database['run'] = (queries) =>
    inTime(timeout, () => retrying(engine, timeout, () => queries(db)));

  let turn: Promise<unknown> | undefined;

  async function readRow(
    statement: string,
    ...parameters: Parameter[]
  ): Promise<unknown[] | undefined> {
    // The reads of one turn of the event loop run back to back, which the CPU's caches reward.
    if (engine.readNow) await (turn ??= nextTurn().then(() => (turn = undefined)));
    try {
      if (engine.readNow) return engine.readNow(statement, checkParameters(parameters));
    } catch {
      // The slower way tries again, or reports it.
    }
    const { rows } = await run((each) =>
      each.executeQuery<object>(kysely().CompiledQuery.raw(statement, parameters)),
    );
    return rows[0] && Object.values(rows[0]);
  }
  return { engine: engine.name, run, readRow, close: () => db.destroy() };
}

async function retrying<T>(engine: Engine, patience: number, work: () => Promise<T>): Promise<T> {
  const deadline = performance.now() + patience;
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      const pause = 1 + Math.random() * Math.min(attempt, MAX_BACKOFF);
      if (!engine.isContention(error) || performance.now() + pause > deadline) throw error;
      await sleep(pause);
    }
  }
}
