import { kindOf } from './checked-store';
import type { Store } from './store';

/** Half of a SQL pool, so that one user's many entries leave room for everyone else's requests. */
const AT_ONCE = 5;
const BATCH = 100;

/** As `Promise.all` over a `map`, a few at a time. A failure starts no more. */
export async function fewAtATime<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
  atOnce = AT_ONCE,
): Promise<Result[]> {
  const results: Result[] = [];
  for (const group of chunksOf(items, atOnce))
    results.push(...(await Promise.all(group.map(work))));
  return results;
}

/** Our own stores make one command of many reads. */
export const readsAtOnce = (store: Store): number => (kindOf(store) === 'custom' ? AT_ONCE : BATCH);

export const deleteAll = (
  store: Store,
  collection: string,
  ids: readonly string[],
): Promise<unknown> => fewAtATime(ids, (id) => store.delete(collection, id));

/** Runs the work in batches. If it records each finished batch, a second try goes on where the first failed. */
export const batchesOf = <Item>(items: readonly Item[]): Item[][] => chunksOf(items, BATCH);

function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  const count = Math.ceil(items.length / size);
  return Array.from({ length: count }, (_, n) => items.slice(n * size, (n + 1) * size));
}
