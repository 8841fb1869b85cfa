import { randomUUID } from 'node:crypto';
import type { Kysely } from 'kysely';
import type { Clock } from '../clock';
import { emailKeyOf, twinKeyOf } from '../email-address';
import { ValidationException } from '../errors/exceptions';
import { randomToken } from '../random';
import type { Database } from '../sql/database';
import { matching } from '../sql/matching';
import type { AccountRow, Tables } from '../sql/tables';
import type { Account } from './options';
import {
  accountOf,
  accountReader,
  readPage,
  type AccountReader,
  type AccountRecord,
  type GrantLists,
} from './records';
import { asLookup, isStorable, keyOf, nameKeyOf } from './rules';

export interface Link {
  readonly provider: string;
  readonly subject: string;
}

export type AlsoChange = (db: Kysely<Tables>) => Promise<unknown>;
type Where = Partial<AccountRow> & { id: string };
type NewRow = Pick<
  AccountRow,
  'user_name' | 'email' | 'email_verified' | 'display_name' | 'password_hash'
>;

const ACCOUNTS = 'gatehouse_accounts';
const KINDS = ['roles', 'permissions'] as const;

class Taken extends Error {}

export const inUse = (fields: readonly string[]): ValidationException =>
  new ValidationException(
    fields.map((fieldName) => ({
      errorCode: 'AlreadyExists',
      fieldName,
      message: `${fieldName} is already in use`,
    })),
    { status: 409 },
  );

const UNIQUE_VIOLATION = /^23505|UNIQUE constraint failed/;

/** The account tables. It checks nothing and tells nobody. */
export class Directory {
  private readonly run: Database['run'];
  private readonly readAccount: AccountReader;

  constructor(
    private readonly database: Database,
    private readonly clock: Clock,
  ) {
    this.run = database.run;
    this.readAccount = accountReader(database);
  }

  byId(id: string): Promise<AccountRecord | undefined> {
    return this.readAccount('id', id);
  }

  async byEmail(email: string): Promise<AccountRecord | undefined> {
    const [key, twinKey] = [emailKeyOf(asLookup(email)), twinKeyOf(asLookup(email))];
    const twin = twinKey === key ? undefined : await this.readAccount('email_key', twinKey);
    return twin ?? this.readAccount('email_key', key);
  }

  byLogin(nameOrEmail: string): Promise<AccountRecord | undefined> {
    const key = keyOf(asLookup(nameOrEmail));
    return key.includes('@') ? this.byEmail(nameOrEmail) : this.readAccount('name_key', key);
  }

  async byLink({ provider, subject }: Link): Promise<AccountRecord | undefined> {
    if (!isStorable(subject)) return undefined;
    const link = await this.run((db) =>
      db
        .selectFrom('gatehouse_links')
        .select('account_id')
        .where(matching({ provider, subject }))
        .executeTakeFirst(),
    );
    return link && this.byId(link.account_id);
  }

  page(afterName: string, limit: number): Promise<Account[]> {
    return readPage(this.database, nameKeyOf(asLookup(afterName)).replaceAll('\0', ''), limit);
  }

  /** The database decides who gets a name, so parallel attempts make one account. */
  async insert(given: NewRow, grants: GrantLists, link?: Link): Promise<AccountRecord> {
    const row: AccountRow = {
      ...given,
      id: randomUUID(),
      name_key: nameKeyOf(given.user_name),
      email_key: given.email && emailKeyOf(given.email),
      stamp: randomToken(16),
      disabled: 0,
      second_factor: null,
      totp_secret: null,
      totp_pending: null,
      totp_step: 0,
      created_at: this.clock(),
      email_proved_at: null,
      email_claimed: given.email_verified,
      unproved_keys: null,
      keys_void_before: 0,
      changing_until: 0,
      pending_email: null,
    };
    const isMade = await this.run((db) =>
      db
        .transaction()
        .execute(async (step) => {
          const made = await step
            .insertInto(ACCOUNTS)
            .values(row)
            .onConflict((conflict) => conflict.doNothing())
            .returning('id')
            .execute();
          if (made.length === 0 || (link && !(await addLink(step, row.id, link))))
            throw new Taken();
          await addGrants(step, row.id, grants);
          return true;
        })
        .catch((error: unknown) =>
          error instanceof Taken ? false : Promise.reject(error as Error),
        ),
    );
    if (isMade) return { row, account: accountOf(row, grants) };

    const clashes = {
      userName: await this.readAccount('name_key', row.name_key),
      email: row.email && (await this.byEmail(row.email)),
    };
    const fields = Object.entries(clashes).flatMap(([name, clash]) => (clash ? [name] : []));
    throw inUse(fields.length > 0 ? fields : ['userName']);
  }

