import { ignoreActivity, memoryStore, requireAuth, requireRecentLogin } from 'express-gatehouse';
import request from 'supertest';
import {
  cookieOf,
  DAY,
  fakeClock,
  get,
  HOUR,
  logIn,
  MINUTE,
  NAVIGATION,
  post,
  SCRIPT,
  sessionApp,
} from '../../support/app';

function site(options = {}) {
  const clock = fakeClock();
  const app = sessionApp({
    // The store's own clock stands still, so only the server's check can end a session.
    session: { clock, store: memoryStore(), ...options },
    mount(app) {
      app.get('/poll', ignoreActivity(), requireAuth(), (req, res) => res.end());
      app.get('/email', requireRecentLogin('5m'), (req, res) => res.end());
      app.get('/login', (req, res) => (req.user ? res.redirect('/email') : res.send('form')));
    },
  });
  const after = (time, cookie, path = '/private') => (clock.advance(time), get(app, path, cookie));
  return { app, after };
}

test('by default a session ends after 30 idle minutes', async () => {
  const { app, after } = site();
  const cookie = await logIn(app);
  await after(29 * MINUTE, cookie).expect(200);
  await after(29 * MINUTE, cookie).expect(200);
  await after(30 * MINUTE, cookie).expect(401);
});

test('however active, it ends at the absolute timeout', async () => {
  const { app, after } = site({ idleTimeout: '1h', absoluteTimeout: '2h' });
  const cookie = await logIn(app);
  await after(50 * MINUTE, cookie).expect(200);
  await after(50 * MINUTE, cookie).expect(200);
  await after(20 * MINUTE, cookie).expect(401);
});

test('remember me outlasts both, up to rememberFor', async () => {
  const { app, after } = site({ rememberFor: '7d' });
  const cookie = await logIn(app, { rememberMe: true });
  await after(7 * DAY - HOUR, cookie).expect(200);
  await after(HOUR, cookie).expect(401);
});

test('polling does not keep a session alive', async () => {
  const { app, after } = site();
  const cookie = await logIn(app);
  await after(20 * MINUTE, cookie, '/poll').expect(200);
  await after(20 * MINUTE, cookie, '/poll').expect(401);
});

test("an expired session's data is gone with it", async () => {
  const { app, after } = site();
  const cookie = cookieOf(await request(app).post('/set/cart/full'));
  expect((await after(HOUR, cookie, '/session')).body.cart).toBeUndefined();
});

test('keepOnLogin carries the named keys over a login, but never to another user', async () => {
  const { app } = site({ keepOnLogin: ['cart'] });
  let cookie = cookieOf(await request(app).post('/set/cart/full'));
  await post(app, '/set/other/1', cookie);
  const seen = [];
  for (const username of ['member', 'member', 'admin']) {
    cookie = await logIn(app, { username }, { Cookie: cookie });
    const { cart, other } = (await get(app, '/session', cookie)).body;
    seen.push([cart, other]);
  }
  expect(seen).toEqual([
    ['full', undefined],
    ['full', undefined],
    [undefined, undefined],
  ]);
});

describe('requireRecentLogin', () => {
  test('leads an old login to a form, also on a page that sends signed-in users on, and then passes', async () => {
    const { app, after } = site();
    const cookie = await logIn(app);
    await after(4 * MINUTE, cookie, '/email').expect(200);
    const { headers } = await after(2 * MINUTE, cookie, '/email')
      .set(NAVIGATION)
      .expect(302);
    expect(headers.location).toBe('/login?returnUrl=%2Femail&prompt=login');
    await get(app, headers.location, cookie).expect(200, 'form');
    await get(app, '/private', cookie).expect(200);
    await get(app, '/email', await logIn(app, {}, { Cookie: cookie })).expect(200);
  });

  test('signals a script, which may replay', async () => {
    const { app, after } = site();
    await after(6 * MINUTE, await logIn(app), '/email')
      .set(SCRIPT)
      .expect(999)
      .expect('X-Login-Replay', '1');
  });
});
