import { existsSync } from 'node:fs';
import type * as Pg from 'pg';
import { HttpError } from '../errors/http-error';
import { warner, type Logger } from '../logging';
import { checkOptions, isText, setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds } from '../options/duration';
import { DEFAULT_TIMEOUT } from '../stores/checked-store';
import { isRecord } from '../values';
import { Database } from './database';
import { tableNamer, type Engine } from './engine';
import { kysely } from './kysely';
import { migrate, pendingIn, type Scope } from './migrate';
import type { DatabaseOptions } from './options';
import { postgresByUrl, postgresOver } from './postgres';
import { tlsAdviceFor } from './postgres-tls';
import { sqliteEngine } from './sqlite';

const DEFAULT_FILE = 'gatehouse.sqlite';
const SAY_SO_AFTER = 5_000;

const isPostgresUrl = (text: string): boolean => /^postgres(ql)?:\/\//i.test(text);
/** One letter before a colon is a drive. */
const isPath = (database: unknown): database is string =>
  isText(database) && !/^\s*[a-z]\w+:/i.test(database);

/** Opens the database, and brings the tables of that scope up to date. */
export async function openDatabase(
  owner: string,
  options: DatabaseOptions & { log?: Logger },
  scope: Scope,
): Promise<Database> {
  const { prefix, log } = options;
  const command = [
    'npx express-gatehouse migrate <database>',
    prefix && `--prefix ${prefix}`,
    scope === 'store' && '--store-only',
  ]
    .filter(Boolean)
    .join(' ');
  const refusal = `Its tables are missing or old, and "migrate" is false. Run: ${command}`;
  refuseUnset(owner, options);
  if (options.migrate === false && isMissingFile(options))
    throw setupError(owner, `${placeOf(options)} does not exist. ${refusal}`);
  return withDatabase(owner, options, async (database) => {
    if ((await pendingIn(database, scope)).length === 0) return database;
    if (options.migrate === false) throw new Error(refusal);
    const advice = `the tables are being migrated, by this process or another. To see the progress next time, run this before you deploy: ${command}`;
    const timer = setTimeout(warner(log), SAY_SO_AFTER, advice);
    await migrate(database, scope).finally(() => clearTimeout(timer));
    return database;
  });
}

export const isMissingFile = ({ database = DEFAULT_FILE }: DatabaseOptions): boolean =>
  isPath(database) && !existsSync(database.trim());

/** Not the URL: there is a password in it. */
const placeOf = ({ database = DEFAULT_FILE }: DatabaseOptions): string =>
  isPath(database) ? database.trim() : 'PostgreSQL';

const adviceFor = (error: NodeJS.ErrnoException): string | undefined =>
  error.code === '42501'
    ? "Grant the app's role select, insert, update and delete on the tables, and migrate with a role that may create them."
    : tlsAdviceFor(error);

/** If `start` fails, the database is closed again, and the error says what to write. */
export async function withDatabase<Result>(
  owner: string,
  options: DatabaseOptions,
  start: (database: Database) => Promise<Result>,
): Promise<Result> {
  const timeout = milliseconds(owner, 'timeout', options.timeout ?? `${DEFAULT_TIMEOUT}ms`, {
    max: LONGEST_TIMER,
  });
  const makeEngine = engineFor(owner, options, timeout);
  kysely();
  let database: Database | undefined;
  try {
    return await start((database = new Database(makeEngine(), timeout)));
  } catch (failure) {
    await database?.close();
    const error = (failure instanceof HttpError ? failure.cause : failure) as NodeJS.ErrnoException;
    const advice = placeOf(options) === 'PostgreSQL' ? adviceFor(error) : undefined;
    // Without the cause, which may hold the URL.
    throw setupError(
      owner,
      `${placeOf(options)} cannot be opened. ${error.message || String(error.code)}${advice ? `. ${advice}` : ''}`,
    );
  }
}

/** An unset environment variable must not quietly start an empty database. */
function refuseUnset(owner: string, options: DatabaseOptions): void {
  if ('database' in options && options.database === undefined)
    throw setupError(owner, '"database" is undefined.');
}

function engineFor(owner: string, options: DatabaseOptions, timeout: number): () => Engine {
  const { database = DEFAULT_FILE, pool } = options;
  const named = tableNamer(owner, options.prefix);
  checkOptions(`${owner} pool`, pool, { max: 'count' });
  const where = isText(database) ? database.trim() : undefined;
  if (where && isPostgresUrl(where)) return () => postgresByUrl(where, pool?.max, timeout, named);
  if (pool)
    throw setupError(
      owner,
      '"pool" goes only with a postgres:// URL. Set the size of your own Pool on it.',
    );
  if (isPath(where)) return () => sqliteEngine(where, named);
  if (isRecord(database) && typeof database.totalCount === 'number')
    return () => postgresOver(database as unknown as Pg.Pool, named);
  throw setupError(
    owner,
    '"database" must be the path of a SQLite file, a postgres:// URL, or a Pool of the pg package.',
  );
}