  /**
   * Changes the row only if it still has the values in `where`, and says whether it did.
   *
   * @param also Further changes, in the same transaction.
   */
  update(where: Where, changes: Partial<AccountRow>, also?: AlsoChange): Promise<boolean> {
    return this.run((db) => change(db, where, changes, also));
  }

  /** As `update`, for a name or an address. If another account has it, that is a 409 about `fieldName`. */
  async updateUnique(
    fieldName: string,
    where: Where,
    changes: Partial<AccountRow>,
    also?: AlsoChange,
  ): Promise<boolean> {
    const outcome = await this.run((db) =>
      change(db, where, changes, also).catch((error: unknown) => {
        const { code, message } = error as NodeJS.ErrnoException;
        if (!UNIQUE_VIOLATION.test(`${String(code)} ${message}`)) throw error;
      }),
    );
    if (outcome === undefined) throw inUse([fieldName]);
    return outcome;
  }

  async delete(id: string): Promise<void> {
    await this.run((db) => db.deleteFrom(ACCOUNTS).where('id', '=', id).execute());
  }

  async grant(id: string, grants: GrantLists): Promise<void> {
    await this.run((db) => addGrants(db, id, grants));
  }

  async ungrant(id: string, grants: GrantLists): Promise<void> {
    const rows = grantRows(id, grants);
    await this.run((db) =>
      db
        .deleteFrom('gatehouse_grants')
        .where((is) => is.or(rows.map((row) => is.and(row))))
        .execute(),
    );
  }

  link(id: string, link: Link): Promise<boolean> {
    return this.run((db) => addLink(db, id, link));
  }

  links(id: string): Promise<Link[]> {
    return this.run((db) =>
      db
        .selectFrom('gatehouse_links')
        .select(['provider', 'subject'])
        .where('account_id', '=', id)
        .execute(),
    );
  }

  async unlink(id: string, provider: string): Promise<void> {
    await this.run((db) =>
      db
        .deleteFrom('gatehouse_links')
        .where(matching({ account_id: id, provider }))
        .execute(),
    );
  }
}

function change(
  db: Kysely<Tables>,
  where: Where,
  changes: Partial<AccountRow>,
  also?: AlsoChange,
): Promise<boolean> {
  async function inStep(step: Kysely<Tables>): Promise<boolean> {
    const rows = await step
      .updateTable(ACCOUNTS)
      .set(changes)
      .where(matching(where))
      .returning('id')
      .execute();
    if (rows.length > 0) await also?.(step);
    return rows.length > 0;
  }
  return also ? db.transaction().execute(inStep) : inStep(db);
}

const grantRows = (id: string, grants: GrantLists): Tables['gatehouse_grants'][] =>
  KINDS.flatMap((kind) => grants[kind].map((name) => ({ account_id: id, kind, name })));

async function addGrants(db: Kysely<Tables>, id: string, grants: GrantLists): Promise<void> {
  const rows = grantRows(id, grants);
  if (rows.length > 0)
    await db
      .insertInto('gatehouse_grants')
      .values(rows)
      .onConflict((conflict) => conflict.doNothing())
      .execute();
}

async function addLink(
  db: Kysely<Tables>,
  id: string,
  { provider, subject }: Link,
): Promise<boolean> {
  const made = await db
    .insertInto('gatehouse_links')
    .values({
      account_id: id,
      provider,
      subject,
      is_proved: db.selectFrom(ACCOUNTS).select('email_verified').where('id', '=', id),
    })
    .onConflict((conflict) => conflict.doNothing())
    .returning('account_id')
    .execute();
  return made.length > 0;
}
