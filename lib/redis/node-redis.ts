import { setupError } from '../options/check';
import { isRecord, isThenable } from '../values';

/** The part of a `redis` client that the store drives. */
export interface RedisClient {
  readonly isOpen: boolean;
  /** Older cluster clients have none. */
  readonly isReady?: boolean;
  mGet(keys: string[]): Promise<(string | null)[]>;
  eval(script: string, call: { keys: string[]; arguments: string[] }): Promise<unknown>;
  on(event: 'error', listener: () => void): unknown;
  listenerCount(event: 'error'): number;
}

export function checkedClient(owner: string, given: unknown): RedisClient {
  const problem = problemWith(given);
  if (problem) throw setupError(owner, `"client" ${problem}`);
  const client = given as RedisClient;
  // Without a listener, a lost connection would end the process. Failed calls are logged as 503s.
  if (client.listenerCount('error') === 0) client.on('error', () => undefined);
  return client;
}

function problemWith(client: unknown): string | undefined {
  const wanted = 'Pass createClient({ url }) from the "redis" package, version 5 or later.';
  if (isThenable(client)) return 'is a promise. Await it first.';
  if (!isRecord(client)) return `is not a client. ${wanted}`;
  const has = (method: string): boolean => typeof client[method] === 'function';
  if (has('defineCommand')) return `is from ioredis, which connect-redis does not drive. ${wanted}`;
  if (!['mGet', 'eval', 'withTypeMapping', 'listenerCount'].every(has)) {
    return `is not a client that connect-redis can drive. ${wanted}`;
  }

  const { useReplicas } = (client._options ?? {}) as { useReplicas?: boolean };
  if (useReplicas || client.clientSideCache) {
    return 'reads from replicas or from a cache, where a session could outlive its logout. Pass one that reads from the master.';
  }
  const { typeMapping = {} } = (client._commandOptions ?? {}) as { typeMapping?: object };
  return Object.keys(typeMapping).length > 0
    ? 'has a type mapping, but the store needs its replies as text. Pass one without.'
    : undefined;
}
