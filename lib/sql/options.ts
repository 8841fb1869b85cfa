import type { Clock } from '../clock';
import type { OptionKinds } from '../options/check';
import type { Duration } from '../options/duration';

export interface DatabaseOptions {
  /** The path of a SQLite file, or a `postgres://` URL. Default `'gatehouse.sqlite'`. */
  database?: string;
  /** Starts the name of each table, as in `'shop_'`, so that two apps can share a database. */
  prefix?: string;
  /** The deadline of each query. Default `'1s'`. */
  timeout?: Duration;
  clock?: Clock;
}

export const DATABASE_OPTIONS: OptionKinds<DatabaseOptions> = {
  database: 'string',
  prefix: 'parsed',
  timeout: 'parsed',
  clock: 'function',
};
