import express from 'express';
import {
  AuthenticationException,
  HttpError,
  jwtBearer,
  loginRedirect,
  requireAuth,
  requireRole,
} from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  bearer,
  get,
  JWT,
  logIn,
  NAVIGATION,
  SCRIPT,
  sessionApp,
} from '../../support/app';
import { listen } from '../../support/servers';

const PAGE = { Host: 'site.test', Referer: 'http://site.test/board?tab=2' };
const FROM_PAGE = '/login?returnUrl=%2Fboard%3Ftab%3D2';
const BROWSER = { 'User-Agent': 'Mozilla/5.0', 'Accept-Language': 'en' };
const guardedApp = (options, errors) =>
  appWith((app) => app.use(loginRedirect(options), requireAuth()), errors);

describe('an anonymous request to a guarded route', () => {
  test.each([
    ['with fetch metadata', NAVIGATION],
    [
      'over plain HTTP',
      {
        ...BROWSER,
        ...PAGE,
        Accept: 'text/html,application/xhtml+xml',
        'Upgrade-Insecure-Requests': '1',
      },
    ],
    ["in Android's WebView", { Accept: 'text/html', 'X-Requested-With': 'com.example.app' }],
  ])('is redirected if it is a navigation %s', async (_, headers) => {
    const app = guardedApp();
    await request(app)
      .get('/a?b=1&c=%20')
      .set(headers)
      .expect(302)
      .expect('Location', '/login?returnUrl=%2Fa%3Fb%3D1%26c%3D%2520')
      .expect('Cache-Control', 'no-store');
    await request(app).post('/a').set(headers).expect(303);
  });

  test.each([
    ['fetch', SCRIPT],
    ['fetch asking for HTML', { ...SCRIPT, Accept: 'text/html' }],
    ['jQuery', { 'X-Requested-With': 'XMLHttpRequest', Accept: 'text/html' }],
    ['htmx', { 'HX-Request': 'true' }],
    ['fetch over plain HTTP', { ...BROWSER, Accept: '*/*' }],
    ['fetch for HTML over plain HTTP', { ...BROWSER, Accept: 'text/html' }],
  ])('gets 999 and the error body from %s', async (_, headers) => {
    const response = await request(guardedApp())
      .post('/a')
      .set({ ...PAGE, ...headers })
      .expect(999);
    expect(response.headers).toMatchObject({
      'x-login-url': FROM_PAGE,
      'x-login-replay': '1',
      'cache-control': 'no-store',
    });
    expect(response.headers.location).toBeUndefined();
    expect(response.body.responseStatus.errorCode).toBe('Unauthorized');
  });

  test.each([
    ['curl', { Accept: '*/*', 'User-Agent': 'curl/8' }],
    ['an image tag', { ...BROWSER, 'Sec-Fetch-Mode': 'no-cors', 'Sec-Fetch-Dest': 'image' }],
    ['an image tag over plain HTTP', { ...BROWSER, Accept: 'image/avif,*/*' }],
    ['a script that sent Authorization', { ...SCRIPT, Authorization: 'Bearer x' }],
    ['a navigation that sent Authorization', { ...NAVIGATION, Authorization: 'Basic eDp5' }],
  ])('gets 401 from %s', (_, headers) =>
    request(guardedApp())
      .get('/a')
      .set(headers)
      .expect(401)
      .expect('WWW-Authenticate', /./)
      .expect('X-Login-Url', /^\/login/)
      .expect('Cache-Control', 'no-store'),
  );

  test("gets 401 from Node's own fetch", async () => {
    const { url, close } = await listen(guardedApp());
    const { status } = await fetch(url, { headers: { Accept: 'text/html' } }).finally(close);
    expect(status).toBe(401);
  });

  test('status: 401 changes only the number', () =>
    request(guardedApp({ status: 401 }))
      .get('/a')
      .set({ ...PAGE, ...SCRIPT })
      .expect(401)
      .expect('X-Login-Url', FROM_PAGE));

  test('never returns to another site', async () => {
    await request(guardedApp())
      .get('/a')
      .set({ 'X-Requested-With': 'XMLHttpRequest', Referer: 'http://evil.test/x' })
      .expect('X-Login-Url', '/login?returnUrl=%2F');
    await request(guardedApp())
      .get('//evil.test')
      .set(NAVIGATION)
      .expect('Location', '/login?returnUrl=%2F');
  });

  test("is signalled also with Express's own error handler", async () => {
    const app = express().use(loginRedirect(), requireAuth());
    await request(app).get('/a').set(SCRIPT).expect(999);
    await request(app).get('/a').set(NAVIGATION).expect(302);
  });

  test('is not signalled if an exception handler chose another status', () =>
    request(guardedApp({}, { exceptionHandlers: [() => HttpError.notFound()] }))
      .get('/a')
      .set(SCRIPT)
      .expect(404));

  test('keeps its whole path under a mount', () =>
    request(express().use('/shop', guardedApp({ loginPath: '/shop/login' })))
      .get('/shop/cart')
      .set(NAVIGATION)
      .expect('Location', '/shop/login?returnUrl=%2Fshop%2Fcart'));
});

