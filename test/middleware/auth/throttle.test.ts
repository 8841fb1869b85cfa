import {
  fakeClock,
  MINUTE,
  NAVIGATION,
  PASSWORD,
  postLogin,
  sessionApp,
  verify,
  watchAudit,
} from '../../support/app';
import { listen, statusCounts, times } from '../../support/servers';

const events = watchAudit();
let server;
afterEach(() => server.close());

async function site(throttle, check = verify) {
  const clock = fakeClock();
  const spy = jest.fn(check);
  server = await listen(sessionApp({ session: { clock }, routes: { verify: spy, throttle } }));
  const attempt = (password, from = '192.0.2.1', username = 'member') =>
    postLogin(server.url, { username, password }).set('X-Forwarded-For', from);
  return { clock, spy, attempt };
}

test('10 of 40 parallel guesses reach verify; then even the right password waits out the window', async () => {
  const { attempt, spy, clock } = await site();
  expect(statusCounts(await times(40, () => attempt('wrong')))).toEqual({ 401: 10, 429: 30 });
  await attempt(PASSWORD).expect(429).expect('Retry-After', '900');
  await attempt(PASSWORD)
    .set(NAVIGATION)
    .expect(303)
    .expect('Location', /error=too_many_attempts/);
  expect(spy).toHaveBeenCalledTimes(10);
  clock.advance(15 * MINUTE);
  await attempt(PASSWORD).expect(200);
});

test.each(['MEMBER', ' member ', 'mem ber', 'ｍember', 'mémber', 'member\u3164'])(
  'the spelling %p does not reset the count',
  async (name) => {
    const { attempt } = await site({ perAccountAndAddress: 1 });
    await attempt('wrong').expect(401);
    await attempt('wrong', '192.0.2.1', name).expect(429);
  },
);

test.each([
  ['2001:db8:0:1::1', '2001:db8:0:2::9'],
  ['192.0.2.1', '::ffff:192.0.2.1'],
  ['192.0.2.1:1000', '192.0.2.1:2000'],
])('%s and %s are one address', async (first, second) => {
  const { attempt } = await site({ perAccountAndAddress: 1 });
  await attempt('wrong', first).expect(401);
  await attempt('wrong', second).expect(429);
});

test('one attacker cannot lock the owner out', async () => {
  const { attempt } = await site();
  await times(150, () => attempt('wrong'));
  await attempt(PASSWORD, '192.0.2.2').expect(200);
});

test('guesses from many addresses are limited, but not where the owner has signed in', async () => {
  const { attempt } = await site({ perAccountAndAddress: 2, perAccount: 5 });
  await attempt(PASSWORD, '198.51.100.1').expect(200);
  expect(statusCounts(await times(8, (n) => attempt('wrong', `192.0.2.${n}`)))).toEqual({
    401: 5,
    429: 3,
  });
  await attempt(PASSWORD, '198.51.100.1').expect(200);
});

test('one address is limited across accounts, and its own login does not reset that', async () => {
  const { attempt } = await site({ perAddress: 3 });
  await times(2, (n) => attempt('wrong', undefined, `user${n}`).expect(401));
  await attempt(PASSWORD).expect(200);
  await attempt('wrong', undefined, 'user3').expect(401);
  await attempt('wrong', undefined, 'user4').expect(429);
});

test('a success clears the count, and many parallel successes all pass', async () => {
  const { attempt } = await site();
  await times(9, () => attempt('wrong'));
  expect(statusCounts(await times(25, () => attempt(PASSWORD)))).toEqual({ 200: 25 });
  expect(statusCounts(await times(10, () => attempt('wrong')))).toEqual({ 401: 10 });
});

test("an outage of the app's database counts against nobody", async () => {
  const { attempt } = await site({ perAccountAndAddress: 1 }, () =>
    Promise.reject(new Error('down')),
  );
  await attempt(PASSWORD).expect(500);
  await attempt(PASSWORD).expect(500);
});

test('a failure and a lockout are audit events', async () => {
  const { attempt } = await site({ perAccountAndAddress: 1 });
  await attempt('wrong').expect(401);
  await attempt('wrong').expect(429);
  expect(events).toMatchObject([
    { type: 'login-failed', method: 'password', ip: '192.0.2.1' },
    { type: 'lockout', method: 'password', ip: '192.0.2.1' },
  ]);
});

test.each(['one after another', 'all at once'])(
  'an office of 100 who each mistype once, %s, stays in',
  async (order) => {
    const { attempt } = await site(undefined, (id, password) => password === PASSWORD && { id });
    const mistype = (n) => attempt('typo', undefined, `user${n}`).expect(401);
    if (order === 'all at once') await times(100, mistype);
    for (let n = 0; n < 100; n++) {
      if (order !== 'all at once') await mistype(n);
      await attempt(PASSWORD, undefined, `user${n}`).expect(200);
    }
    await attempt(PASSWORD, undefined, 'a latecomer').expect(200);
  },
);

test('at an address that is over its limit, each name has one more try and no more', async () => {
  const { attempt } = await site({ perAddress: 3 });
  await times(3, (n) => attempt('wrong', undefined, `user${n}`));
  expect(statusCounts(await times(15, (n) => attempt('wrong', undefined, `user${n % 3}`)))).toEqual(
    { 401: 3, 429: 12 },
  );
});
