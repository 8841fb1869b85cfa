import type { Clock } from '../clock';
import type { OptionKinds } from '../options/check';
import type { Duration } from '../options/duration';

/** A `Pool` of the pg package. */
export interface PgPool {
  readonly totalCount: number;
  connect(): Promise<unknown>;
}

export interface DatabaseOptions {
  /** The path of a SQLite file, a `postgres://` URL, or your own pg Pool. Default `'gatehouse.sqlite'`. */
  database?: string | PgPool;
  /** For a URL: the most connections. Default 10. */
  pool?: { max?: number };
  /** With `false`, tables that are missing or old are refused. Run `npx express-gatehouse migrate` first. */
  migrate?: boolean;
  /** Starts the name of each table, as in `'shop_'`, so that two apps can share a database. */
  prefix?: string;
  /** The deadline of each query. Default `'1s'`. */
  timeout?: Duration;
  clock?: Clock;
}

export const DATABASE_OPTIONS: OptionKinds<DatabaseOptions> = {
  database: 'parsed',
  pool: 'parsed',
  migrate: 'boolean',
  prefix: 'parsed',
  timeout: 'parsed',
  clock: 'function',
};
