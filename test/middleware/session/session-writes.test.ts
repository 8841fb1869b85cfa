import compression from 'compression';
import flash from 'connect-flash';
import { asyncHandler, memoryStore } from 'express-gatehouse';
import request from 'supertest';
import {
  cookieOf,
  gate,
  get,
  logIn,
  post,
  postLogin,
  sessionApp,
  setCookieOf,
} from '../../support/app';

/** A store whose writes to sessions can be made to fail. */
function breakableStore() {
  const real = memoryStore();
  const guarded =
    (method) =>
    (collection, ...rest) =>
      store.isBroken && collection === 'sessions'
        ? Promise.reject(new Error('down'))
        : real[method](collection, ...rest);
  const store = {
    isBroken: false,
    get: real.get,
    swap: guarded('swap'),
    delete: guarded('delete'),
  };
  return store;
}

/** Starts a request that runs `change` on the session it loaded, but only once it is let go. */
async function slowRequest(change) {
  const slow = gate();
  const app = sessionApp({
    mount: (app, sessions) =>
      app.post(
        '/slow',
        asyncHandler(async (req, res) => {
          await slow.wait();
          await change(req, sessions);
          res.sendStatus(200);
        }),
      ),
  });
  const cookie = await logIn(app);
  await post(app, '/set/old/1', cookie);
  const response = post(app, '/slow', cookie).then((answer) => answer);
  await slow.reached;
  return { app, cookie, finish: () => (slow.open(), response) };
}

test('a request writes only the keys that it changed or deleted', async () => {
  const { app, cookie, finish } = await slowRequest(({ session }) => {
    delete session.old;
    session.slow = 'yes';
  });
  await post(app, '/set/fast/yes', cookie);
  await finish();
  const { body } = await get(app, '/session', cookie);
  expect([body.old, body.slow, body.fast]).toEqual([undefined, 'yes', 'yes']);
});

test.each([
  ['a change', ({ session }) => (session.late = 1), 200],
  [
    'save()',
    ({ session }) => new Promise((done) => Object.assign(session, { late: 1 }).save(done)),
    200,
  ],
  ['a longer cookie', ({ session }) => (session.cookie.maxAge = 60_000), 200],
  ['update()', (req, sessions) => sessions.update(req, 'late', () => 1), 401],
])('%s cannot bring back a session that was revoked meanwhile', async (_, change, status) => {
  const { app, cookie, finish } = await slowRequest(change);
  await app.sessions.revokeAll('u1');
  const response = await finish();
  expect([response.status, setCookieOf(response)]).toEqual([status, undefined]);
  await get(app, '/private', cookie).expect(401);
});

test('values stay exactly as JSON has them, also when another key is merged in', async () => {
  const values = {
    list: [],
    object: {},
    big: 9007199254740991,
    tiny: 1e-300,
    none: null,
    text: '\0 😀 \ud800',
  };
  const app = sessionApp({
    mount: (app) =>
      app.post('/fill', (req, res) => res.json(Object.assign(req.session, { values }))),
  });
  const cookie = cookieOf(await request(app).post('/fill'));
  await post(app, '/set/other/1', cookie);
  expect((await get(app, '/session', cookie)).body.values).toEqual(values);
});

test('connect-flash works', async () => {
  const app = sessionApp({
    mount(app) {
      app.use(flash());
      app.post('/flash', (req, res) => res.json(req.flash('info', 'Saved')));
      app.get('/flash', (req, res) => res.json(req.flash('info')));
    },
  });
  const cookie = cookieOf(await request(app).post('/flash'));
  await get(app, '/flash', cookie).expect(['Saved']);
  await get(app, '/flash', cookie).expect([]);
});

describe.each([
  ['alone', undefined],
  ['behind compression', (app) => app.use(compression({ threshold: 0 }))],
])('a failed save, %s', (_, before) => {
  async function attempt(answer) {
    const store = breakableStore();
    const mount = (app) => app.post('/write', (req, res) => answer(res, (req.session.key = 1)));
    const app = sessionApp({ session: { store }, before, mount });
    const cookie = await logIn(app);
    store.isBroken = true;
    return post(app, '/write', cookie);
  }

  test.each([
    ['JSON', (res) => res.json({ saved: true })],
    ['a redirect', (res) => res.redirect('/saved')],
    ['a 204', (res) => res.status(204).end()],
  ])('replaces %s with a 503', async (_, answer) => {
    const { status, headers, body } = await attempt(answer);
    expect([status, headers.location, headers['retry-after']]).toEqual([503, undefined, '1']);
    expect(body.responseStatus.errorCode).toBe('ServiceUnavailable');
  });

  test.each([
    ['writeHead', (res) => res.writeHead(200).end('saved')],
    ['a stream', (res) => (res.write('sa'), res.end('ved'))],
  ])('cuts off a response begun with %s', (_, answer) =>
    expect(attempt(answer)).rejects.toThrow(/socket hang up|aborted/),
  );
});

test('a login or a logout that cannot be stored is a 503 and leaves the cookie alone', async () => {
  const store = breakableStore();
  const app = sessionApp({ session: { store } });
  const cookie = await logIn(app);
  store.isBroken = true;
  expect(setCookieOf(await postLogin(app).expect(503))).toBeUndefined();
  expect(setCookieOf(await post(app, '/auth/logout', cookie).expect(503))).toBeUndefined();
});

test("an app's own store that never answers is given up on", async () => {
  const store = breakableStore();
  const app = sessionApp({ session: { store } });
  const cookie = await logIn(app);
  store.get = () => new Promise(() => {});
  await get(app, '/private', cookie).expect(503);
});

test('a value that JSON cannot hold is a 500', async () => {
  const app = sessionApp({
    mount: (app) => app.post('/big', (req, res) => res.json(typeof (req.session.n = 1n))),
  });
  await request(app).post('/big').expect(500);
});
