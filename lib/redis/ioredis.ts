import { setupError } from '../options/check';
import { isRecord } from '../values';
import {
  READS_STALE_DATA,
  surviveErrors,
  type ErrorEmitter,
  type RedisConnection,
} from './connection';

/** The part of an ioredis client or cluster that the store drives. */
interface Client extends ErrorEmitter {
  readonly status: string;
  readonly isCluster: boolean;
  readonly options: { scaleReads?: unknown; role?: string; readOnly?: boolean };
  get(key: string): Promise<string | null>;
  mget(keys: string[]): Promise<(string | null)[]>;
  eval(script: string, keyCount: number, ...args: string[]): Promise<unknown>;
  del(key: string): Promise<unknown>;
  disconnect(): void;
  connect(): Promise<void>;
  refreshSlotsCache(): void;
  once(event: 'end', listener: () => void): unknown;
  on(event: 'error' | 'close' | '-node', listener: () => void): unknown;
}

export function isIoredis(client: unknown): boolean {
  return isRecord(client) && typeof client.defineCommand === 'function';
}

export function ioredisConnection(owner: string, given: unknown): RedisConnection {
  const client = given as Client;
  const { scaleReads = 'master', role, readOnly } = client.options;
  if (scaleReads !== 'master' || role === 'slave' || readOnly)
    throw setupError(owner, `"client" ${READS_STALE_DATA}`);
  surviveErrors(client);
  let losses = 0;
  client.on('close', () => losses++);
  client.on('-node', () => losses++);

  return {
    problem() {
      const { status } = client;
      if (status === 'end') return 'The Redis client is closed. Call client.connect().';
      // Nobody awaits its first connection, so until then a command may wait for it.
      return status === 'ready' || losses === 0 ? undefined : 'The Redis client is not connected';
    },
    isCluster: client.isCluster,
    get: (key) => client.get(key),
    getMany: (keys) => client.mget(keys),
    async run(script, key, args) {
      const before = losses;
      // With `stringNumbers`, a number arrives as text.
      const result = Number(await client.eval(script, 1, key, ...args));
      // ioredis sends an unanswered command again, so "no" may mean that the first one had worked.
      if (result !== 1 && losses !== before)
        throw new Error('The connection to Redis was lost during a write');
      return result;
    },
    delete: (key) => client.del(key),
    findNodes: client.isCluster ? () => client.refreshSlotsCache() : undefined,
    reconnect: client.isCluster ? undefined : () => reconnect(client),
  };
}

/** Not its own reconnection, which would send the app's unanswered commands a second time. */
function reconnect(client: Client): void {
  client.once('end', () => setImmediate(() => void client.connect().catch(() => undefined)));
  client.disconnect();
}
