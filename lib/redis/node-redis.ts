import { setupError } from '../options/check';
import { needPeers } from '../peers';
import { isRecord, isThenable } from '../values';
import {
  READS_STALE_DATA,
  surviveErrors,
  type ErrorEmitter,
  type RedisConnection,
} from './connection';

/** The part of a client from the `redis` package that the store drives. */
interface Client extends ErrorEmitter {
  readonly isOpen: boolean;
  /** Older cluster clients have none. */
  readonly isReady?: boolean;
  readonly isPubSubActive?: boolean;
  get(key: string): Promise<string | null>;
  del(key: string): Promise<unknown>;
  mGet(keys: string[]): Promise<(string | null)[]>;
  eval(script: string, call: { keys: string[]; arguments: string[] }): Promise<unknown>;
  /** A cluster takes the key to route by first, and it and Sentinel then whether a replica may answer. */
  sendCommand(...args: unknown[]): Promise<unknown>;
  connect(): Promise<unknown>;
  destroy(): void;
  once(event: 'error', listener: () => void): unknown;
}

interface ReadOptions {
  readonly useReplicas?: boolean;
  readonly replicaPoolSize?: number;
}

/** One key from each third of a cluster's slots. */
const SPREAD_KEYS = ['a', 'b', 'c'];

const isSentinel = (client: object): boolean => 'getMasterNode' in client;
const ignore = (): void => undefined;

export function nodeRedisConnection(owner: string, given: unknown): RedisConnection {
  const problem = problemWith(given);
  if (problem) throw setupError(owner, `"client" ${problem}`);
  const client = given as Client;
  surviveErrors(client);
  // The store shares connect-redis's keys but never loads it: from 11 on, `require` cannot.
  needPeers('express-gatehouse/redis', ['connect-redis'], { mayBeMissing: true });

  return {
    problem() {
      if (!client.isOpen) return 'The Redis client is closed. Call client.connect().';
      return client.isReady === false ? 'The Redis client is not connected' : undefined;
    },
    isCluster: 'masters' in client,
    get: (key) => client.get(key),
    // Version 5's Sentinel client does not show whether it reads from replicas, so it is told not to.
    getMany:
      isSentinel(client) && !('duplicate' in client)
        ? (keys) => client.sendCommand(false, ['MGET', ...keys]) as Promise<(string | null)[]>
        : (keys) => client.mGet(keys),
    run: (script, key, args) => client.eval(script, { keys: [key], arguments: args }),
    delete: (key) => client.del(key),
    findNodes: 'masters' in client ? (key) => findNodes(client, key) : undefined,
    reconnect: 'isWatching' in client ? (why) => reconnect(client, why) : undefined,
  };
}

function reconnect(client: Client, why: 'read-only' | 'silent'): void {
  if (why === 'read-only') {
    // The server answers the app's waiting commands first, and then hangs up.
    client.sendCommand(['QUIT']).catch(ignore);
    // For a client that was told never to reconnect by itself.
    client.once('error', () => {
      setImmediate(() => {
        if (!client.isOpen) client.connect().catch(ignore);
      });
    });
  } else if (!client.isPubSubActive) {
    // Not for a client with subscriptions, which this would drop.
    client.destroy();
    client.connect().catch(ignore);
  }
}

/** The client reloads its map of the cluster only when a node answers MOVED, so a key is sent to the wrong nodes. */
function findNodes(client: Client, key: string): void {
  for (const route of SPREAD_KEYS) client.sendCommand(route, false, ['GET', key]).catch(ignore);
}

function problemWith(client: unknown): string | undefined {
  const wanted =
    'Pass createClient({ url }) from the "redis" package, version 5 or later, or an ioredis client.';
  if (isThenable(client)) return 'is a promise. Await it first.';
  if (!isRecord(client)) return `is not a client. ${wanted}`;
  const has = (method: string): boolean => typeof client[method] === 'function';
  if (!['mGet', 'eval', 'withTypeMapping', 'listenerCount'].every(has))
    return `is not a client that the store can drive. ${wanted}`;

  const { useReplicas, replicaPoolSize = 0 } = hiddenOptionsOf(client);
  if (useReplicas || replicaPoolSize > 0 || client.clientSideCache) return READS_STALE_DATA;
  const { typeMapping = {} } = (client._commandOptions ?? {}) as { typeMapping?: object };
  return Object.keys(typeMapping).length > 0
    ? 'has a type mapping, but the store needs its replies as text. Pass one without.'
    : undefined;
}

/** A cluster or Sentinel client hides its options, but `duplicate` hands them to its constructor. */
function hiddenOptionsOf(client: Record<string, unknown>): ReadOptions {
  if (isRecord(client._options)) return client._options;
  if (!('duplicate' in client) || !('masters' in client || isSentinel(client))) return {};
  class OptionsOnly {
    constructor(readonly options: ReadOptions) {}
  }
  const standIn = Object.create(
    Object.create(client, { constructor: { value: OptionsOnly } }) as object,
  ) as {
    duplicate(): OptionsOnly;
  };
  return standIn.duplicate().options;
}
