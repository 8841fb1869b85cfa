import { CompiledQuery } from 'kysely';
import { KEYS_VOID_BEFORE } from '../schemes/stored-keys';
import type { Database } from '../sql/database';
import type { AccountRow } from '../sql/tables';
import type { Account } from './options';
import { isStorable } from './rules';

/** An account with the secrets that its public form leaves out. */
export interface AccountRecord {
  readonly account: Account;
  readonly row: AccountRow;
}

export type GrantLists = Readonly<Record<'roles' | 'permissions', readonly string[]>>;

type KeyColumn = 'id' | 'name_key' | 'email_key';

export type AccountReader = (
  column: KeyColumn,
  value: string,
) => Promise<AccountRecord | undefined>;

const COLUMNS = [
  'id',
  'user_name',
  'name_key',
  'email',
  'email_key',
  'email_verified',
  'display_name',
  'password_hash',
  'stamp',
  'disabled',
  'second_factor',
  'totp_secret',
  'totp_pending',
  'totp_step',
  'created_at',
  'email_proved_at',
  'email_claimed',
  'unproved_keys',
  'keys_void_before',
  'changing_until',
  'pending_email',
] as const satisfies readonly (keyof AccountRow)[];

/** An account and its grants as one row, because `loadUser` runs on every request. */
function selectFrom({ engine }: Database): string {
  const pairs =
    engine === 'sqlite'
      ? 'json_group_array(json_array(kind, name) order by name)'
      : `coalesce(json_agg(json_build_array(kind, name) order by name), '[]')::text`;
  return `select ${COLUMNS.join(', ')}, (select ${pairs} from gatehouse_grants where account_id = a.id) as grants from gatehouse_accounts a`;
}

export function accountReader(database: Database): AccountReader {
  const by = (column: KeyColumn): string => `${selectFrom(database)} where ${column} = $1`;
  const statements = { id: by('id'), name_key: by('name_key'), email_key: by('email_key') };
  return async (column, value) => {
    const values = isStorable(value) && (await database.readRow(statements[column], value));
    return values ? recordOf(values) : undefined;
  };
}

export async function readPage(
  database: Database,
  afterKey: string,
  limit: number,
): Promise<Account[]> {
  const query = CompiledQuery.raw(
    `${selectFrom(database)} where name_key > $1 order by name_key limit $2`,
    [afterKey, limit],
  );
  const { rows } = await database.run((db) => db.executeQuery<object>(query));
  return rows.map((row) => recordOf(Object.values(row)).account);
}

function recordOf(values: readonly unknown[]): AccountRecord {
  const row: Partial<Record<keyof AccountRow, unknown>> = {};
  COLUMNS.forEach((column, position) => (row[column] = values[position]));
  const grants = { roles: [] as string[], permissions: [] as string[] };
  for (const [kind, name] of JSON.parse(values[COLUMNS.length] as string) as [
    keyof GrantLists,
    string,
  ][])
    grants[kind].push(name);
  return { row: row as AccountRow, account: accountOf(row as AccountRow, grants) };
}

export function accountOf(row: AccountRow, { roles, permissions }: GrantLists): Account {
  const account: Account = {
    id: row.id,
    userName: row.user_name,
    displayName: row.display_name,
    email: row.email,
    emailVerified: row.email_verified === 1,
    roles: [...new Set(roles)],
    permissions: [...new Set(permissions)],
    hasPassword: row.password_hash !== null,
    secondFactor: row.second_factor,
    disabled: row.disabled === 1,
    createdAt: new Date(row.created_at),
  };
  return row.keys_void_before
    ? Object.defineProperty(account, KEYS_VOID_BEFORE, { value: row.keys_void_before })
    : account;
}
