import { setTimeout as sleep } from 'node:timers/promises';
import { randomToken } from '../random';
import { boundedStore } from '../stores/checked-store';
import { SESSIONS, type Entry, type Store } from '../stores/store';
import { atOnce, rulesOf } from './rules';

const OWNER = 'checkStore';
const CHECKS = 'gatehouse-check';
/** Some stores count in whole seconds. */
const EXPIRES_WITHIN = 2_500;

const entry = (value: string, ttl = 60_000): Entry => ({ value, ttl });

/**
 * Tests a store of your own, and rejects with the rule that it breaks. It leaves no entry behind.
 *
 * @example
 * test('the store works', () => checkStore(store));
 */
export async function checkStore(store: Store): Promise<void> {
  boundedStore(OWNER, store);
  const rule = rulesOf(OWNER);
  const id = `check_${randomToken(12)}`;
  const lookalikes = [id.toUpperCase(), `${id} `, id.replace('_', '-'), `${id}'"%:é`];
  const get = async (): Promise<unknown> => store.get(CHECKS, id);
  const swap = async (expected: string | undefined, next?: Entry): Promise<unknown> =>
    store.swap(CHECKS, id, expected, next);
  const puts = async (expected: string | undefined, next?: Entry): Promise<boolean> =>
    (await swap(expected, next)) === true && (await get()) === next?.value;

  try {
    await rule(
      '"get" must give undefined where there is no entry.',
      async () => (await get()) === undefined,
    );
    await rule(
      '"swap" must return false where it expects a value and there is no entry.',
      async () =>
        (await swap('one', entry('two'))) === false &&
        (await swap('', entry('two'))) === false &&
        (await get()) === undefined,
    );
    await rule(
      '"swap" must store the entry and return true where it expects none and there is none.',
      async () => (await puts(undefined)) && puts(undefined, entry('one')),
    );
    await rule(
      '"swap" must return false, and change nothing, unless the entry is exactly what it expects.',
      async () => {
        for (const wrong of [undefined, 'two', 'ONE', 'one ', ''])
          if ((await swap(wrong, entry('two'))) !== false || (await swap(wrong)) !== false)
            return false;
        return (await get()) === 'one';
      },
    );
    await rule('"swap" must return true also where the new value is the old one.', () =>
      puts('one', entry('one')),
    );
    await rule(
      'Collections and ids that look alike must stay apart, in letter case too.',
      async () => {
        for (const other of lookalikes) {
          if ((await store.get(CHECKS, other)) !== undefined) return false;
          if (!(await store.swap(CHECKS, other, undefined, entry('other')))) return false;
        }
        return (await store.get(SESSIONS, id)) === undefined && (await get()) === 'one';
      },
    );
    const large = JSON.stringify(`'"\\ é 😀 %_ ${'x'.repeat(200_000)}`);
    await rule('A value must come back as it was stored, also at 200 kB.', () =>
      puts('one', entry(large)),
    );
    await rule('"swap" must remove the entry where the next one is undefined.', () => puts(large));
    await rule(
      '"swap" must be atomic: of several calls at once, exactly one returns true.',
      async () => {
        for (const round of ['first', 'second']) {
          const held = await store.get(CHECKS, id);
          const answers = await atOnce(20, (n) => swap(held, entry(`${round} ${n}`)));
          if (
            answers.filter(Boolean).length !== 1 ||
            (await get()) !== `${round} ${answers.indexOf(true)}`
          )
            return false;
        }
        return true;
      },
    );
    await rule('"delete" must remove the entry, and accept one that is gone.', async () => {
      await store.delete(CHECKS, id);
      await store.delete(CHECKS, id);
      return (await get()) === undefined;
    });
    await rule(
      'An entry must expire after the "ttl" of its last swap, in milliseconds, and then count as none.',
      async () => {
        await swap(undefined, entry('one'));
        await swap('one', entry('two', 50));
        const deadline = performance.now() + EXPIRES_WITHIN;
        while ((await get()) !== undefined && performance.now() < deadline) await sleep(25);
        return (await swap('two', entry('three'))) === false && puts(undefined, entry('three'));
      },
    );
  } finally {
    await Promise.allSettled([id, ...lookalikes].map(async (each) => store.delete(CHECKS, each)));
  }
}
