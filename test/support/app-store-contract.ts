import request from 'supertest';
import { cookieOf, fakeClock, gate, get, logIn, MINUTE, post, sessionApp } from './app';

function site(store) {
  const [clock, slow] = [fakeClock(), gate()];
  const app = sessionApp({
    session: { clock, store },
    mount: (app) => app.get('/slow', (req, res) => slow.wait().then(() => res.send('read'))),
  });
  async function duringSlowRead(cookie, meanwhile) {
    const reading = get(app, '/slow', cookie).then(({ text }) => text);
    await slow.reached;
    await meanwhile();
    slow.open();
    expect(await reading).toBe('read');
  }
  return { app, clock, duringSlowRead };
}

/** What must hold on any express-session store. */
export function appStoreTests(newStore) {
  test('reads keep the session alive', async () => {
    const { app, clock } = site(await newStore());
    const cookie = await logIn(app);
    for (let visit = 0; visit < 3; visit++) {
      clock.advance(20 * MINUTE);
      await get(app, '/private', cookie).expect(200);
    }
  });

  test('a slow read does not undo a logout', async () => {
    const { app, clock, duringSlowRead } = site(await newStore());
    const cookie = await logIn(app);
    clock.advance(2 * MINUTE);
    await duringSlowRead(cookie, () => post(app, '/auth/logout', cookie).expect(204));
    await get(app, '/private', cookie).expect(401);
  });

  test.each([
    ['a login', (app) => logIn(app)],
    ['a new anonymous session', async (app) => cookieOf(await request(app).post('/set/cart/1'))],
  ])('a slow read does not undo a write to %s', async (_, begin) => {
    const { app, clock, duringSlowRead } = site(await newStore());
    const cookie = await begin(app);
    clock.advance(2 * MINUTE);
    await duringSlowRead(cookie, () => post(app, '/set/cart/2', cookie));
    expect((await get(app, '/session', cookie)).body.cart).toBe('2');
  });

  test('a login, a write, a timeout and a logout work', async () => {
    const { app, clock } = site(await newStore());
    const [cookie, idle] = [await logIn(app), await logIn(app)];
    await post(app, '/set/cart/full', cookie).expect(200);
    expect((await get(app, '/session', cookie)).body.cart).toBe('full');
    await post(app, '/auth/logout', cookie).expect(204);
    await get(app, '/private', cookie).expect(401);
    clock.advance(31 * MINUTE);
    await get(app, '/private', idle).expect(401);
  });
}
