import express from 'express';
import { authRoutes, gatehouse, loginForm, memoryStore, requireAuth } from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  bearer,
  cookieOf,
  DAY,
  fakeClock,
  get,
  inProduction,
  JWT,
  logIn,
  NAVIGATION,
  PASSWORD,
  post,
  postLogin,
  SCRIPT,
  SECRET,
  sessionApp,
  sessionIdOf,
  setCookieOf,
  USERS,
  verify,
} from '../../support/app';

const ME = {
  userId: 'u1',
  userName: 'member',
  displayName: 'Member',
  roles: ['member'],
  permissions: ['read'],
};
const submit = (app, fields) =>
  request(app).post('/auth/credentials').set(NAVIGATION).type('form').send(fields);
const HTTPS = { 'X-Forwarded-Proto': 'https' };

describe('logging in', () => {
  test('answers with the user, and the cookie then identifies them', async () => {
    const app = sessionApp();
    const cookie = cookieOf(
      await postLogin(app).expect(200, ME).expect('Cache-Control', 'no-store'),
    );
    await get(app, '/auth', cookie).expect(200, ME);
    const { body } = await get(app, '/private', cookie).expect(200);
    expect(body.identity).toEqual({
      scheme: 'session',
      id: 'u1',
      roles: ['member'],
      permissions: ['read'],
      scopes: [],
      claims: {},
      authTime: expect.any(Number),
    });
  });

  test("works with and without the app's parsers, in any letter case, with a padded name", async () => {
    const fields = { UserName: ' member ', PASSWORD };
    for (const app of [
      sessionApp(),
      sessionApp({
        before: (app) => app.use(express.json(), express.urlencoded({ extended: true })),
      }),
    ]) {
      await request(app).post('/auth/credentials').send(fields).expect(200, ME);
      await request(app).post('/auth/credentials').type('form').send(fields).expect(200, ME);
    }
  });

  test('changes the session id, and the old one is dead', async () => {
    const app = sessionApp();
    const before = cookieOf(await request(app).post('/set/planted/1'));
    const after = await logIn(app, {}, { Cookie: before });
    expect(sessionIdOf(after)).not.toBe(sessionIdOf(before));
    await get(app, '/private', before).expect(401);
    expect((await get(app, '/session', after)).body.planted).toBeUndefined();
  });

  test('the session is in the store before the response leaves', async () => {
    const inner = memoryStore();
    const slowly = (...args) =>
      new Promise((resolve) => setTimeout(resolve, 30)).then(() => inner.swap(...args));
    const app = sessionApp({
      session: { store: { ...inner, swap: slowly } },
      routes: { onAuthenticated: (user, req) => (req.session.hello = user.userName) },
    });
    const stored = await inner.get('sessions', sessionIdOf(await logIn(app)));
    expect(JSON.parse(stored).hello).toBe('member');
    expect(stored).not.toContain('HASH');
  });

  test('a wrong password and an unknown user look the same, and set no cookie', async () => {
    const app = sessionApp();
    const answers = [
      await postLogin(app, { password: 'wrong' }),
      await postLogin(app, { username: 'nobody' }),
    ];
    const [first, second] = answers.map(({ status, text, headers }) => ({
      status,
      text,
      ...headers,
      date: '',
    }));
    expect(first).toEqual(second);
    expect(first).toMatchObject({ status: 401, text: expect.stringContaining('"Unauthorized"') });
    expect(first['set-cookie']).toBeUndefined();
  });

  test('credentials in the query string are never read', async () => {
    const spy = jest.fn(verify);
    const app = sessionApp({ routes: { verify: spy } });
    await request(app)
      .post('/auth/credentials')
      .query({ username: 'member', password: PASSWORD })
      .expect(400);
    await request(app)
      .post('/auth/credentials')
      .query({ password: PASSWORD })
      .send({ username: 'member' })
      .expect(400);
    expect(spy).not.toHaveBeenCalled();
  });

  test.each([{ $ne: '' }, ['member'], 5, true, null, 'x'.repeat(2000)].map((value) => [value]))(
    'anything but a sane string is a 400 (%#)',
    async (value) => {
      const app = sessionApp();
      await postLogin(app, { username: value }).expect(400);
      await postLogin(app, { password: value }).expect(400);
    },
  );

  test.each([
    ['verify rejects with nothing', { verify: () => Promise.reject(undefined) }],
    ['verify returns true', { verify: () => true }],
    ['verify returns a user without an id', { verify: () => ({ userName: 'x' }) }],
    ['onAuthenticated rejects', { onAuthenticated: () => Promise.reject(new Error('x')) }],
  ])('nobody is signed in if %s', async (_, routes) => {
    expect(setCookieOf(await postLogin(sessionApp({ routes })).expect(500))).toBeUndefined();
  });

  test('without a session middleware the log says what to mount', async () => {
    const app = appWith((app) => app.use('/auth', authRoutes({ verify })));
    await postLogin(app).expect(500);
    expect(app.log.error.mock.calls[0][0].err.message).toMatch(/mount sessionAuth/);
  });
});

