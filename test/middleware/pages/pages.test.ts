import csurf from 'csurf';
import express from 'express';
import {
  accountForm,
  authPages,
  authRoutes,
  gatehouse,
  loginRedirect,
  sessionAuth,
} from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import request from 'supertest';
import {
  appWith,
  cookiesOf,
  get,
  logIn,
  NAVIGATION,
  PASSWORD,
  post,
  SECRET,
  verify,
  watchedStore,
} from '../../support/app';
import { pagesSite } from '../../support/pages-site';
import { eventually } from '../../support/servers';

const appOf = (options, mount) =>
  appWith((app) => {
    app.use(gatehouse({ secret: SECRET, verify, pages: true, ...options }));
    mount?.(app);
  });
const submit = (app, path, fields, cookie = '') =>
  post(app, path, cookie).set(NAVIGATION).type('form').send(fields);
const WEAK = { userName: '"><b>ada', email: 'ada@example.com', password: 'password' };

test('the pages are off by default, and verify alone gives the login page', async () => {
  await request(appOf({ pages: undefined }))
    .get('/login')
    .expect(404);
  const app = appOf({ loginPath: '/sign-in', authPath: '/id', usernameField: 'email' });
  const { text } = await request(app).get('/sign-in').expect(200);
  expect(text).toMatch(/action="\/id\/credentials".*name="email"/);
  expect(text).not.toMatch(/register|forgot/i);
  for (const path of ['/login', '/register', '/account']) await request(app).get(path).expect(404);
});

test('a signed-in user is sent on, unless a guard has asked for a new login', async () => {
  const app = appOf();
  const cookie = await logIn(app);
  await get(app, '/login?returnUrl=/board', cookie).expect('Location', '/board');
  for (const returnUrl of ['//other.example', '/login'])
    await get(app, `/login?returnUrl=${returnUrl}`, cookie).expect('Location', '/');
  await get(app, '/login?prompt=login', cookie).expect(200, /confirm that it is you/);
});

test("the app's own route replaces a page, and a catch-all does not", async () => {
  const own = (req, res) => res.send('own');
  const site = await pagesSite({
    mount: (app) => app.use(express.Router().get('/register', own)).get(['/:slug'], own),
  });
  await request(site.api).get('/register').expect('own');
  await request(site.api).get('/login').expect(/<form/);
});

test("a layout gets the page, and the app's own policy stands beside ours", async () => {
  const layout = async ({ title, body }, req) =>
    `<title>${title}</title>${req.path}<main>${body}</main>`;
  const site = await pagesSite({
    pages: { layout },
    before: (app) =>
      app.use((req, res, next) => (res.set('Content-Security-Policy', 'img-src *'), next())),
  });
  await request(site.api)
    .get('/login')
    .expect(/^<title>Log in<\/title>\/login<main><link/)
    .expect('Content-Security-Policy', "img-src *, frame-ancestors 'none'");
  await submit(site.api, '/auth/register', WEAK).expect(400, /^<title>Create an account/);
});

test('the language and the texts may depend on the request, for pages, errors and the overlay', async () => {
  const site = await pagesSite({
    pages: {
      lang: (req) => req.get('x-lang'),
      texts: (req) =>
        req.get('x-lang') === 'he' ? { title: '<כניסה>', commonPassword: 'קל מדי' } : {},
    },
  });
  const inHebrew = (call) => call.set('X-Lang', 'he');
  await inHebrew(request(site.api).get('/login')).expect(
    /<html lang="he" dir="rtl".*<h1>&lt;כניסה&gt;/,
  );
  await inHebrew(submit(site.api, '/auth/register', WEAK)).expect(/קל מדי/);
  await inHebrew(request(site.api).get('/auth/client.js?dialog=0'))
    .expect(/"title":"<כניסה>"/)
    .expect('Cache-Control', /private/);
  await inHebrew(request(site.api).post('/auth/register').send(WEAK)).expect(
    /password is too easy to guess/,
  );
  await request(site.api)
    .get('/login')
    .set('X-Lang', '"><')
    .expect(/<html lang="en" dir="ltr"/);
});

test.each([
  [{ texts: { titel: 'x' } }, 'Did you mean "title"'],
  [{ texts: { title: 1 } }, 'must be a string'],
  [{ lang: 'not a language' }, 'language tag'],
  [{ stylesheet: 'site.css' }, '"stylesheet"'],
  [{ layout: 'layout.ejs' }, 'must be a function'],
  ['yes', 'pass an object'],
])('pages: %j is refused at setup', (pages, advice) => {
  expect(() => appOf({ pages })).toThrow(advice);
});

test('authPages works alone, under a mount path, and says so if there are no routes', async () => {
  const accounts = await openAccounts({ database: ':memory:' });
  const shop = express.Router();
  shop.use(
    loginRedirect({ loginPath: '/shop/login' }),
    sessionAuth({ secret: SECRET, store: accounts.store, loadUser: accounts.loadUser }),
  );
  shop.use(authPages({ siteName: 'Shop' })).use('/auth', authRoutes({ accounts }));
  const app = appWith((app) => app.use('/shop', shop));
  await request(app)
    .get('/shop/login')
    .expect(/action="\/shop\/auth\/credentials".*href="\/shop\/register"/);
  await submit(app, '/shop/auth/register', WEAK).expect(400, /· Shop</);
  await submit(app, '/shop/auth/register', { ...WEAK, password: PASSWORD }).expect(
    'Location',
    '/shop/account',
  );
  await accounts.close();

  const lone = appWith((app) => app.use(authPages()));
  await request(lone).get('/login').expect(500);
  expect(lone.log.error.mock.calls[0][0].err.message).toContain('no authRoutes at /auth');
});

