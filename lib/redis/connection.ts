/** What the store needs of a Redis client, from either library. */
export interface RedisConnection {
  /** Why a command cannot be sent now, if it cannot. The client would queue it until it has reconnected. */
  readonly problem: () => string | undefined;
  /** On a cluster, one command may not name keys from several slots. */
  readonly isCluster: boolean;
  readonly get: (key: string) => Promise<string | null>;
  readonly getMany: (keys: string[]) => Promise<(string | null)[]>;
  readonly run: (script: string, key: string, args: string[]) => Promise<unknown>;
  readonly delete: (key: string) => Promise<unknown>;
  /** Has a cluster client look for a new master, after a command for this key has failed. */
  readonly findNodes?: (key: string) => void;
  /** Connects to the same address again. Absent where the client follows a failover by itself. */
  readonly reconnect?: (why: 'read-only' | 'silent') => void;
}

export interface ErrorEmitter {
  on(event: 'error', listener: () => void): unknown;
  listenerCount(event: 'error'): number;
}

export const READS_STALE_DATA =
  'reads from replicas or from a cache, where a session could outlive its logout. Pass one that reads from the master.';

/** Without a listener, a lost connection would end the process. Failed calls are logged as 503s. */
export function surviveErrors(client: ErrorEmitter): void {
  if (client.listenerCount('error') === 0) client.on('error', () => undefined);
}
