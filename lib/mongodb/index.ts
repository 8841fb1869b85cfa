import type { Db } from 'mongodb';
import { warner, type Logger } from '../logging';
import { checkOptions, refuseReplaced, setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../options/duration';
import { DEFAULT_TIMEOUT, withCheckedIds } from '../stores/checked-store';
import { SESSIONS, type Store } from '../stores/store';
import { isRecord } from '../values';
import { MongoEntries } from './entries';

export interface MongoStoreOptions {
  /** A `Db` of the official driver: `client.db()`, or `mongoose.connection.db` once it is connected. */
  db: object | undefined;
  /** Where the sessions are, as in connect-mongo. Default `'sessions'`. */
  collectionName?: string;
  /** The deadline of each call. Default `'1s'`. */
  timeout?: Duration;
  /** Receives warnings. Default: the console. */
  log?: Logger;
}

const OWNER = 'mongoStore';
const USE_DB = 'Pass db: client.db(), or mongoose.connection.db after await mongoose.connect(url).';

/** What to write in place of connect-mongo's options. */
const FROM_CONNECT_MONGO = {
  mongoUrl: USE_DB,
  client: USE_DB,
  clientPromise: USE_DB,
  ttl: 'Set the lifetimes on gatehouse() or sessionAuth().',
  stringify: 'Leave it out: sessions of both kinds are read.',
  crypto: 'Encrypted sessions cannot be read, so their users will have to log in again.',
};

/**
 * Keeps sessions, tokens and counters in MongoDB. Sessions are connect-mongo's documents.
 *
 * @example
 * const client = await MongoClient.connect(process.env.MONGODB_URL);
 * app.use(gatehouse({ secret, verify, store: mongoStore({ db: client.db() }) }));
 */
export function mongoStore(options: MongoStoreOptions): Store {
  refuseReplaced(OWNER, options, FROM_CONNECT_MONGO);
  checkOptions(OWNER, options, {
    db: 'parsed',
    collectionName: 'string',
    timeout: 'parsed',
    log: 'parsed',
  });
  const {
    db: given,
    collectionName = 'sessions',
    timeout: limit = `${DEFAULT_TIMEOUT}ms`,
    log,
  } = Object(options) as MongoStoreOptions;
  if (
    !isRecord(given) ||
    typeof given.collection !== 'function' ||
    typeof given.databaseName !== 'string'
  )
    throw setupError(OWNER, `"db" must be a Db of the mongodb package. ${USE_DB}`);
  const db = given as unknown as Db;
  if (db.writeConcern?.w === 0)
    throw setupError(
      OWNER,
      'with w=0, MongoDB does not say whether a write was made. Remove it from the URL.',
    );
  const timeout = milliseconds(OWNER, 'timeout', limit, { max: LONGEST_TIMER });
  const warn = warner(log);
  const sessions = new MongoEntries(db, collectionName, 'session', timeout, warn);
  // Apart from the sessions, where connect-mongo would count and list them.
  const others = new MongoEntries(db, `gatehouse_${collectionName}`, 'value', timeout, warn);
  const placeOf = (collection: string, id: string): [MongoEntries, string] =>
    collection === SESSIONS ? [sessions, id] : [others, `${collection}:${id}`];

  return withCheckedIds('mongodb', {
    get(collection, id) {
      const [entries, key] = placeOf(collection, id);
      return entries.get(key);
    },
    swap(collection, id, expected, next) {
      const [entries, key] = placeOf(collection, id);
      return entries.swap(key, expected, next);
    },
    delete(collection, id) {
      const [entries, key] = placeOf(collection, id);
      return entries.delete(key);
    },
  });
}
