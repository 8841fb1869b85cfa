import type * as ConnectRedis from 'connect-redis';
import { setupError } from '../options/check';
import { needPeers, peerNotLoaded } from '../peers';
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
  mGet(keys: string[]): Promise<(string | null)[]>;
  eval(script: string, call: { keys: string[]; arguments: string[] }): Promise<unknown>;
  sendCommand(args: string[]): Promise<unknown>;
  connect(): Promise<unknown>;
  destroy(): void;
  once(event: 'error', listener: () => void): unknown;
}

export function nodeRedisConnection(owner: string, given: unknown): RedisConnection {
  const problem = problemWith(given);
  if (problem) throw setupError(owner, `"client" ${problem}`);
  const client = given as Client;
  surviveErrors(client);
  const { RedisStore } = loadConnectRedis();
  // Its own `set` overwrites whatever is there, so writes go through a script instead.
  const entries = new RedisStore({
    client,
    prefix: '',
    serializer: { parse: (text) => text as never, stringify: String },
  });

  return {
    problem() {
      if (!client.isOpen) return 'The Redis client is closed. Call client.connect().';
      return client.isReady === false ? 'The Redis client is not connected' : undefined;
    },
    isCluster: 'masters' in client,
    get: (key) => entries.get(key) as Promise<string | null>,
    getMany: (keys) => client.mGet(keys),
    run: (script, key, args) => client.eval(script, { keys: [key], arguments: args }),
    delete: (key) => entries.destroy(key) as Promise<unknown>,
    reconnect: 'isWatching' in client ? (why) => reconnect(client, why) : undefined,
  };
}

function reconnect(client: Client, why: 'read-only' | 'silent'): void {
  const ignore = (): void => undefined;
  if (why === 'read-only') {
    // The server answers the app's waiting commands first, and then hangs up.
    client.sendCommand(['QUIT']).catch(ignore);
    // For a client that was told never to reconnect by itself.
    client.once('error', () => {
      if (!client.isOpen) setImmediate(() => void client.connect().catch(ignore));
    });
  } else if (!client.isPubSubActive) {
    // Not for a client with subscriptions, which this would drop.
    client.destroy();
    client.connect().catch(ignore);
  }
}

function problemWith(client: unknown): string | undefined {
  const wanted =
    'Pass createClient({ url }) from the "redis" package, version 5 or later, or an ioredis client.';
  if (isThenable(client)) return 'is a promise. Await it first.';
  if (!isRecord(client)) return `is not a client. ${wanted}`;
  const has = (method: string): boolean => typeof client[method] === 'function';
  if (!['mGet', 'eval', 'withTypeMapping', 'listenerCount'].every(has))
    return `is not a client that the store can drive. ${wanted}`;

  const { useReplicas } = (client._options ?? {}) as { useReplicas?: boolean };
  if (
    useReplicas ||
    client.clientSideCache ||
    (has('getMasterNode') && sentinelReadsReplicas(client))
  )
    return READS_STALE_DATA;
  const { typeMapping = {} } = (client._commandOptions ?? {}) as { typeMapping?: object };
  return Object.keys(typeMapping).length > 0
    ? 'has a type mapping, but the store needs its replies as text. Pass one without.'
    : undefined;
}

/** A Sentinel client hides its options, but `duplicate` hands them to its constructor. */
function sentinelReadsReplicas(client: object): boolean {
  class OptionsOnly {
    constructor(readonly options: { replicaPoolSize?: number }) {}
  }
  const standIn = Object.create(
    Object.create(client, { constructor: { value: OptionsOnly } }) as object,
  ) as {
    duplicate(): OptionsOnly;
  };
  return (standIn.duplicate().options.replicaPoolSize ?? 0) > 0;
}

function loadConnectRedis(): typeof ConnectRedis {
  needPeers('express-gatehouse/redis', ['connect-redis']);
  try {
    return require('connect-redis') as typeof ConnectRedis;
  } catch (cause) {
    throw peerNotLoaded('connect-redis', cause);
  }
}
