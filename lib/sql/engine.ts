import { createHash } from 'node:crypto';
import { setupError } from '../options/check';
import type { Awaitable } from '../values';

export type Parameter = string | number | null;

export interface Connection {
  /** Only PostgreSQL takes a list as a parameter. */
  execute(sql: string, parameters: readonly (Parameter | string[])[]): Awaitable<object[]>;
  /** Stops the statement that is running, if the database can. */
  cancel?(): void;
  release(): void;
}

/** What differs between SQLite and PostgreSQL. */
export interface Engine {
  readonly name: 'sqlite' | 'postgres';
  /** How many connections may be in use at once. */
  readonly places: number;
  /** @param isPatient For a migration, which no timeout of the pool's may stop. */
  connect(isPatient: boolean): Awaitable<Connection>;
  close(): Promise<void>;
  /** Whether a failed query changed nothing, and may work if it is run again. */
  readonly isContention: (error: unknown) => boolean;
  /** Reads one row on this thread. Only for a database that never makes a reader wait. */
  readonly readNow?: (sql: string, parameters: readonly Parameter[]) => unknown[] | undefined;
}

/** Gives a statement the tables' real names. */
export type TableNamer = (sql: string) => string;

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