describe('a login form', () => {
  test('goes back to where the user was', async () => {
    const app = sessionApp();
    await submit(app, { username: 'member', password: PASSWORD, returnUrl: '/tasks?q=é x' })
      .expect(303)
      .expect('Location', '/tasks?q=%C3%A9%20x');
  });

  test("needs no hidden field: the login page's own returnUrl is used", async () => {
    await submit(sessionApp(), { username: 'member', password: PASSWORD })
      .set({ Host: 'site.test', Referer: 'http://site.test/login?returnUrl=%2Ftasks' })
      .expect('Location', '/tasks');
  });

  test.each([
    ['wrong', 'Invalid username or password'],
    ['', 'Enter your username and password'],
  ])('returns to the login page with an error for the password %p', async (password, error) => {
    const app = sessionApp({
      mount: (app) => app.get('/login', (req, res) => res.json(loginForm(req))),
    });
    const { headers } = await submit(app, {
      username: 'member',
      password,
      returnUrl: '/tasks',
    }).expect(303);
    await request(app).get(headers.location).expect({
      returnUrl: '/tasks',
      error,
      needsCode: false,
      providerQuery: '?returnUrl=%2Ftasks',
    });
    await request(app)
      .get('/login?error=constructor&returnUrl=//evil.test')
      .expect({ returnUrl: '/', needsCode: false, providerQuery: '?returnUrl=%2F' });
  });

  test.each([
    'https://evil.test',
    '//evil.test',
    '/\\evil.test',
    '\\\\evil.test',
    '/\t/evil.test',
    '/\n/evil.test',
    ' //evil.test',
    '/.//evil.test',
    '/a/..//evil.test',
    '/%2e//evil.test',
    '/%2Fevil.test',
    '/%5Cevil.test',
    '/%252Fevil.test',
    'javascript:alert(1)',
    'http:evil.test',
    'evil.test',
    '/a\r\nX: y',
  ])('returnUrl %j does not leave the site', async (returnUrl) => {
    await submit(sessionApp(), { username: 'member', password: PASSWORD, returnUrl })
      .expect(303)
      .expect('Location', '/');
  });
});

