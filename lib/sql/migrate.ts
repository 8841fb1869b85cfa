import { setTimeout as sleep } from 'node:timers/promises';
import type { Kysely } from 'kysely';
import type { Database } from './database';
import { kysely } from './kysely';
import type { Statement } from './rekey-addresses';
import { FIRST_BREAKING_VERSION, MIGRATIONS, STORE_TABLE, type Step } from './schema';
import { SQLITE_SETTINGS } from './sqlite';
import type { Tables } from './tables';

export type Scope = 'store' | 'accounts';

/** Requests have their own, much shorter, deadline. */
const MIGRATE_WITHIN = 3_600_000;
const LOOK_WITHIN = 15_000;
const TABLE_WITHIN = 400;
const STEP_BACK_FOR = 1_000;
/** Any fixed number will do for PostgreSQL's advisory lock. */
const LOCK = 7_204_311_999;
const MISSING_TABLE = /^42P01|no such table/;
const NO_PRIVILEGE = '42501';
const SCHEMA_TABLE = 'create table if not exists gatehouse_schema (version integer primary key)';

const execute = (db: Kysely<Tables>, sql: string, parameters: unknown[] = []): Promise<unknown> =>
  db.executeQuery(kysely().CompiledQuery.raw(sql, parameters));

async function versionsIn(db: Kysely<Tables>): Promise<number[]> {
  const rows = await db.selectFrom('gatehouse_schema').select('version').execute();
  const applied = rows.map((row) => row.version);
  const version = Math.max(0, ...applied);
  if (version < FIRST_BREAKING_VERSION) return applied;
  throw new RangeError(
    `The database has schema version ${version}, which this express-gatehouse cannot use. Upgrade it.`,
  );
}

const stepsBeside = (applied: readonly number[]): Step[] =>
  MIGRATIONS.flatMap((steps, position) =>
    applied.includes(position + 1)
      ? []
      : [...steps, `insert into gatehouse_schema (version) values (${position + 1})`],
  );

/** What is left to do. Looking needs neither a lock nor the right to create tables. */
export function pendingIn(database: Database, scope: Scope): Promise<Step[]> {
  const orMissing = (error: unknown): undefined => {
    const { code, message } = error as NodeJS.ErrnoException;
    if (MISSING_TABLE.test(`${String(code)} ${message}`)) return undefined;
    throw error;
  };
  return database.run(async (db) => {
    if (database.engine.name === 'sqlite') await execute(db, SQLITE_SETTINGS);
    const applied = await versionsIn(db).catch(orMissing);
    if (scope === 'accounts')
      return [...(applied ? [] : [SCHEMA_TABLE]), ...stepsBeside(applied ?? [])];
    const isThere =
      applied?.length ??
      (await execute(db, 'select 1 from gatehouse_store limit 0').catch(orMissing));
    return isThere ? [] : STORE_TABLE;
  }, LOOK_WITHIN);
}

/** The pending statements, with those that depend on the data. It changes nothing. */
export async function plannedIn(database: Database, scope: Scope): Promise<Statement[]> {
  const steps = await pendingIn(database, scope);
  const isEmpty = steps.includes(MIGRATIONS[0]?.[0] ?? '');
  const planned: Statement[][] = [];
  for (const step of steps) {
    if (typeof step === 'string') planned.push([{ sql: step, parameters: [] }]);
    else if (!isEmpty) planned.push(await database.run(step, MIGRATE_WITHIN));
  }
  return planned.flat();
}

/** In one transaction under a lock, so that of processes that start together one does it all, and the others wait. */
export function migrate(
  database: Database,
  scope: Scope,
  report: (doing: string) => void = () => undefined,
): Promise<void> {
  const isPostgres = database.engine.name === 'postgres';
  report('Waiting for the lock');
  return database.run(async (db) => {
    // Under a stricter isolation, it would not see what the process before it has made.
    await execute(db, isPostgres ? 'begin isolation level read committed' : 'begin immediate');
    try {
      if (isPostgres) {
        for (const limit of ['statement', 'lock', 'idle_in_transaction_session'])
          await execute(db, `set local ${limit}_timeout = 0`);
        await execute(db, `select pg_advisory_xact_lock(${LOCK})`);
        // While we wait for a table, as behind a backup, all its readers wait for us. So we step back, and try again.
        await execute(db, `set local lock_timeout = ${TABLE_WITHIN}`);
      }
      if (scope === 'accounts') await execute(db, SCHEMA_TABLE);
      const steps = scope === 'accounts' ? stepsBeside(await versionsIn(db)) : STORE_TABLE;
      for (const [position, step] of steps.entries()) {
        const name =
          typeof step === 'string'
            ? step.replace(/\s*(\(|\n)[^]*/, '')
            : 'compare the addresses anew';
        report(`Step ${position + 1} of ${steps.length}: ${name}`);
        if (typeof step === 'string') await execute(db, step);
        else for (const { sql, parameters } of await step(db)) await execute(db, sql, parameters);
      }
      await execute(db, 'commit');
    } catch (error) {
      await execute(db, 'rollback').catch(() => undefined);
      if (isPostgres && database.engine.isContention(error)) {
        report('A table is in use. Trying again');
        await sleep(STEP_BACK_FOR);
      }
      if ((error as NodeJS.ErrnoException).code !== NO_PRIVILEGE) throw error;
      throw new Error(
        `Its tables must be made or upgraded, and this role may not do that (${(error as Error).message}). Open it once with a role that has CREATE and owns the tables, or run npx express-gatehouse migrate with such a role.`,
        { cause: error },
      );
    }
  }, MIGRATE_WITHIN);
}
