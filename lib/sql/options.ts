import type { Clock } from '../clock';
import type { OptionKinds } from '../options/check';
import type { Duration } from '../options/duration';

export interface DatabaseOptions {
  /** The path of a SQLite file, or a `postgres://` URL. Default `'gatehouse.sqlite'`. */
  database?: string;
  /** The deadline of each query. Default `'1s'`. */
  timeout?: Duration;
  clock?: Clock;
}

export const DATABASE_OPTIONS: OptionKinds<DatabaseOptions> = {
  database: 'string',
  timeout: 'parsed',
  clock: 'function',
};
