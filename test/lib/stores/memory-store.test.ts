import { memoryStore } from 'express-gatehouse';
import { inProduction } from '../../support/app';
import { storeContract } from '../../support/store-contract';

describe('the store contract', () => storeContract(() => memoryStore()));

const put = (store, collection, id) =>
  store.swap(collection, id, undefined, { value: id, ttl: 60_000 });

test('beyond its bound the oldest entry goes, and only from the same collection', async () => {
  const store = memoryStore({ maxEntries: 2 });
  await put(store, 'sessions', 'kept');
  for (const id of ['a', 'b', 'c']) await put(store, 'counters', id);
  expect(await Promise.all(['a', 'b', 'c'].map((id) => store.get('counters', id)))).toEqual([
    undefined,
    'b',
    'c',
  ]);
  expect(await store.get('sessions', 'kept')).toBe('kept');
});

test('it warns once in production', () =>
  inProduction((warn) => {
    memoryStore();
    memoryStore();
    expect(warn.mock.calls).toEqual([[expect.stringContaining('memoryStore forgets everything')]]);
  }));
