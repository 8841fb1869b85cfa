import { authRoutes, jwtBearer, memoryStore, sessionAuth, tokenIssuer } from 'express-gatehouse';
import { MemoryStore } from 'express-session';
import request from 'supertest';
import {
  appWith,
  cookiesOf,
  get,
  JWT,
  PASSWORD,
  postLogin,
  SECRET,
  USERS,
  verify,
} from '../../support/app';

function site({ isSchemeFirst, tokenStore = memoryStore(), ...session }) {
  const tokens = tokenIssuer({ ...JWT, cookies: true, store: tokenStore });
  const parts = [
    sessionAuth({ secret: SECRET, keepOnLogin: 'cart', ...session }),
    jwtBearer({ tokens, optional: true }),
  ];
  const app = appWith((app) => {
    app.use(isSchemeFirst ? parts.toReversed() : parts);
    app.use('/auth', authRoutes({ verify, tokens }));
    app.post('/sign-out', (req, res, next) =>
      req.logout((error) => (error ? next(error) : res.end(void (req.session.cart = 'bye')))),
    );
    app.get('/promote', (req, res) => res.json((req.user.roles.push('admin'), req.user.roles)));
    app.all('/data', (req, res) => {
      const { cart, tenant } = Object.assign(req.session, req.query);
      res.json({ cart, tenant });
    });
  });
  const browser = request.agent(app);
  const logIn = (username) =>
    browser.post('/auth/credentials').send({ username, password: PASSWORD }).expect(200);
  return { app, tokens, browser, logIn };
}

describe.each([
  ['our store', () => ({})],
  ['the scheme mounted first', () => ({ isSchemeFirst: true })],
  ['an express-session store', () => ({ store: new MemoryStore() })],
])('tokens in cookies, with %s', (_, options) => {
  test('a login keeps only keepOnLogin, and nothing of another user', async () => {
    const { browser, logIn } = site(options());
    await browser.get('/data?cart=1&tenant=a');
    await logIn('member');
    await browser.get('/data').expect({ cart: '1' });
    await browser.get('/data?tenant=b');
    await browser.get('/data').expect({ cart: '1', tenant: 'b' });
    await logIn('admin');
    await browser.get('/data').expect({});
  });

  test("the session's data ends with the tokens", async () => {
    const { browser, logIn, tokens } = site(options());
    await logIn('member');
    await browser.get('/data?tenant=a');
    await tokens.revokeAll('u1');
    await browser.get('/data').expect({});
  });

  test("req.logout ends the tokens, and what is then written is nobody's", async () => {
    const { app, browser, logIn } = site(options());
    const stolen = cookiesOf(await logIn('member'));
    await browser.get('/data?tenant=a');
    await browser
      .post('/sign-out')
      .expect(200)
      .expect('Set-Cookie', /gatehouse.refresh=;/);
    await get(app, '/auth', stolen).expect(401);
    await browser.get('/auth').expect(401);
    expect((await browser.get('/data')).body.cart).toBe('bye');
  });

  test("a session cookie beside another user's tokens shows nothing", async () => {
    const { app, browser, logIn } = site(options());
    await logIn('member');
    const session = cookiesOf(await browser.get('/data?tenant=a'));
    const admin = cookiesOf(await postLogin(app, { username: 'admin' }));
    await get(app, '/data', `${session}; ${admin}`).expect({});
  });
});

test('maxSessionsPerUser ends the oldest login, and spares tokens from issue()', async () => {
  const { app, tokens } = site({ maxSessionsPerUser: 2 });
  const { refreshToken } = await tokens.issue(USERS.member);
  const logins = [await postLogin(app), await postLogin(app), await postLogin(app)];
  const answers = await Promise.all(logins.map((login) => get(app, '/auth', cookiesOf(login))));
  expect(answers.map(({ status }) => status)).toEqual([401, 200, 200]);
  expect(await tokens.refresh(refreshToken)).toHaveProperty('accessToken');
});

test('a req.logout that cannot end the tokens fails, and can be tried again', async () => {
  const real = memoryStore();
  let isDown = false;
  const orDown =
    (name) =>
    (...args) =>
      isDown ? Promise.reject(new Error('down')) : real[name](...args);
  const tokenStore = { get: orDown('get'), swap: orDown('swap'), delete: orDown('delete') };
  const { app, browser, logIn } = site({ tokenStore });
  const cookies = cookiesOf(await logIn('member'));
  isDown = true;
  await browser.post('/sign-out').expect(503);
  isDown = false;
  await browser.post('/sign-out').expect(200);
  await get(app, '/auth', cookies).expect(401);
});

test('a role that is pushed onto req.user lasts for that request alone', async () => {
  const { browser, logIn } = site({});
  await logIn('member');
  for (let n = 0; n < 3; n++)
    await browser.get('/promote').expect([...USERS.member.roles, 'admin']);
});