describe('the cookie', () => {
  test('is HttpOnly and Lax, and ends with the browser', async () => {
    expect(setCookieOf(await postLogin(sessionApp()))).toMatch(
      /^gatehouse\.sid=[^;]+; Path=\/; HttpOnly; SameSite=Lax$/,
    );
  });

  test('over HTTPS is Secure and __Host-, and an unprefixed one planted over HTTP is ignored', async () => {
    const app = sessionApp();
    const response = await postLogin(app).set(HTTPS);
    expect(setCookieOf(response)).toMatch(
      /^__Host-gatehouse\.sid=[^;]+; Path=\/; HttpOnly; Secure; SameSite=Lax$/,
    );
    await get(app, '/private', cookieOf(response)).set(HTTPS).expect(200);
    await get(app, '/private', await logIn(app))
      .set(HTTPS)
      .expect(401);
  });

  test.each([true, 'on', 'true'])(
    'with rememberMe %p lasts as long as the stored session',
    async (rememberMe) => {
      const clock = fakeClock();
      const store = memoryStore({ clock });
      const app = sessionApp({ session: { clock, store, rememberFor: '7d' } });
      const response = await postLogin(app, { rememberMe });
      const cookie = cookieOf(response);
      expect(setCookieOf(response)).toContain('Max-Age=604800');
      clock.advance(7 * DAY - 1);
      await get(app, '/private', cookie).expect(200);
      clock.advance(1);
      expect(await store.get('sessions', sessionIdOf(cookie))).toBeUndefined();
    },
  );

  test.each([false, 'false', 'off', ''])(
    'with rememberMe %p is not persistent',
    async (rememberMe) => {
      expect(setCookieOf(await postLogin(sessionApp(), { rememberMe }))).not.toMatch(
        /Max-Age|Expires/,
      );
    },
  );
});

describe('logging out', () => {
  test('destroys the session and clears the cookie with its own path and domain', async () => {
    const app = sessionApp({
      session: { cookie: { name: 'sid', domain: 'example.test', path: '/auth' } },
    });
    const cookie = await logIn(app, { rememberMe: true });
    const { headers } = await post(app, '/auth/logout', cookie).expect(204);
    expect(headers['set-cookie']).toEqual([
      expect.stringMatching(
        /^sid=; Max-Age=0; Domain=example.test; Path=\/auth; Expires=Thu, 01 Jan 1970/,
      ),
    ]);
    await get(app, '/auth', cookie).expect(401);
  });

  test('redirects a form, and succeeds for a user who is already out', async () => {
    await request(sessionApp())
      .post('/auth/logout')
      .set(NAVIGATION)
      .expect(303)
      .expect('Location', '/');
  });
});

describe('requireHttps', () => {
  test("in production refuses a plain-HTTP login and names 'trust proxy'", () =>
    inProduction(async () => {
      const app = sessionApp();
      const { body } = await postLogin(app).set('Host', 'example.test').expect(403);
      expect(body.responseStatus.message).toContain('trust proxy');
      await postLogin(app)
        .set({ Host: 'example.test', ...HTTPS })
        .expect(200);
      await postLogin(app).set('Host', 'localhost:3000').expect(200);
      await postLogin(app.set('trust proxy', false))
        .set({ Host: 'localhost:3000', ...HTTPS })
        .expect(403);
      await postLogin(sessionApp({ session: { requireHttps: false } }))
        .set('Host', 'example.test')
        .expect(200);
    }));

  test('can be turned on anywhere', () =>
    postLogin(sessionApp({ routes: { requireHttps: true } })).expect(403));
});

test('GET /, a failed login and a logout are never signalled', async () => {
  const app = sessionApp();
  for (const call of [request(app).get('/auth'), postLogin(app, { password: 'wrong' })]) {
    expect((await call.set(SCRIPT).expect(401)).headers['x-login-url']).toBeUndefined();
  }
  await request(app).post('/auth/logout').set(SCRIPT).expect(204);
});

test('gatehouse() wires the set, whose routes ignore a stale Authorization header', async () => {
  const app = appWith((app) => {
    app.use(
      gatehouse({
        secret: SECRET,
        verify,
        jwt: JWT,
        loginPath: '/in',
        loadUser: () => USERS.member,
      }),
    );
    app.get('/private', requireAuth(), (req, res) => res.send(req.identity.scheme));
  });
  const stale = bearer({ exp: 1 });
  const cookie = await logIn(app, {}, stale);
  await get(app, '/auth', cookie).set(stale).expect(200, ME);
  await get(app, '/private', cookie).expect('session');
  await get(app, '/private', cookie).set(bearer()).expect('jwt');
  await post(app, '/auth/logout', cookie).set(stale).expect(204);
  await get(app, '/private', cookie).set(NAVIGATION).expect('Location', '/in?returnUrl=%2Fprivate');
});
