// Reads a row of the app's, and says what to write where its shape is wrong.
import { asUserId, findUserId, type UserId } from '../../identity';
import { listOf, setupError } from '../../options/check';
import { isList, isRecord, isThenable } from '../../values';
import { USERS_OWNER, type ExpectedUser, type UserColumn, type Users } from './options';

/** A row's values. A column that is not listed is absent. */
export interface Cells extends Readonly<ExpectedUser> {
  readonly row: object;
  readonly id: string;
  readonly createdAt: number;
  readonly userName?: string | null;
  readonly displayName?: string | null;
  readonly emailVerified?: boolean;
  readonly disabled?: boolean;
  readonly roles?: readonly string[];
  readonly permissions?: readonly string[];
  readonly links?: readonly string[];
}

/** Gives the value, or nothing if it is of another kind. */
type Kind = readonly [wanted: string, read: (value: unknown) => unknown];

const TEXT: Kind = [
  'text or null',
  (value) => (value === null || typeof value === 'string' ? value : undefined),
];
const FLAG: Kind = [
  'a boolean, 0 or 1, a date or null',
  (value) =>
    value === null ||
    value instanceof Date ||
    ['boolean', 'number', 'bigint'].includes(typeof value)
      ? Boolean(value)
      : undefined,
];
const listOfTexts = (wanted: string, pattern: RegExp): Kind => [
  wanted,
  (value) => {
    const list = value ?? [];
    return isList(list) && list.every((each) => typeof each === 'string' && pattern.test(each))
      ? [...list]
      : undefined;
  },
];
const NAMES = listOfTexts('a list of texts', /^/);

const KINDS: Record<keyof ExpectedUser | UserColumn, Kind> = {
  email: TEXT,
  passwordHash: TEXT,
  authState: TEXT,
  userName: TEXT,
  displayName: TEXT,
  emailVerified: FLAG,
  disabled: FLAG,
  roles: NAMES,
  permissions: NAMES,
  links: listOfTexts("a list of texts such as 'google:1234'", /^[^:]+:/),
};

/** A row that has one of these names in place of ours would look like a user who has no password or no second factor. */
const OTHER_NAMES: Partial<Record<string, readonly string[]>> = {
  passwordHash: ['password', 'password_hash', 'hashedPassword', 'hashed_password'],
  authState: ['auth_state'],
  userName: ['username', 'user_name'],
};

export function cellsOf(users: Users, source: keyof Users, row: unknown): Cells {
  const refuse = (problem: string): TypeError => setupError(USERS_OWNER, problem);
  if (isList(row))
    throw refuse(`"${source}" returned a list. Return one row, as in rows[0], or nothing.`);
  if (!isRecord(row))
    throw refuse(`"${source}" must return a row, and it returned a ${typeof row}.`);
  const fields: unknown = users.read ? users.read(row) : row;
  if (!isRecord(fields) || isThenable(fields))
    throw refuse(
      '"read" must return { id, email, passwordHash, authState } itself, and not a promise or nothing.',
    );
  const id = users.read ? asUserId(fields.id) : findUserId({ id: row.id, _id: row._id });
  if (id === undefined)
    throw refuse(
      `what "${source}" returned has no "id". Return the row itself, and not the query's result. If its key has another name, write read: (row) => ({ id: row.user_id, email, passwordHash, authState }).`,
    );

  const { createdAt } = fields;
  const cells: Record<string, unknown> = {
    row,
    id: String(id),
    createdAt: createdAt instanceof Date ? createdAt.getTime() || 0 : 0,
  };
  for (const name of ['email', 'passwordHash', 'authState', ...listOf(users.columns)] as const) {
    const [[wanted, read], value] = [KINDS[name], fields[name]];
    const other =
      value === undefined && !(name in fields) && OTHER_NAMES[name]?.find((each) => each in row);
    if (other)
      throw refuse(
        `the row has "${other}" and no "${name}". Write read: (row) => ({ ..., ${name}: row.${other} }), and map it back in "update" and "create".`,
      );
    cells[name] = read(value ?? null);
    if (cells[name] === undefined)
      throw refuse(
        `"${name}" must be ${wanted}. Change the column's type, or convert it in "read".`,
      );
  }
  return cells as unknown as Cells;
}

export const expectedOf = ({ authState, email, passwordHash }: ExpectedUser): ExpectedUser => ({
  authState,
  email,
  passwordHash,
});

/** The app may pass a bare `{ id }` for a user, at which its `read` may throw. */
export function idByRead(users: Users, user: object): UserId | undefined {
  try {
    return asUserId(users.read?.(user).id);
  } catch {
    return undefined;
  }
}