test('a handler that asks for a login is signalled, but not as safe to replay', async () => {
  const app = appWith((app) =>
    app.use(loginRedirect(), (req, res, next) => next(new AuthenticationException())),
  );
  expect(
    (await request(app).post('/a').set(SCRIPT).expect(999)).headers['x-login-replay'],
  ).toBeUndefined();
});

describe('no loops', () => {
  test.each(['/login', '/Login/?x=1', '/logout', '/hooks/a'])(
    '%s is not signalled even when guarded',
    async (path) => {
      for (const headers of [NAVIGATION, SCRIPT])
        await request(guardedApp({ except: '/hooks' }))
          .get(path)
          .set(headers)
          .expect(401);
    },
  );

  test('a 403 never leads to the login page', async () => {
    const app = sessionApp({ mount: (app) => app.get('/admin', requireRole('admin')) });
    for (const headers of [NAVIGATION, SCRIPT]) {
      const response = await get(app, '/admin', await logIn(app))
        .set(headers)
        .expect(403);
      expect(response.headers['x-login-url']).toBeUndefined();
    }
  });

  test('a route that only takes tokens is not sent to a page that only gives cookies', async () => {
    const app = appWith((app) => app.use(loginRedirect(), jwtBearer(JWT)));
    await request(app).get('/api').set(NAVIGATION).expect(401);
    await request(app)
      .get('/api')
      .set({ ...SCRIPT, ...bearer({ exp: 1 }) })
      .expect(401)
      .expect('X-Login-Url', /^\/login/);
  });
});

describe("alone, with the app's own guard", () => {
  const redirecting = (handler) => express().use(loginRedirect(), express.json(), handler);
  const toLogin = (req, res) => res.redirect('/login');

  test.each([
    ['/login'],
    ['/login?next=/a'],
    [303, '/login'],
    ['http://site.test/login'],
    ['../login'],
  ])('res.redirect(%p) becomes the signal for scripts', async (...args) => {
    const app = redirecting((req, res) => res.redirect(...args));
    const { headers, body } = await request(app)
      .post('/a/b')
      .set({ ...PAGE, ...SCRIPT })
      .expect(999)
      .expect('X-Login-Url', FROM_PAGE);
    expect(headers['x-login-replay']).toBeUndefined();
    expect(body.responseStatus.errorCode).toBe('Unauthorized');
  });

  test('navigations and other clients keep the redirect as it was', async () => {
    for (const headers of [NAVIGATION, {}])
      await request(redirecting(toLogin))
        .get('/a')
        .set(headers)
        .expect(302)
        .expect('Location', '/login');
  });

  test.each([
    ['another target', '/a', {}, (req, res) => res.redirect('/login-help')],
    ["another site's login", '/a', {}, (req, res) => res.redirect('https://other.test/login')],
    ['a failed login', '/login', {}, toLogin],
    ['a failed login elsewhere', '/session', { username: 'a', password: 'b' }, toLogin],
    ['a logout', '/account/sign-out', {}, toLogin],
    [
      "a logout through Passport's req.logout",
      '/bye',
      {},
      (req, res) => ((req.user = null), toLogin(req, res)),
    ],
    [
      'a signed-in user who lacks a right',
      '/a',
      {},
      (req, res) => ((req.user = { id: 1 }), toLogin(req, res)),
    ],
  ])('%s is left alone', (_, path, body, handler) =>
    request(redirecting(handler)).post(path).set(SCRIPT).send(body).expect(302),
  );
});
