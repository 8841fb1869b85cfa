import { setImmediate as nextTurn } from 'node:timers/promises';
import { systemClock, type Clock } from '../clock';
import { warner } from '../logging';
import { checkOptions } from '../options/check';
import { kindOf, withCheckedIds } from './checked-store';
import type { Store } from './store';

export interface MemoryStoreOptions {
  /** The most entries of one kind; beyond it the one written longest ago goes. Default 100,000. */
  maxEntries?: number;
  clock?: Clock;
}

type Collection = Map<string, { value: string; expiresAt: number }>;

const SWEEP_INTERVAL = 60_000;
const SWEEP_SLICE = 5_000;
const warn = warner();

export const isMemoryStore = (store: object): boolean => kindOf(store) === 'memory';

/**
 * Keeps state in this process: for development, tests, and apps that can lose it at a restart.
 *
 * @example
 * app.use(sessionAuth({ secret, store: memoryStore({ maxEntries: 10_000 }) }));
 */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  checkOptions('memoryStore', options, { maxEntries: 'count', clock: 'function' });
  const { maxEntries = 100_000, clock = systemClock } = options;
  if (process.env.NODE_ENV === 'production') {
    warn(
      'memoryStore forgets everything at a restart and is not shared between processes. In production, pass a shared store as the "store" option.',
    );
  }

  // Each collection has its own bound, so a flood of login counters evicts no session.
  const collections = new Map<string, Collection>();
  let sweptAt = clock();

  function read(collection: string, id: string): string | undefined {
    const entry = collections.get(collection)?.get(id);
    return entry && entry.expiresAt > clock() ? entry.value : undefined;
  }

  /** In slices, so that a large store does not hold the event loop. */
  async function sweep(now: number): Promise<void> {
    sweptAt = now;
    let seen = 0;
    for (const entries of collections.values()) {
      for (const [id, { expiresAt }] of entries) {
        if (expiresAt <= now) entries.delete(id);
        if (++seen % SWEEP_SLICE === 0) await nextTurn();
      }
    }
  }

  return withCheckedIds('memory', {
    get: (collection, id) => Promise.resolve(read(collection, id)),

    swap(collection, id, expected, next) {
      if (read(collection, id) !== expected) return Promise.resolve(false);
      const now = clock();
      if (now - sweptAt >= SWEEP_INTERVAL) void sweep(now);

      const entries = collections.get(collection) ?? (new Map() as Collection);
      collections.set(collection, entries);
      // A Map keeps insertion order, so deleting first makes this entry the newest.
      entries.delete(id);
      if (next) entries.set(id, { value: next.value, expiresAt: now + next.ttl });
      if (entries.size > maxEntries) entries.delete(entries.keys().next().value as string);
      return Promise.resolve(true);
    },

    delete(collection, id) {
      collections.get(collection)?.delete(id);
      return Promise.resolve();
    },
  });
}
