import { authRoutes, jwtBearer, requireAuth } from 'express-gatehouse';
import session, { MemoryStore } from 'express-session';
import { Passport } from 'passport';
import {
  appWith,
  bearer,
  cookieOf,
  JWT,
  fakeClock,
  get,
  HOUR,
  logIn,
  post,
  SECRET,
  sessionApp,
  setCookieOf,
  USERS,
  verify,
} from '../../support/app';

import { listen } from '../../support/servers';

/** Before 0.5.1, `initialize` is not optional. */
const passportSession = (passport) =>
  globalThis.OLDEST_PEERS ? [passport.initialize(), passport.session()] : passport.session();
const ownMiddleware = () => session({ secret: 'short', resave: false, saveUninitialized: false });

describe.each([
  ['store', (clock) => sessionApp({ session: { clock, store: new MemoryStore() } })],
  [
    'middleware',
    (clock) => sessionApp({ session: { clock }, before: (app) => app.use(ownMiddleware()) }),
  ],
])("with the app's own express-session %s", (_, build) => {
  test('login, writes and logout work', async () => {
    const app = build();
    const cookie = await logIn(app);
    await post(app, '/set/cart/full', cookie);
    expect((await get(app, '/session', cookie)).body.cart).toBe('full');
    await get(app, '/private', cookie).expect(200);
    expect(setCookieOf(await post(app, '/auth/logout', cookie).expect(204))).toMatch(
      `${cookie.split('=')[0]}=;`,
    );
    await get(app, '/private', cookie).expect(401);
  });

  test('timeouts and the CSRF check apply', async () => {
    const clock = fakeClock();
    const app = build(clock);
    const cookie = await logIn(app);
    await post(app, '/private', cookie).set('Sec-Fetch-Site', 'cross-site').expect(403);
    clock.advance(HOUR);
    await get(app, '/private', cookie).expect(401);
  });

  test('logout everywhere says that it cannot work, instead of doing nothing', async () => {
    const app = build();
    await get(app, '/auth/sessions', await logIn(app)).expect(405);
    await expect(app.sessions.revokeAll('u1')).rejects.toThrow('store of its own');
  });
});

test("authRoutes works over the app's own express-session and Passport, without sessionAuth", async () => {
  const passport = new Passport();
  passport.serializeUser((user, done) => done(null, user.userName));
  passport.deserializeUser((name, done) => done(null, USERS[name]));
  const app = appWith((app) => {
    app.use(
      session({ secret: SECRET, resave: false, saveUninitialized: false }),
      passportSession(passport),
    );
    app.use('/auth', authRoutes({ verify }));
    app.get('/private', requireAuth(), (req, res) => res.json(req.identity.id));
  });
  const cookie = await logIn(app);
  await get(app, '/private', cookie).expect('"u1"');
  await post(app, '/auth/logout', cookie).expect(204);
  await get(app, '/private', cookie).expect(401);
});

test("the app's passport.session(), mounted after ours, restores no user that a token or a forced login has set aside", async () => {
  const passport = new Passport();
  passport.deserializeUser((user, done) => done(null, user));
  const app = sessionApp({
    mount: (app) =>
      app.use(jwtBearer({ ...JWT, optional: true }), passportSession(passport), (req, res) =>
        res.json(req.user?.id ?? null),
      ),
  });
  const cookie = await logIn(app);
  await get(app, '/other', cookie).set(bearer()).expect('"service"');
  await get(app, '/login?prompt=login', cookie).expect('null');
  await get(app, '/other', cookie).expect('"u1"');
});

test('a session in which Passport stored a name is revoked by the id', async () => {
  const app = sessionApp({
    session: { loadUser: (name) => USERS[name] },
    mount: (app) =>
      app.post('/old', (req, res) => res.json((req.session.passport = { user: 'member' }))),
  });
  const cookie = cookieOf(await post(app, '/old', ''));
  await get(app, '/private', cookie).expect(200);
  await app.sessions.revokeAll('u1');
  await get(app, '/private', cookie).expect(401);
});

test('a WebSocket upgrade gets its user, unless it comes from another origin', async () => {
  const app = sessionApp();
  const { server, url, close } = await listen(app);
  server.on('upgrade', (req, socket) =>
    app.sessions(req, {}, (error) =>
      socket.end(
        `HTTP/1.1 ${error?.status ?? 200} Done\r\nX-User: ${req.user?.id}\r\nContent-Length: 0\r\n\r\n`,
      ),
    ),
  );
  const cookie = await logIn(url);
  const upgrade = (Origin) =>
    get(url, '/socket', cookie).set({ Connection: 'Upgrade', Upgrade: 'websocket', Origin });
  await upgrade(url).expect(200).expect('X-User', 'u1');
  await upgrade('https://other.example').expect(403);
  await close();
});

test('a session that holds only an id, with no loadUser, is warned of once', async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const app = sessionApp({
    mount: (app) =>
      app.post('/old', (req, res) => res.json((req.session.passport = { user: 'u1' }))),
  });
  const cookie = cookieOf(await post(app, '/old', ''));
  for (const path of ['/private', '/private']) await get(app, path, cookie).expect(401);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('"loadUser"')]]);
  warn.mockRestore();
});

test.each([
  ['is followed', {}, 200],
  ['does not lift an idleTimeout that we were given', { idleTimeout: '15m' }, 401],
])("the maxAge of the app's own express-session %s", async (_, options, status) => {
  const clock = fakeClock();
  const own = { secret: SECRET, resave: false, saveUninitialized: false };
  const app = sessionApp({
    session: { clock, ...options },
    before: (app) => app.use(session({ ...own, cookie: { maxAge: 48 * HOUR } })),
  });
  const cookie = await logIn(app);
  clock.advance(20 * HOUR);
  await get(app, '/private', cookie).expect(status);
});
