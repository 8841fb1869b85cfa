import { asError } from '../errors/recognise';
import { checkOptions, setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../options/duration';
import { batchedReads } from '../stores/batched-reads';
import { DEFAULT_TIMEOUT, withCheckedIds } from '../stores/checked-store';
import { SESSIONS, type Store } from '../stores/store';
import { ioredisConnection, isIoredis } from './ioredis';
import { nodeRedisConnection } from './node-redis';
import { sender } from './sender';

export interface RedisStoreOptions {
  /** A client, cluster or Sentinel client from `redis` 5 or later, or from ioredis. */
  client: object;
  /** Starts each session's key, as in connect-redis. Default `'sess:'`. */
  prefix?: string;
  /** The deadline of each call. Default `'1s'`. */
  timeout?: Duration;
}

const OWNER = 'redisStore';

/** A revocation writes to these. Nothing is added to them unless a session or token was stored first. */
const WRITTEN_WHEN_FULL = ['user-sessions', 'user-tokens', 'ended-logins'];

// A value is prefixed with "=", so that the empty string can stand for "no entry". A full Redis
// lets a script write once it has deleted, which is used where the entry does not grow, or must be written.
const SWAP = `local held = redis.call('GET', KEYS[1])
if (held and '=' .. held or '') ~= ARGV[1] then return 0 end
if ARGV[3] == '0' then redis.call('DEL', KEYS[1]) return 1 end
local reply = redis.pcall('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
if not reply.err then return 1 end
if not string.find(reply.err, 'OOM ') or (ARGV[4] == '0' and #ARGV[2] > #(held or '')) then return reply end
redis.call('DEL', KEYS[1])
redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3])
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
  const connection = (isIoredis(options.client) ? ioredisConnection : nodeRedisConnection)(
    OWNER,
    options.client,
  );
  // The other collections stay outside `prefix`, where connect-redis would take them for sessions.
  const others = `gatehouse:${prefix}`;
  const send = sender(
    connection,
    timeout,
    `+get +mget +set +del +eval +select ~${prefix}* ~${others}*`,
  );

  function keyOf(collection: string, id: string): string {
    if (collection !== SESSIONS) return `${others}${collection}:${id}`;
    // With a prefix such as '', a session id could spell the key of another collection.
    return (prefix + id).startsWith(others) ? `${others}${collection}:${id}` : prefix + id;
  }
  let refusesMany = false;
  /** A cluster behind one address, such as ElastiCache Serverless, shows itself only by refusing keys from two slots. */
  async function getMany(keys: string[]): Promise<(string | null)[]> {
    if (refusesMany) return Promise.all(keys.map((key) => connection.get(key)));
    return connection.getMany(keys).catch((error: unknown) => {
      if (!asError(error).message.includes('CROSSSLOT')) throw error;
      refusesMany = true;
      return getMany(keys);
    });
  }
  const read = connection.isCluster
    ? async (key: string): Promise<string | undefined> =>
        (await send(() => connection.get(key), key)) ?? undefined
    : batchedReads((keys) => send(() => getMany(keys)));

  return withCheckedIds('redis', {
    get: (collection, id) => read(keyOf(collection, id)),

    async swap(collection, id, expected, next) {
      const args = [
        expected === undefined ? '' : `=${expected}`,
        next?.value ?? '',
        String(next?.ttl ?? 0),
        WRITTEN_WHEN_FULL.includes(collection) ? '1' : '0',
      ];
      const key = keyOf(collection, id);
      return (await send(() => connection.run(SWAP, key, args), key)) === 1;
    },

    async delete(collection, id) {
      const key = keyOf(collection, id);
      await send(() => connection.delete(key), key);
    },
  });
}
