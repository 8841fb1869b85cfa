import { isDeepStrictEqual } from 'node:util';
import type { Kysely } from 'kysely';
import { HttpError } from '../../errors/http-error';
import { measured } from '../../metrics';
import type { Database, Reader } from '../../sql/database';
import { kysely } from '../../sql/kysely';
import { matching } from '../../sql/matching';
import type { AccountRow, Tables } from '../../sql/tables';
import { batchesOf } from '../../stores/batches';
import { isStorable } from '../../values';
import { joinedExtras, type Extras } from '../extras';
import type { AccountRecord, AccountSummary } from '../record';
import type { AccountKey, AccountRepository } from '../repository';
import { keyOf } from '../rules';
import {
  linkOf,
  ownedRowsOf,
  passkeyOf,
  rowOf,
  summaryOf,
  type LinkValues,
  type OwnedTable,
  type PasskeyValues,
} from './rows';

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

const ACCOUNTS = 'gatehouse_accounts';
/** With `account_id`, these name a row. */
const KEYS: Record<OwnedTable, readonly string[]> = {
  gatehouse_grants: ['kind', 'name'],
  gatehouse_recovery_codes: ['hash'],
  gatehouse_links: ['provider', 'subject'],
  gatehouse_passkeys: ['id'],
  gatehouse_extras: [],
};
const UNIQUE_VIOLATION = /^23505|UNIQUE constraint failed/;

/** Accounts in our own tables. One statement reads a whole record, so it is never half of two. */
export class SqlAccounts implements AccountRepository {
  private readonly summaries: string;
  private readonly summaryById: Reader;
  private readonly records: string;

  constructor(private readonly database: Database) {
    const rowsIn = (table: OwnedTable, columns: string, order?: string): string =>
      `(select ${database.listOf(columns, order)} from ${table} where account_id = a.id)`;
    // SQLite reads them from the primary key, in this order, and sorting again is slow.
    const grantOrder = database.engine.name === 'sqlite' ? undefined : 'name, kind';
    const summary = [...COLUMNS, rowsIn('gatehouse_grants', 'kind, name', grantOrder)];
    const credentials = [
      rowsIn('gatehouse_recovery_codes', 'hash', 'hash'),
      rowsIn('gatehouse_links', 'provider, subject, is_proved', 'provider, subject'),
      rowsIn(
        'gatehouse_passkeys',
        'id, name, public_key, counter, transports, is_proved, created_at, used_at',
        'created_at, id',
      ),
      `coalesce((select value from gatehouse_extras where account_id = a.id), 'null')`,
    ];
    const selecting = (columns: string[]): string =>
      `select ${columns.map((each, position) => `${each} as c${position}`).join(', ')} from ${ACCOUNTS} a`;
    this.summaries = selecting(summary);
    this.summaryById = database.readerOf(`${ACCOUNTS} a`, summary.join(', '));
    this.records = selecting([...summary, ...credentials]);
  }

  async find(key: AccountKey): Promise<AccountRecord | undefined> {
    const [condition, ...parameters] = conditionFor(key);
    const values =
      parameters.every(isStorable) &&
      (await measured('accounts', 'get', () =>
        this.database.readRow(`${this.records} where ${condition}`, ...parameters),
      ));
    return values ? recordIn(values) : undefined;
  }

  async findSummary(id: string): Promise<AccountSummary | undefined> {
    const values =
      isStorable(id) && (await measured('accounts', 'get', () => this.summaryById(id)));
    return values ? summaryIn(values) : undefined;
  }

  async list(
    after: { id: string } | string,
    limit: number,
    search: string,
  ): Promise<AccountSummary[]> {
    const afterKey =
      typeof after === 'string' ? after : (await this.findSummary(after.id))?.nameKey;
    if (afterKey === undefined) throw HttpError.notFound('No such account');
    const [matches, values] = this.matching(search);
    // With a search, `|| ''` keeps the planner from walking the names' index, which is slower than a scan.
    const order = search ? `name_key || ''` : 'name_key';
    const page = `select id from ${ACCOUNTS} where ${matches} and ${order} > $${values.length + 1}
      order by ${order} limit $${values.length + 2}`;
    const rows = await this.rowsOf(`${this.summaries} where id in (${page}) order by name_key`, [
      ...values,
      afterKey,
      limit,
    ]);
    return rows.map(summaryIn);
  }

  async count(search: string): Promise<number> {
    const [matches, values] = this.matching(search);
    const [row] = await this.rowsOf(`select count(*) from ${ACCOUNTS} where ${matches}`, values);
    return Number(row?.[0]);
  }

  /** No LIKE, so that no character is a wildcard. */
  private matching(search: string): [condition: string, values: string[]] {
    if (!search) return ['true', []];
    const find = this.database.engine.name === 'sqlite' ? 'instr' : 'strpos';
    // A database may fold only A to Z, so a display name is also tried as typed, and with a capital.
    const lower = search.toLowerCase();
    const capital = lower.replace(/(?<=^|\s)./gu, (letter) => letter.toUpperCase());
    return [
      `(id = $1 or ${find}(display_name, $1) > 0 or ${find}(name_key, $2) > 0 or ${find}(email_key, $3) > 0
        or ${find}(lower(email), $3) > 0 or ${find}(lower(display_name), $3) > 0 or ${find}(display_name, $4) > 0)`,
      [search, keyOf(search) || search, lower, capital],
    ];
  }

  private async rowsOf(sql: string, values: unknown[]): Promise<unknown[][]> {
    const query = kysely().CompiledQuery.raw(sql, values);
    const { rows } = await this.database.run((db) => db.executeQuery<object>(query));
    return rows.map((row): unknown[] => Object.values(row));
  }

