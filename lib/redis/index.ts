import type * as ConnectRedis from 'connect-redis';
import { checkOptions, setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../options/duration';
import { needPeers, peerNotLoaded } from '../peers';
import { alreadyBounded, DEFAULT_TIMEOUT, inTime } from '../stores/checked-store';
import { SESSIONS, type Store } from '../stores/store';
import { checkedClient, type RedisClient } from './node-redis';

export interface RedisStoreOptions {
  /** From `createClient` or `createCluster` of the `redis` package, 5 or later. */
  client: object;
  /** Starts each session's key, as in connect-redis. Default `'sess:'`. */
  prefix?: string;
  /** The deadline of each call. Default `'1s'`. */
  timeout?: Duration;
}

const OWNER = 'redisStore';
/** A frozen server leaves its commands queued in the client; beyond this many, none is added. */
const MAX_OVERDUE = 1_000;
const MAX_BATCH = 256;

// A value is prefixed with "=", so that the empty string can stand for "no entry".
const SWAP = `local held = redis.call('GET', KEYS[1])
if (held and '=' .. held or '') ~= ARGV[1] then return 0 end
if ARGV[3] == '0' then redis.call('DEL', KEYS[1]) else redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3]) end
return 1`;

/**
 * Keeps sessions, tokens and counters in Redis. Sessions have connect-redis's keys and JSON.
 *
 * @example
 * const client = await createClient({ url: process.env.REDIS_URL }).connect();
 * app.use(sessionAuth({ secret, store: redisStore({ client }) }));
 */
export function redisStore(options: RedisStoreOptions): Store {
  checkOptions(OWNER, options, { client: 'parsed', prefix: 'parsed', timeout: 'parsed' }, [
    'client',
  ]);
  const { prefix = 'sess:', timeout: limit = `${DEFAULT_TIMEOUT}ms` } = options;
  if (typeof prefix !== 'string') throw setupError(OWNER, '"prefix" must be a string.');
  const timeout = milliseconds(OWNER, 'timeout', limit, { max: LONGEST_TIMER });
  const client = checkedClient(OWNER, options.client);
  const send = sender(client, timeout);

  // The other collections stay outside `prefix`, where connect-redis would take them for sessions.
  const keyOf = (collection: string, id: string): string =>
    collection === SESSIONS ? prefix + id : `gatehouse:${prefix}${collection}:${id}`;
  const { RedisStore } = loadConnectRedis();
  // Its own `set` overwrites whatever is there, so writes go through SWAP instead.
  const entries = new RedisStore({
    client,
    prefix: '',
    serializer: { parse: (text) => text as never, stringify: String },
  });
  const readOne = async (key: string): Promise<string | undefined> =>
    ((await send(() => entries.get(key))) as string | null) ?? undefined;
  // On a cluster, one command may not name keys from several slots.
  const read = 'masters' in client ? readOne : batched((keys) => send(() => client.mGet(keys)));

  return alreadyBounded({
    get: (collection, id) => read(keyOf(collection, id)),

    async swap(collection, id, expected, next) {
      const held = expected === undefined ? '' : `=${expected}`;
      const call = {
        keys: [keyOf(collection, id)],
        arguments: [held, next?.value ?? '', String(next?.ttl ?? 0)],
      };
      return (await send(() => client.eval(SWAP, call))) === 1;
    },

    async delete(collection, id) {
      await send(() => entries.destroy(keyOf(collection, id)));
    },
  });
}

function sender(
  client: RedisClient,
  timeout: number,
): <T>(command: () => Promise<T>) => Promise<T> {
  let overdue = 0;
  const countOverdue = (answer: Promise<unknown>): void => {
    overdue++;
    void answer.catch(() => undefined).then(() => overdue--);
  };

  return (command) =>
    inTime(
      timeout,
      () => {
        if (!client.isOpen) throw new Error('The Redis client is closed. Call client.connect().');
        // The client would queue the command until it has reconnected.
        if (client.isReady === false) throw new Error('The Redis client is not connected');
        if (overdue >= MAX_OVERDUE) throw new Error('Redis has stopped answering');
        return command();
      },
      countOverdue,
    );
}

/** The reads of one turn of the event loop share one command and one deadline. */
function batched(
  readAll: (keys: string[]) => Promise<(string | null)[]>,
): (key: string) => Promise<string | undefined> {
  let open: { keys: string[]; values: Promise<(string | null)[]> } | undefined;

  return (key) => {
    if (!open || open.keys.length === MAX_BATCH) {
      const keys: string[] = [];
      const values = new Promise<(string | null)[]>((resolve) => {
        setImmediate(() => {
          if (open?.keys === keys) open = undefined;
          resolve(readAll(keys));
        });
      });
      open = { keys, values };
    }
    const position = open.keys.push(key) - 1;
    return open.values.then((values) => values[position] ?? undefined);
  };
}

function loadConnectRedis(): typeof ConnectRedis {
  needPeers('express-gatehouse/redis', ['connect-redis']);
  try {
    return require('connect-redis') as typeof ConnectRedis;
  } catch (cause) {
    throw peerNotLoaded('connect-redis', cause);
  }
}