describe("an app's own form", () => {
  const mount = (app) => app.get('/join', (req, res) => res.json(accountForm(req)));

  test('is answered with its errors and its text, and never its password', async () => {
    const site = await pagesSite({ pages: false });
    const { text } = await submit(site.api, '/auth/register', {
      ...WEAK,
      password: 'iloveyou',
      returnUrl: '/next',
    }).expect(400);
    expect(text).toMatch(
      /value="\/next".*value="&quot;&gt;&lt;b&gt;ada".*aria-invalid.*too easy to guess/,
    );
    expect(text).not.toContain('iloveyou');
  });

  test('with formUrl, gets them on its own page, once', async () => {
    const site = await pagesSite({ pages: false, mount });
    const answer = await submit(site.api, '/auth/register', { ...WEAK, formUrl: '/join' }).expect(
      'Location',
      '/join',
    );
    const { body, headers } = await get(site.api, '/join', cookiesOf(answer));
    expect(body).toEqual({
      formUrl: '/join',
      errors: { password: expect.stringContaining('too easy') },
      values: { userName: WEAK.userName, email: WEAK.email },
    });
    expect(headers['set-cookie'][0]).toMatch(/^gatehouse.form=;/);
    await submit(site.api, '/auth/register', { ...WEAK, formUrl: '//other.example' }).expect(400);
  });

  test('gets a confirmation', async () => {
    const site = await pagesSite({ pages: false, mount });
    const answer = await submit(site.api, '/auth/password/forgot', {
      email: WEAK.email,
      formUrl: '/join',
    });
    expect((await get(site.api, answer.headers.location, cookiesOf(answer))).body.notice).toContain(
      'on its way',
    );
  });

  test.each(['%%%', btoa('null'), btoa('{"path":"/join","errors":{"a":{}},"values":7}')])(
    'survives the cookie %s',
    async (value) => {
      const site = await pagesSite({ mount });
      await get(site.api, '/join', `gatehouse.form=${value}`).expect({
        formUrl: '/join',
        errors: {},
        values: {},
      });
    },
  );
});

test('a form from another site is refused, also where it stands for a DELETE', async () => {
  const site = await pagesSite();
  const cookie = await logIn(site.api);
  await submit(site.api, '/auth/account/delete', {}, cookie)
    .set('Sec-Fetch-Site', 'cross-site')
    .expect(403);
  expect(await site.accounts.find(site.member.id)).toBeDefined();
});

test("the app's own CSRF token is put in the forms", async () => {
  const app = appWith((app) => {
    app.use(
      loginRedirect(),
      sessionAuth({ secret: SECRET }),
      express.urlencoded({ extended: false }),
      csurf(),
    );
    app.use('/auth', authRoutes({ verify })).use(authPages());
  });
  const page = await request(app).get('/login');
  const [, _csrf] = /name="_csrf" value="(.*?)"/.exec(page.text);
  await submit(
    app,
    '/auth/credentials',
    { username: 'member', password: PASSWORD, _csrf },
    cookiesOf(page),
  ).expect('Location', '/');
});

describe('a form that is sent twice', () => {
  const formId = 'a'.repeat(22);

  test('gets one answer, which the store cannot read and the next user is not shown', async () => {
    const store = watchedStore();
    const site = await pagesSite({ accounts: { store } });
    const cookie = await logIn(site.api);
    const send = (from = cookie) => submit(site.api, '/auth/totp', { formId }, from);
    const [one, other] = await Promise.all([send(), send()]);
    const [, secret] = /data-copy="(\w+)"/.exec(one.text);
    expect([other.status, other.text]).toEqual([200, one.text]);
    expect(other.headers['content-security-policy']).toBe(one.headers['content-security-policy']);
    expect(store.written.join()).not.toContain(secret);
    await send('').expect('Location', /^\/login/);
  });

  test('runs again after a failure', async () => {
    const site = await pagesSite();
    const send = () =>
      submit(site.api, '/auth/credentials', { formId, username: 'late', password: PASSWORD });
    await send().expect('Location', /error=invalid_credentials/);
    await site.accounts.create({ userName: 'late', password: PASSWORD });
    await send().expect('Location', '/');
  });

  test('leaves both answers signed in to one session', async () => {
    const app = appOf();
    const send = () =>
      submit(app, '/auth/credentials', { formId, username: 'member', password: PASSWORD });
    const [one, other] = (await Promise.all([send(), send()])).map(cookiesOf);
    expect(other).toBe(one);
    await get(app, '/auth', one).expect(200);
  });
});

test('a register page from before a login does not end that login', async () => {
  const site = await pagesSite();
  const fields = { ...WEAK, userName: 'ada', password: PASSWORD, forUser: '' };
  await submit(site.api, '/auth/register', fields, await logIn(site.api)).expect(
    409,
    /logged in as member/,
  );
});

test.each([
  [{}, 'Geändert.'],
  [{ languageOf: () => ({ lang: 'fr', texts: { mailPasswordChanged: 'Modifié.' } }) }, 'Modifié.'],
])(
  "an administrator's change is told in the site's language, or the account's",
  async (accounts, text) => {
    const site = await pagesSite({
      accounts,
      pages: { texts: { mailPasswordChanged: 'Geändert.' } },
    });
    await site.accounts.setPassword(site.member.id, 'a wholly new phrase');
    await eventually(() => expect(site.notices[0].text).toContain(text));
  },
);