  insert(record: AccountRecord): Promise<AccountRecord | 'clash'> {
    return this.write(async (db) => {
      await db.insertInto(ACCOUNTS).values(rowOf(record)).execute();
      await writeOwnedRows(db, undefined, record);
      return record;
    }).catch((error: unknown) => this.ifStored(record, error));
  }

  /** Compares whole records. A version number would not do, because format version 2 would not raise it. */
  commit(before: AccountRecord, after: AccountRecord): Promise<'done' | 'stale' | 'clash'> {
    const { id, ...row } = rowOf(after);
    return this.write(async (db) => {
      // This locks the row.
      await db
        .updateTable(ACCOUNTS)
        .set((is) => ({ stamp: is.ref('stamp') }))
        .where('id', '=', id)
        .execute();
      const {
        rows: [present],
      } = await db.executeQuery<object>(
        kysely().CompiledQuery.raw(`${this.records} where id = $1`, [id]),
      );
      if (!present || !isDeepStrictEqual(recordIn(Object.values(present)), before)) return 'stale';
      await db.updateTable(ACCOUNTS).set(row).where('id', '=', id).execute();
      await writeOwnedRows(db, before, after);
      return 'done';
    }).catch((error: unknown) => this.ifStored(after, error).then(() => 'done' as const));
  }

  async delete(id: string): Promise<void> {
    await this.write((db) => db.deleteFrom(ACCOUNTS).where('id', '=', id).execute()).catch(
      async (error: unknown) => {
        if (await this.findSummary(id)) throw error;
      },
    );
  }

  /** A write whose answer was lost may have been applied, and must then not be called a failure. */
  private async ifStored(record: AccountRecord, error: unknown): Promise<AccountRecord> {
    const stored = await this.find({ id: record.id }).catch(() => undefined);
    if (stored && isDeepStrictEqual(inOneOrder(stored), inOneOrder(record))) return record;
    throw error;
  }

  private write<Result>(work: (db: Kysely<Tables>) => Promise<Result>): Promise<Result | 'clash'> {
    const commit = (db: Kysely<Tables>): Promise<Result | 'clash'> =>
      db
        .transaction()
        .execute(work)
        .catch((error: unknown) => {
          const { code, message } = error as NodeJS.ErrnoException;
          if (UNIQUE_VIOLATION.test(`${String(code)} ${message}`)) return 'clash' as const;
          throw error;
        });
    return measured('accounts', 'write', () => this.database.run(commit));
  }
}

/** The database gives lists in an order of its own. */
const inOneOrder = (record: AccountRecord): unknown[] =>
  Object.entries(record)
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([, value]: [string, unknown]) => (Array.isArray(value) ? new Set(value) : value));

function conditionFor(key: AccountKey): [condition: string, ...parameters: string[]] {
  if ('id' in key) return ['id = $1', key.id];
  if ('nameKey' in key) return ['name_key = $1', key.nameKey];
  if ('emailKey' in key) return ['email_key = $1', key.emailKey];
  if ('passkeyId' in key)
    return ['id = (select account_id from gatehouse_passkeys where id = $1)', key.passkeyId];
  const { provider, subject } = key.link;
  return [
    'id = (select account_id from gatehouse_links where provider = $1 and subject = $2)',
    provider,
    subject,
  ];
}

function summaryIn(values: readonly unknown[]): AccountSummary {
  const row: Partial<Record<keyof AccountRow, unknown>> = {};
  COLUMNS.forEach((column, position) => (row[column] = values[position]));
  // Within a JSON answer it is already a list.
  const grants = values[COLUMNS.length];
  return summaryOf(
    row as AccountRow,
    (typeof grants === 'string' ? JSON.parse(grants) : grants) as never,
  );
}

function recordIn(values: readonly unknown[]): AccountRecord {
  const [codes, links, passkeys, extras] = values
    .slice(COLUMNS.length + 1)
    .map((text): unknown => JSON.parse(text as string)) as [
    [string][],
    LinkValues[],
    PasskeyValues[],
    Extras | null,
  ];
  return {
    ...summaryIn(values),
    recoveryHashes: codes.flat(),
    links: links.map(linkOf),
    ...joinedExtras(passkeys.map(passkeyOf), extras ?? undefined),
  };
}

/** Only the rows that differ, and in batches, because a statement takes only so many values. */
async function writeOwnedRows(
  db: Kysely<Tables>,
  before: AccountRecord | undefined,
  after: AccountRecord,
): Promise<void> {
  const [old, next] = [before && ownedRowsOf(before), ownedRowsOf(after)];
  for (const table of Object.keys(KEYS) as OwnedTable[]) {
    const notIn = (rows: readonly object[] = [], others: readonly object[] = []): object[] => {
      const known = new Set(others.map((row) => JSON.stringify(row)));
      return rows.filter((row) => !known.has(JSON.stringify(row)));
    };
    const namingColumns = (row: object): object =>
      Object.fromEntries(
        ['account_id', ...KEYS[table]].map((column) => [column, Reflect.get(row, column)]),
      );
    for (const rows of batchesOf(notIn(old?.[table], next[table])))
      await db
        .deleteFrom(table)
        .where((is) => is.or(rows.map((row) => matching<OwnedTable>(namingColumns(row))(is))))
        .execute();
    for (const rows of batchesOf(notIn(next[table], old?.[table])))
      await db
        .insertInto(table)
        .values(rows as never)
        .execute();
  }
}
