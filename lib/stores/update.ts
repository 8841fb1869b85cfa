import { setTimeout as sleep } from 'node:timers/promises';
import { HttpError } from '../errors/http-error';
import type { Entry, Store } from './store';

export const UNCHANGED = Symbol('unchanged');

/** Gives the new entry, `undefined` to delete it, or `UNCHANGED`. It may run more than once. */
export type Change = (current: string | undefined) => Entry | undefined | typeof UNCHANGED;

interface Update {
  readonly change: Change;
  readonly resolve: (value: string | undefined) => void;
  readonly reject: (error: unknown) => void;
}

const MAX_WAITING = 10_000;
const MAX_ATTEMPTS = 100;
const MAX_BACKOFF = 20;

const queuesByStore = new WeakMap<Store, Map<string, Update[]>>();

/**
 * Changes one entry atomically, and gives its value as that change left it. Changes to an entry
 * that pile up in this process go out as one swap, so only processes ever contend with each other.
 *
 * @param likely What the entry probably holds, which saves reading it first.
 */
export function update(
  store: Store,
  collection: string,
  id: string,
  change: Change,
  likely?: string,
): Promise<string | undefined> {
  const queues = queuesByStore.get(store) ?? new Map<string, Update[]>();
  queuesByStore.set(store, queues);
  const key = `${collection}:${id}`;

  async function drain(queue: Update[]): Promise<void> {
    queues.set(key, queue);
    while (queue.length > 0) {
      const batch = queue.splice(0);
      try {
        likely = await commit(store, collection, id, batch, likely);
      } catch (error) {
        // Fail the queued updates too, or each would wait for a deadline of its own.
        for (const { reject } of [...batch, ...queue.splice(0)]) reject(error);
      }
    }
    queues.delete(key);
  }

  return new Promise((resolve, reject) => {
    const queue = queues.get(key);
    if (!queue) void drain([{ change, resolve, reject }]);
    else if (queue.length < MAX_WAITING) queue.push({ change, resolve, reject });
    else reject(HttpError.serviceUnavailable('Too many changes wait for the same entry'));
  });
}

async function commit(
  store: Store,
  collection: string,
  id: string,
  batch: readonly Update[],
  likely: string | undefined,
): Promise<string | undefined> {
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    if (attempt > 2) await sleep(Math.random() * Math.min(attempt, MAX_BACKOFF));
    const isGuess = attempt === 0 && likely !== undefined;
    const current = isGuess ? likely : await store.get(collection, id);
    const { next, value, settle } = apply(batch, current);
    // "Nothing to change" only holds for a value that was really read.
    if (next === UNCHANGED ? !isGuess : await store.swap(collection, id, current, next)) {
      settle();
      return value;
    }
  }
  throw HttpError.serviceUnavailable('Too many processes are changing the same entry');
}

function apply(
  batch: readonly Update[],
  current: string | undefined,
): { next: ReturnType<Change>; value: string | undefined; settle: () => void } {
  let next: ReturnType<Change> = UNCHANGED;
  let value = current;
  const endings = batch.map(({ change, resolve, reject }) => {
    try {
      const result = change(value);
      if (result !== UNCHANGED) [next, value] = [result, result?.value];
      return resolve.bind(undefined, value);
    } catch (error) {
      return reject.bind(undefined, error);
    }
  });
  return { next, value, settle: () => endings.forEach((end) => end()) };
}
