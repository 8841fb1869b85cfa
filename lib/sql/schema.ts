import { rekeyAddresses } from './rekey-addresses';

const OWNED = 'account_id text not null references gatehouse_accounts (id) on delete cascade';

export type Step = string | typeof rekeyAddresses;

/** All that `openSqlStore` needs. It may be there before the rest. */
export const STORE_TABLE = [
  `create table if not exists gatehouse_store (collection text not null, id text not null, value text not null,
      expires_at double precision not null, primary key (collection, id))`,
  'create index if not exists gatehouse_store_expiry on gatehouse_store (expires_at)',
];

/**
 * Any schema below this is accepted, so a migration may only add tables, indexes, and columns
 * that are nullable or have a default. One that does more must take this version.
 */
export const FIRST_BREAKING_VERSION = 50;

/** Only ever add to this list. Each entry is one version, in SQL that both databases read. */
export const MIGRATIONS: readonly (readonly Step[])[] = [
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
    ...STORE_TABLE,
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
  [
    `create table if not exists gatehouse_extras (${OWNED}, value text not null, primary key (account_id))`,
  ],
];
