import type { Kysely } from 'kysely';
import { kysely } from './kysely';
import { rekeyAddresses } from './rekey-addresses';
import type { Tables } from './tables';

const OWNED = 'account_id text not null references gatehouse_accounts (id) on delete cascade';

/** Only ever add to this list. Each entry is one version, in SQL that both databases read. */
const MIGRATIONS: readonly (readonly (string | typeof rekeyAddresses)[])[] = [
  [
    `create table gatehouse_accounts (
      id text primary key, user_name text not null, name_key text not null unique,
      email text, email_key text unique, email_verified integer not null, display_name text,
      password_hash text, stamp text not null, disabled integer not null,
      second_factor text, totp_secret text, totp_pending text, totp_step integer not null,
      created_at double precision not null)`,
    `create table gatehouse_grants (${OWNED}, kind text not null, name text not null, primary key (account_id, kind, name))`,
    `create table gatehouse_recovery_codes (${OWNED}, hash text not null, primary key (account_id, hash))`,
    `create table gatehouse_links (${OWNED}, provider text not null, subject text not null, primary key (provider, subject))`,
    'create index gatehouse_links_account on gatehouse_links (account_id)',
    `create table gatehouse_store (collection text not null, id text not null, value text not null,
      expires_at double precision not null, primary key (collection, id))`,
    'create index gatehouse_store_expiry on gatehouse_store (expires_at)',
  ],
  [
    'alter table gatehouse_accounts add column email_proved_at double precision',
    'alter table gatehouse_accounts add column email_claimed integer not null default 0',
    'alter table gatehouse_accounts add column unproved_keys text',
    'alter table gatehouse_accounts add column keys_void_before double precision not null default 0',
    'alter table gatehouse_accounts add column changing_until double precision not null default 0',
    'alter table gatehouse_links add column is_proved integer not null default 0',
    'update gatehouse_accounts set email_claimed = 1 where email_verified = 1',
    `update gatehouse_links set is_proved = 1
      where account_id in (select id from gatehouse_accounts where email_verified = 1)`,
    rekeyAddresses,
  ],
  [
    'alter table gatehouse_accounts add column pending_email text',
    `create table gatehouse_passkeys (id text primary key, ${OWNED}, name text not null, public_key text not null,
      counter double precision not null, transports text not null, is_proved integer not null,
      created_at double precision not null, used_at double precision)`,
    'create index gatehouse_passkeys_account on gatehouse_passkeys (account_id)',
  ],
];

/** Any fixed number will do for PostgreSQL's advisory lock. */
const LOCK = 7_204_311_999;
const MISSING_TABLE = /^42P01|no such table/;
const NO_PRIVILEGE = '42501';

async function versionOf(db: Kysely<Tables>): Promise<number> {
  const rows = await db.selectFrom('gatehouse_schema').select('version').execute();
  const version = Math.max(0, ...rows.map((row) => row.version));
  if (version <= MIGRATIONS.length) return version;
  throw new RangeError(
    `The database has schema version ${version}, but this express-gatehouse knows only ${MIGRATIONS.length}. Upgrade it.`,
  );
}

/** In one transaction under a lock, so that of processes that start together one does it all. */
export async function migrate(pool: Kysely<Tables>, isPostgres: boolean): Promise<void> {
  // A current schema needs neither a lock nor the right to create tables.
  const found = await versionOf(pool).catch((error: unknown) => {
    if (
      !MISSING_TABLE.test(
        `${String((error as NodeJS.ErrnoException).code)} ${(error as Error).message}`,
      )
    )
      throw error;
  });
  if (found === MIGRATIONS.length) return;

  await pool.connection().execute(async (db) => {
    const run = (statement: string): Promise<unknown> => kysely().sql.raw(statement).execute(db);
    // Under a stricter isolation, it would not see what the process before it has made.
    await run(isPostgres ? 'begin isolation level read committed' : 'begin immediate');
    try {
      if (isPostgres) await run(`select pg_advisory_xact_lock(${LOCK})`);
      await run('create table if not exists gatehouse_schema (version integer primary key)');
      const version = await versionOf(db);
      for (const [position, statements] of [...MIGRATIONS.entries()].slice(version)) {
        for (const step of statements) await (typeof step === 'string' ? run(step) : step(db));
        await db
          .insertInto('gatehouse_schema')
          .values({ version: position + 1 })
          .execute();
      }
      await run('commit');
    } catch (error) {
      await run('rollback').catch(() => undefined);
      if ((error as NodeJS.ErrnoException).code !== NO_PRIVILEGE) throw error;
      throw new Error(
        `Its tables must be made or upgraded, and this role may not do that (${(error as Error).message}). Open it once with a role that has CREATE and owns the tables.`,
        { cause: error },
      );
    }
  });
}
