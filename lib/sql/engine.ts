import { createHash } from 'node:crypto';
import type { Dialect } from 'kysely';
import { setupError } from '../options/check';

export type Parameter = string | number | null;

/** What differs between SQLite and PostgreSQL. */
export interface Engine {
  readonly name: 'sqlite' | 'postgres';
  readonly dialect: Dialect;
  /** Whether a failed query changed nothing, and may work if it is run again. */
  readonly isContention: (error: unknown) => boolean;
  /** Reads one row on this thread. Only for a database that never makes a reader wait. */
  readonly readNow?: (sql: string, parameters: readonly Parameter[]) => unknown[] | undefined;
}

/** Gives a statement the tables' real names. */
export type TableNamer = (sql: string) => string;

/** How long opening a database waits for another process that is doing the same. */
export const LOCK_WAIT = 5_000;

export function tableNamer(owner: string, prefix: unknown = ''): TableNamer {
  // PostgreSQL cuts a name at 63 bytes.
  if (typeof prefix !== 'string' || !/^[\w.:-]{0,24}$/.test(prefix))
    throw setupError(
      owner,
      `"prefix" must be at most 24 letters, digits or "_-.:", as in 'shop_'.`,
    );
  if (prefix === '') return (sql) => sql;
  // SQLite ignores the case of a table's name, so 'A' and 'a' would be one app.
  const hash =
    prefix === prefix.toLowerCase()
      ? ''
      : `${createHash('sha256').update(prefix).digest('hex').slice(0, 4)}_`;
  return (sql) => sql.replace(/"?\b(gatehouse_\w+)"?/g, `"${prefix}${hash}$1"`);
}

/** libsql aborts the whole process at a boolean or a list. */
export function checkParameters(parameters: readonly unknown[]): readonly Parameter[] {
  if (
    parameters.every(
      (value) => value === null || typeof value === 'string' || typeof value === 'number',
    )
  )
    return parameters;
  throw new TypeError('A query takes only text, numbers and null.');
}
