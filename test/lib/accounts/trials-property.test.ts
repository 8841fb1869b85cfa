// Cuts, races and skewed clocks, over every step that `accountTrials` finds.
import fc from 'fast-check';
import { accountTrials } from '../../support/account-trials';
import { cookiesOf, PASSWORD } from '../../support/app';
import { describeEachDatabase } from '../../support/databases';

// The real Argon2 at its least cost, since each case makes an account and tries its passwords.
jest.mock('@node-rs/argon2', () => {
  const real = jest.requireActual('@node-rs/argon2');
  const [usual, least] = ['m=19456,t=2', 'm=8,t=1'];
  return {
    ...real,
    hash: async (password, options) =>
      (await real.hash(password, { ...options, memoryCost: 8, timeCost: 1 })).replace(least, usual),
    verify: (hash, password) => real.verify(hash.replace(usual, least), password),
  };
});

/** A seeded choice. `RUNS=1000` takes every case. */
function someOf(cases, usualCount) {
  const length = Math.min(cases.length, Number(process.env.RUNS ?? usualCount));
  const choice = fc.shuffledSubarray(cases, { minLength: length, maxLength: length });
  return fc.sample(choice, { seed: Number(process.env.SEED ?? 1), numRuns: 1 })[0];
}

const LONG = 1_800_000;
const same = (one, other) => JSON.stringify(one) === JSON.stringify(other);

/** A change that is refused at its commit has already marked the other logins, and that ends their tokens. */
const sameButForToken = (state, alone) =>
  same(state, alone) || same(state, { ...alone, getsIn: alone.getsIn.with(2, null) });

describeEachDatabase(({ fresh }) => {
  let trials;
  beforeAll(async () => (trials = await accountTrials(await fresh())), LONG);
  afterAll(() => trials.close());

  test('every route and call is tried', () => {
    expect(trials.neverSucceed).toEqual([]);
    expect(trials.steps.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['post /auth/password/reset', 'accounts.delete']),
    );
  });

  test(
    'after a cut before or after any write, trying again gives what one whole try gives',
    async () => {
      const { site, steps, newUser, stateOf, cutting } = trials;
      const cases = steps.flatMap((step) =>
        Array.from({ length: step.writes * 2 }, (_, n) => [
          step,
          n >> 1,
          n % 2 ? 'after' : 'before',
        ]),
      );
      const wrong = [];
      for (const [{ name, kind, run, state: expected }, position, when] of someOf(cases, 80)) {
        const user = await newUser(kind);
        const statuses = [await cutting(position, when, () => run(user))];
        if (statuses[0] >= 400) statuses.push(await run(user));
        // A registration whose login was cut is finished by logging in.
        if (statuses[1] === 409 && name.endsWith('/register')) {
          const login = { username: `renamed-${user.tag}`, password: PASSWORD };
          await site.call('/credentials', login, user.cookie).expect(200);
        }
        if (statuses[1] === 401) {
          const cookie = cookiesOf(await site.logIn(user.tag, PASSWORD));
          statuses.push(await run({ ...user, cookie }));
        }
        const state = await stateOf(user);
        if (!same(state, expected)) wrong.push({ name, position, when, statuses, state, expected });
      }
      expect(wrong.map((each) => JSON.stringify(each))).toEqual([]);
    },
    LONG,
  );

  test(
    'two changes at once give what one order or the other gives',
    async () => {
      const { newUser, stateOf } = trials;
      const steps = trials.steps.filter(({ changes }) => changes);
      const pairs = steps.flatMap((one, at) => steps.slice(at).map((other) => [one, other]));
      const userFor = (pair) => newUser(pair.find(({ kind }) => kind !== 'plain')?.kind ?? 'plain');
      async function inTurn(pair, order = pair) {
        const user = await userFor(pair);
        for (const { run } of order) await run(user);
        return stateOf(user);
      }
      const wrong = [];
      for (const [one, other] of someOf(pairs, 40)) {
        const user = await userFor([one, other]);
        const statuses = await Promise.all([one.run(user), other.run(user)]);
        const state = await stateOf(user);
        const isAnOrder =
          same(state, await inTurn([one, other])) ||
          same(state, await inTurn([other, one])) ||
          // One was refused, because the account had changed under it.
          (statuses[0] >= 400 && sameButForToken(state, await inTurn([one, other], [other]))) ||
          (statuses[1] >= 400 && sameButForToken(state, await inTurn([one, other], [one])));
        if (!isAnOrder || statuses.some((status) => status >= 500))
          wrong.push({ names: [one.name, other.name], statuses, state });
      }
      expect(wrong.map((each) => JSON.stringify(each))).toEqual([]);
    },
    LONG,
  );

  test.each([-20_000, 20_000])(
    'a step on a machine whose clock is off by %i ms gives the same',
    async (skew) => {
      const { site, steps, newUser, stateOf } = trials;
      for (const { name, kind, run, state } of steps.filter(({ changes }) => changes)) {
        const user = await newUser(kind);
        site.clock.advance(skew);
        await run(user);
        site.clock.advance(-skew);
        expect([name, await stateOf(user)]).toEqual([name, state]);
      }
    },
    LONG,
  );
});
