import { randomUUID } from 'node:crypto';
import type { Kysely, SelectQueryBuilder } from 'kysely';
import type { Clock } from '../clock';
import { ValidationException } from '../errors/exceptions';
import { randomToken } from '../random';
import type { Database } from '../sql/database';
import type { AccountRow, Tables } from '../sql/schema';
import type { Account } from './options';
import { isPrintable, keyOf } from './rules';

/** An account with the secrets that its public form leaves out. */
export interface AccountRecord {
  readonly account: Account;
  readonly row: AccountRow;
}

export interface Link {
  readonly provider: string;
  readonly subject: string;
}

export type GrantLists = Readonly<Record<'roles' | 'permissions', readonly string[]>>;
type NewRow = Pick<
  AccountRow,
  'user_name' | 'email' | 'email_verified' | 'display_name' | 'password_hash'
>;

const ACCOUNTS = 'gatehouse_accounts';
const KINDS = ['roles', 'permissions'] as const;

class Taken extends Error {}

/** The account tables. It checks nothing and tells nobody. */
export class Directory {
  private readonly run: Database['run'];

  constructor(
    database: Database,
    private readonly clock: Clock,
  ) {
    this.run = database.run;
  }

  byId(id: string): Promise<AccountRecord | undefined> {
    return this.one('id', id);
  }

  byEmail(email: string): Promise<AccountRecord | undefined> {
    return this.one('email_key', keyOf(email));
  }

  byLogin(nameOrEmail: string): Promise<AccountRecord | undefined> {
    const key = keyOf(nameOrEmail);
    return this.one(key.includes('@') ? 'email_key' : 'name_key', key);
  }

  async byLink({ provider, subject }: Link): Promise<AccountRecord | undefined> {
    const link = await this.run((db) =>
      db
        .selectFrom('gatehouse_links')
        .select('account_id')
        .where((is) => is.and({ provider, subject }))
        .executeTakeFirst(),
    );
    return link && this.byId(link.account_id);
  }

  async page(afterName: string, limit: number): Promise<Account[]> {
    const record = await this.run((db) =>
      withGrants(
        db,
        db
          .selectFrom(ACCOUNTS)
          .selectAll()
          .where('name_key', '>', keyOf(afterName))
          .orderBy('name_key')
          .limit(limit),
      ),
    );
    return record.map(({ account }) => account);
  }

  /** The database decides who gets a name, so parallel attempts make one account. */
  async insert(given: NewRow, grants: GrantLists, link?: Link): Promise<AccountRecord> {
    const row: AccountRow = {
      ...given,
      id: randomUUID(),
      name_key: keyOf(given.user_name),
      email_key: given.email && keyOf(given.email),
      stamp: randomToken(16),
      disabled: 0,
      second_factor: null,
      totp_secret: null,
      totp_pending: null,
      totp_step: 0,
      created_at: this.clock(),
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
      userName: await this.one('name_key', row.name_key),
      email: row.email && (await this.byEmail(row.email)),
    };
    const fields = Object.entries(clashes).flatMap(([name, clash]) => (clash ? [name] : []));
    const errors = (fields.length > 0 ? fields : ['userName']).map((fieldName) => ({
      errorCode: 'AlreadyExists',
      fieldName,
      message: `${fieldName} is already in use`,
    }));
    throw new ValidationException(errors, { status: 409 });
  }

  /** Changes the row only if it still has the values in `where`, and says whether it did. */
  async update(
    where: Partial<AccountRow> & { id: string },
    changes: Partial<AccountRow>,
  ): Promise<boolean> {
    const rows = await this.run((db) =>
      db
        .updateTable(ACCOUNTS)
        .set(changes)
        .where((is) => is.and(where))
        .returning('id')
        .execute(),
    );
    return rows.length > 0;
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

  /** With no provider, all of them. */
  async unlink(id: string, provider?: string): Promise<void> {
    await this.run((db) =>
      db
        .deleteFrom('gatehouse_links')
        .where((is) => is.and({ account_id: id, provider }))
        .execute(),
    );
  }

  private async one(
    column: 'id' | 'name_key' | 'email_key',
    value: string,
  ): Promise<AccountRecord | undefined> {
    // An app may pass on a request's JSON as it is, and libsql aborts the process at a boolean.
    if (typeof value !== 'string' || !isPrintable(value)) return undefined;
    const [record] = await this.run((db) =>
      withGrants(db, db.selectFrom(ACCOUNTS).selectAll().where(column, '=', value)),
    );
    return record;
  }
}

/** In one query, because `loadUser` runs on every request. */
async function withGrants(
  db: Kysely<Tables>,
  accounts: SelectQueryBuilder<Tables, typeof ACCOUNTS, AccountRow>,
): Promise<AccountRecord[]> {
  const joined = await db
    .selectFrom(accounts.as('a'))
    .leftJoin('gatehouse_grants as g', 'g.account_id', 'a.id')
    .selectAll('a')
    .select(['g.kind', 'g.name'])
    .orderBy('a.name_key')
    .orderBy('g.name')
    .execute();
  const byId = new Map<string, { row: AccountRow; roles: string[]; permissions: string[] }>();
  for (const { kind, name, ...row } of joined) {
    const entry = byId.get(row.id) ?? { row, roles: [], permissions: [] };
    byId.set(row.id, entry);
    if (kind && name) entry[kind].push(name);
  }
  return [...byId.values()].map(({ row, ...grants }) => ({ row, account: accountOf(row, grants) }));
}

function accountOf(row: AccountRow, { roles, permissions }: GrantLists): Account {
  return {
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
    .values({ account_id: id, provider, subject })
    .onConflict((conflict) => conflict.doNothing())
    .returning('account_id')
    .execute();
  return made.length > 0;
}
