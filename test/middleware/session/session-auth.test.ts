import { memoryStore } from 'express-gatehouse';
import { Session } from 'express-session';
import request from 'supertest';
import {
  cookieOf,
  fakeClock,
  get,
  logIn,
  MINUTE,
  post,
  SECRET,
  sessionApp,
  sessionIdOf,
  setCookieOf,
  USERS,
} from '../../support/app';

test('an anonymous request is served and gets no cookie', async () => {
  expect(setCookieOf(await request(sessionApp()).get('/session').expect(200))).toBeUndefined();
});

test('ids have 192 bits, and differ each time', async () => {
  const app = sessionApp();
  const [first, second] = [sessionIdOf(await logIn(app)), sessionIdOf(await logIn(app))];
  expect([Buffer.from(first, 'base64url').length, first === second]).toEqual([24, false]);
});

test('without loadUser the session holds five fields of the user and no more', async () => {
  const app = sessionApp();
  const { body } = await get(app, '/private', await logIn(app));
  expect(Object.keys(body.user)).toEqual(['id', 'userName', 'displayName', 'roles', 'permissions']);
});

test('with loadUser it holds only the id, and a user who no longer loads stays signed out', async () => {
  let user = { id: 7, roles: ['new'] };
  const loadUser = jest.fn(() => user);
  const app = sessionApp({
    session: { loadUser },
    routes: { verify: () => ({ id: 7, roles: ['old'] }) },
  });
  const cookie = await logIn(app);
  expect((await get(app, '/session', cookie)).body.passport).toEqual({ user: 7 });
  expect((await get(app, '/private', cookie)).body.identity).toMatchObject({
    id: '7',
    roles: ['new'],
  });
  expect(loadUser).toHaveBeenLastCalledWith(7);

  user = undefined;
  await get(app, '/private', cookie).expect(401);
  user = { id: 7 };
  await get(app, '/private', cookie).expect(401);
});

test('a loadUser that fails is a 500 and signs nobody out', async () => {
  const loadUser = jest.fn().mockRejectedValueOnce(undefined).mockResolvedValue(USERS.member);
  const app = sessionApp({ session: { loadUser } });
  const cookie = await logIn(app);
  await get(app, '/private', cookie).expect(500);
  await get(app, '/private', cookie).expect(200);
});

test("req.login, req.logout and req.isAuthenticated work as Passport's do", async () => {
  const app = sessionApp({
    mount(app) {
      const status = (req, res) =>
        res.json([
          req.isAuthenticated(),
          req.isUnauthenticated(),
          req.user?.id ?? null,
          req.identity?.id ?? null,
        ]);
      app.post('/in', (req, res) => req.login(USERS.admin, () => status(req, res)));
      app.post('/out', (req, res) => req.logout(() => status(req, res)));
      app.post('/once', (req, res) =>
        req.login(USERS.admin, { session: false }, () => res.json(req.user.id)),
      );
      app.get('/status', status);
    },
  });
  const cookie = cookieOf(await request(app).post('/in').expect([true, false, 'u2', 'u2']));
  await get(app, '/status', cookie).expect([true, false, 'u2', 'u2']);
  await post(app, '/out', cookie).expect([false, true, null, null]);
  await get(app, '/status', cookie).expect([false, true, null, null]);
  expect(setCookieOf(await request(app).post('/once').expect('"u2"'))).toBeUndefined();
});

test.each([
  ['a changed signature', (cookie) => cookie.replace(/.{6}$/, 'AAAAAA')],
  ['no signature', (cookie) => `gatehouse.sid=${sessionIdOf(cookie)}`],
  ['broken escapes', () => 'gatehouse.sid=s%3A%E0%A4%A'],
])('a cookie with %s is anonymous', async (_, spoil) => {
  const app = sessionApp();
  await get(app, '/private', spoil(await logIn(app))).expect(401);
});

test('an older secret still verifies, and its cookie is signed anew', async () => {
  const clock = fakeClock();
  const store = memoryStore({ clock });
  const newer = 'the-newer-secret-of-at-least-32-bytes';
  const withSecret = (secret) => sessionApp({ session: { store, clock, secret } });
  const old = await logIn(withSecret(SECRET));
  clock.advance(2 * MINUTE);
  const renewed = cookieOf(await get(withSecret([newer, SECRET]), '/private', old).expect(200));
  await get(withSecret(newer), '/private', renewed).expect(200);
  await get(withSecret(newer), '/private', old).expect(401);
});

describe("req.session is express-session's", () => {
  const run = async (handler) => {
    const app = sessionApp({ mount: (app) => app.post('/run', handler) });
    const cookie = cookieOf(await request(app).post('/set/a/1'));
    const response = await post(app, '/run', cookie).expect(200);
    const read = async (which = cookie) => (await get(app, '/session', which)).body;
    return { response, read, cookie };
  };

  test('by class and id', async () => {
    const { response, cookie } = await run((req, res) =>
      res.json([req.session instanceof Session, req.sessionID, req.session.id]),
    );
    expect(response.body).toEqual([true, sessionIdOf(cookie), sessionIdOf(cookie)]);
  });

  test('regenerate', async () => {
    const { response, read } = await run((req, res) =>
      req.session.regenerate(() => ((req.session.b = 2), res.end())),
    );
    expect((await read()).a).toBeUndefined();
    expect(await read(cookieOf(response))).toEqual({
      cookie: expect.anything(),
      gatehouse: expect.anything(),
      b: 2,
    });
  });

  test('destroy, even when it is not awaited', async () => {
    const { read } = await run((req, res) => (req.session.destroy(), res.end()));
    expect((await read()).a).toBeUndefined();
  });

  test('save and reload', async () => {
    const { response, read } = await run((req, res) => {
      req.session.a = 'saved';
      req.session.save(() => {
        req.session.a = 'dropped';
        req.session.reload(() => ((req.session.b = 2), res.json(req.session.a)));
      });
    });
    expect(response.body).toBe('saved');
    expect(await read()).toMatchObject({ a: 'saved', b: 2 });
  });

  test('cookie.maxAge', async () => {
    const { response } = await run(
      (req, res) => ((req.session.cookie.maxAge = 3_600_000), res.end()),
    );
    expect(setCookieOf(response)).toMatch(/Max-Age=3[56]\d\d;/);
  });

  test('sessionStore.get', async () => {
    const { response } = await run((req, res) =>
      req.sessionStore.get(req.sessionID, (error, data) => res.json(data.a)),
    );
    expect(response.body).toBe('1');
  });
});

test('a role that is pushed onto req.user lasts for that request alone', async () => {
  const app = sessionApp({
    mount: (app) => app.get('/own-team', (req, res) => res.json(req.user.roles.push('admin'))),
  });
  const cookie = await logIn(app);
  await get(app, '/own-team', cookie).expect('2');
  expect((await get(app, '/private', cookie)).body.identity.roles).toEqual(['member']);
});
