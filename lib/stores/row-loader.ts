// The `loadUser` of accounts on the app's rows. The app changes those rows unseen, so every login needs a stamp and a check.
import { accountBehind, findUserId, standingFor, type LoadUser, type UserId } from '../identity';

export const ROWS = Symbol('rows');

export interface Rows {
  /** Gives the row a state if it has none. */
  readonly newStamp: (id: UserId) => Promise<string | undefined>;
  /** By the app's `read`. Nothing for an object that is no row. */
  readonly idOf: (row: object) => UserId | undefined;
}

type AnyLoader = LoadUser<never> | undefined;

const rowsOf = (loadUser: AnyLoader): Rows | undefined =>
  (loadUser as { [ROWS]?: Rows } | undefined)?.[ROWS];

export const loadsRows = (loadUser: AnyLoader): boolean => rowsOf(loadUser) !== undefined;

/** The stamp for a login or a key that the app makes by itself, if its users need one. */
export const newStampFor = (
  loadUser: AnyLoader,
  id: UserId,
): Promise<string | undefined> | undefined => rowsOf(loadUser)?.newStamp(id);

/** A row that the app has loaded by itself goes by the id that its `read` gives. */
export function noteRow(loadUser: AnyLoader, user: object): void {
  const id = rowsOf(loadUser)?.idOf(user);
  if (id !== undefined && String(id) !== String(findUserId(user))) standingFor({ id }, user);
}

/** The app's own `loadUser` takes the place of the usual one. With rows it runs after it, so that it cannot hide what the account says. */
export function loaderOver(usual: AnyLoader, own: AnyLoader): AnyLoader {
  if (!own || !loadsRows(usual) || loadsRows(own)) return own ?? usual;
  async function loadUser(id: never): Promise<object | undefined> {
    const row = await usual?.(id);
    const user = row && (await own?.(id));
    return user ? standingFor(accountBehind(row), user) : undefined;
  }
  return Object.assign(loadUser, { [ROWS]: rowsOf(usual) });
}
