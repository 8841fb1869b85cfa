import { apiKey } from 'express-gatehouse';
import { randomUUID } from 'node:crypto';
import { eventually, times } from './servers';

/** What every `Store` must do. `open` gives the store under test. */
export function storeContract(open) {
  const entry = (value, ttl = 60_000) => ({ value, ttl });
  let store, id;
  beforeEach(() => {
    store = open();
    id = randomUUID();
  });

  test('an entry is absent until it is put, and again once it is deleted', async () => {
    expect(await store.get('a', id)).toBeUndefined();
    expect(await store.swap('a', id, undefined, entry('one'))).toBe(true);
    expect(await store.get('a', id)).toBe('one');
    await store.delete('a', id);
    await store.delete('a', id);
    expect(await store.get('a', id)).toBeUndefined();
  });

  test('a swap needs exactly the expected value', async () => {
    expect(await store.swap('a', id, 'one', entry('two'))).toBe(false);
    expect(await store.swap('a', id, '', entry('two'))).toBe(false);
    expect(await store.swap('a', id, undefined, undefined)).toBe(true);
    await store.swap('a', id, undefined, entry('one'));
    for (const wrong of [undefined, 'ONE', 'one ', '']) {
      expect(await store.swap('a', id, wrong, entry('two'))).toBe(false);
      expect(await store.swap('a', id, wrong, undefined)).toBe(false);
    }
    expect(await store.swap('a', id, 'one', entry('two'))).toBe(true);
    expect(await store.swap('a', id, 'two', undefined)).toBe(true);
    expect(await store.get('a', id)).toBeUndefined();
  });

  test.each([undefined, 'old'])('of 30 parallel swaps from %p, one wins', async (old) => {
    if (old) await store.swap('a', id, undefined, entry(old));
    const won = await times(30, (n) => store.swap('a', id, old, entry(`${n}`)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(await store.get('a', id)).toBe(`${won.indexOf(true)}`);
  });

  test('collections and ids that look alike stay apart', async () => {
    await store.swap('sessions', `a${id}`, undefined, entry('session'));
    expect(await store.get('a', `a${id}`)).toBeUndefined();
    expect(await store.get('sessions', `A${id}`)).toBeUndefined();
  });

  test.each([[undefined], [null], [true], [[true]], [{}], [7]])(
    'the id %j, which is not text, reaches no entry',
    async (odd) => {
      await store.swap(id, '7', undefined, entry('kept'));
      expect(await store.get(id, odd)).toBeUndefined();
      await store.delete(id, odd);
      await expect(store.swap(id, odd, 'kept', undefined)).rejects.toThrow('must be a string');
      expect(await store.get(id, '7')).toBe('kept');
    },
  );

  test('revoking an API key without naming it revokes nobody', async () => {
    const keys = apiKey({ store });
    const users = [`${id}-a`, `${id}-b`];
    for (const user of users) await keys.issue(user);
    for (const user of [...users, 'undefined']) expect(await keys.revoke(user)).toBe(false);
    for (const user of users) expect(await keys.list(user)).toHaveLength(1);
  });

  test('text comes back as it was put', async () => {
    const value = JSON.stringify({ text: `'"\\\0\r\n é 😀 %_`, big: 'x'.repeat(200_000) });
    const oddId = `${id}'; * {tag} é`;
    await store.swap('a', oddId, undefined, entry(value));
    expect(await store.get('a', oddId)).toBe(value);
    expect(await store.swap('a', oddId, value, entry('next'))).toBe(true);
  });

  test('many parallel reads each get their own entry', async () => {
    await times(300, (n) => n % 2 && store.swap('a', id + n, undefined, entry(`${n}`)));
    const expected = await times(300, (n) => (n % 2 ? `${n}` : undefined));
    expect(await times(300, (n) => store.get('a', id + n))).toEqual(expected);
  });

  test('an expired entry counts as none, and a swap sets a new lifetime', async () => {
    await store.swap('a', id, undefined, entry('one'));
    await store.swap('a', id, 'one', entry('two', 1));
    await eventually(async () => expect(await store.get('a', id)).toBeUndefined());
    expect(await store.swap('a', id, 'two', entry('three'))).toBe(false);
    expect(await store.swap('a', id, undefined, entry('three'))).toBe(true);
  });
}
