import type { UserId } from '../../identity';
import { checkOptions, setupError, textList } from '../../options/check';
import { isRecord, type Awaitable, type Nothing } from '../../values';

export const COLUMNS = [
  'userName',
  'displayName',
  'emailVerified',
  'disabled',
  'roles',
  'permissions',
  'links',
] as const;

export type UserColumn = (typeof COLUMNS)[number];

/** What `create` is given: the first three, and those in `columns`. */
export interface UserFields {
  email: string;
  passwordHash: string;
  authState: string;
  userName?: string;
  displayName?: string | null;
  emailVerified?: boolean;
  disabled?: boolean;
  roles?: string[];
  permissions?: string[];
  links?: string[];
}

/** `authState`, and only what else has changed. */
export type UserChanges = Pick<UserFields, 'authState'> & Partial<UserFields>;

/** Null means null or missing. */
export interface ExpectedUser {
  authState: string | null;
  email: string | null;
  passwordHash: string | null;
}

/** A row under our names. */
export interface ReadUser extends Partial<ExpectedUser> {
  id: UserId | bigint | { toJSON(): unknown };
  userName?: string | null;
  displayName?: string | null;
  emailVerified?: boolean | number | Date | null;
  disabled?: boolean | number | Date | null;
  roles?: readonly string[] | null;
  permissions?: readonly string[] | null;
  links?: readonly string[] | null;
  createdAt?: Date | null;
}

/** The app's own users table, to which it has added the nullable text column `authState`. */
export interface Users<Row extends object = object> {
  /** Nothing for a malformed id or a soft-deleted row. */
  findById(id: string): Awaitable<Row | Nothing>;
  /** Ignoring case. */
  findByEmail(email: string): Awaitable<Row | Nothing>;
  /** Writes `changes` only if the row still holds `expected`, in one statement, and says whether it did. */
  update(id: string, changes: UserChanges, expected: ExpectedUser): Awaitable<boolean>;
  /** Gives the new row. Without it, nobody can register. */
  create?(fields: UserFields): Awaitable<Row | Nothing>;
  /** Without it, no account can be deleted. */
  delete?(id: string): unknown;
  /** Needs the column `userName`. Without it, users go by their address. */
  findByName?(userName: string): Awaitable<Row | Nothing>;
  /** The row whose column `links` has this text. Outside providers need it. */
  findByLink?(link: string): Awaitable<Row | Nothing>;
  /** In order of id, from the row after that id. With `search`, those that have it in a name or the address. */
  list?(page: { search?: string; after?: string; limit: number }): Awaitable<readonly Row[]>;
  /** Without it, `accounts.count` reads every row, and the admin pages show no count. */
  count?(filter: { search?: string }): Awaitable<number | string>;
  /** Gives a row's values under our names. Default: the row itself. */
  read?(row: Row): ReadUser;
  /** Which of our other fields the table has. The rest is kept in `authState`. */
  columns?: readonly UserColumn[];
}

export const USERS_OWNER = 'openAccounts users';

export function checkUsersOption(users: Users | undefined): asserts users is Users {
  const is = 'function';
  const kinds = {
    findById: is,
    findByEmail: is,
    update: is,
    create: is,
    delete: is,
    findByName: is,
    findByLink: is,
    list: is,
    count: is,
    read: is,
    columns: 'parsed',
  } as const;
  // An instance of a class has its functions on the prototype, and fields of its own.
  const isInstance = isRecord(users) && !Object.hasOwn(users, 'findById') && 'findById' in users;
  const known = isInstance
    ? Object.fromEntries(Object.keys(kinds).map((name) => [name, users[name]]))
    : users;
  checkOptions(USERS_OWNER, known as Users | undefined, kinds, [
    'findById',
    'findByEmail',
    'update',
  ]);
  const columns = textList(USERS_OWNER, 'columns', users?.columns);
  if (!columns.every((name) => (COLUMNS as readonly string[]).includes(name)))
    throw setupError(
      USERS_OWNER,
      `"columns" may list only ${COLUMNS.join(', ')}. The other three are always used.`,
    );
  for (const [finder, column] of [
    ['findByName', 'userName'],
    ['findByLink', 'links'],
  ] as const)
    if (users?.[finder] && !columns.includes(column))
      throw setupError(USERS_OWNER, `"${finder}" searches a column. Add '${column}' to "columns".`);
}
