import {
  authRoutes,
  AuthenticationException,
  gatehouse,
  HttpError,
  memoryStore,
} from 'express-gatehouse';
import { button, defineFeature, form, paragraph } from 'express-gatehouse/feature';
import request from 'supertest';
import {
  appWith,
  cookiesOf,
  get,
  logIn,
  NAVIGATION,
  SECRET,
  USERS,
  verify,
} from '../../support/app';

const route = (path, more) => ({ method: 'post', path, summary: 'A route', handle() {}, ...more });
const feature = (name, parts, more) => defineFeature({ name, setup: () => parts, ...more });
const site = (features, options) =>
  appWith((app) => app.use(gatehouse({ secret: SECRET, verify, features, ...options })));

const badge = defineFeature({
  name: 'badge',
  texts: { badgeNumber: 'Badge', badgeUnknown: 'Unknown badge.' },
  errorTexts: { UnknownBadge: 'badgeUnknown' },
  setup: (kit) => ({
    loginMethod: () => ({ badge: true }),
    loginSection: (view, returnUrl) =>
      form(view, { action: '/badge', returnUrl }, (field) => [
        field({ name: 'badge', label: 'badgeNumber', autocomplete: 'off' }),
        button(view.say('submit')),
      ]),
    pages: [
      {
        name: 'badges',
        path: '/badges',
        draw: () => ({ title: 'badgeNumber', content: paragraph('<i>') }),
      },
    ],
    routes: [
      route('/badge', {
        fields: ['badge'],
        async handle(req, res) {
          const { badge: name } = req.body;
          const user = await kit.attempt(req, { name, method: 'badge' }, () => USERS[name]);
          if (!user) throw new AuthenticationException('No', { errorCode: 'UnknownBadge' });
          await kit.completeLogin(req, res, { user, method: 'badge' });
        },
      }),
      route('/badge/mine', {
        needs: 'login',
        handle: (req, res, caller) => res.json(caller.identity),
      }),
    ],
  }),
});

test('a feature logs in under the throttle and the check of origin', async () => {
  const app = site([badge]);
  const send = (name) => request(app).post('/auth/badge').send({ badge: name });
  await request(app).get('/auth/methods').expect({ password: true, providers: [], badge: true });
  await send('member').set('Origin', 'https://other.example').expect(403);
  await request(app).post('/auth/badge/mine').expect(401);
  const cookie = cookiesOf(await send('member').expect(200));
  const { body } = await request(app).post('/auth/badge/mine').set('Cookie', cookie);
  expect(body).toMatchObject({ id: 'u1', method: 'badge' });
  for (let n = 0; n < 10; n++) await send('nobody').expect(401);
  await send('nobody').expect(429);
});

test("its form is answered with its page, in the app's words", async () => {
  const app = site([badge], { pages: { texts: { badgeUnknown: 'Unbekannt.' } } });
  const send = (name) =>
    request(app)
      .post('/auth/badge')
      .set(NAVIGATION)
      .type('form')
      .send({ badge: name, returnUrl: '/next' });
  await request(app)
    .get('/login')
    .expect(200, /name="badge"/);
  await send('<x>').expect(401, /Unbekannt[^]*value="\/next"[^]*value="&lt;x&gt;"/);
  await send('member').expect(303).expect('Location', '/next');
  expect(() => site([], { pages: { texts: { badgeUnknown: '' } } })).toThrow('badgeUnknown');
});

test.each([401, 403, 503])('a %i that it has a text for shows the form again', async (status) => {
  const handle = () => Promise.reject(new HttpError(status, 'raw', { errorCode: 'Closed' }));
  const routes = [route('/shop', { needs: 'login', form: { page: 'shop' }, handle })];
  const pages = [{ name: 'shop', path: '/shop', draw: () => ({ title: 'title', content: '' }) }];
  const app = site([
    feature(
      'shop',
      { routes, pages },
      { texts: { closed: 'We are closed.' }, errorTexts: { Closed: 'closed' } },
    ),
  ]);
  await request(app)
    .post('/auth/shop')
    .set(NAVIGATION)
    .set('Cookie', await logIn(app))
    .expect(status, /We are closed/);
});

test.each([
  [{ done: 'thanks', values: { name: '<Ann>' } }, 303, /Danke, &lt;Ann&gt;/],
  [{ done: 'Thanks' }, 500, /there is no text .+Thanks/],
  [{ notice: 'thanks' }, 500, /answerDone.+notice/],
])('answerDone takes the name of a text, as all else does: %j', async (answer, status, said) => {
  const setup = (kit) => ({
    routes: [route('/thank', { handle: (req, res) => kit.answerDone(req, res, answer) })],
  });
  const thank = defineFeature({ name: 'thank', texts: { thanks: 'Thanks, {name}' }, setup });
  const app = site([thank], { pages: { texts: { thanks: 'Danke, {name}' } } });
  const sent = await request(app).post('/auth/thank').set(NAVIGATION).type('form').expect(status);
  const shown =
    status === 303
      ? (await get(app, sent.headers.location, cookiesOf(sent))).text
      : JSON.stringify(app.log.error.mock.calls, ['message', 'err']);
  expect(shown).toMatch(said);
});

describe('answerWith', () => {
  const card = (id) => ({
    id,
    position: 1,
    title: 'title',
    draw: ({ state }) => paragraph(`${id} has ${state.result?.pin ?? 'nothing'}`),
  });
  const setup = (kit) => ({
    accountSections: [card('pin'), card('other')],
    routes: [
      route('/pin', {
        needs: 'login',
        form: { section: 'pin' },
        handle: (req, res) => kit.answerWith(req, res, { pin: '<4711>' }),
      }),
    ],
  });
  async function ask(headers) {
    const app = site([defineFeature({ name: 'pin', setup })], { pages: true });
    const Cookie = await logIn(app);
    return request(app)
      .post('/auth/pin')
      .set({ ...headers, Cookie })
      .expect(200)
      .expect('Cache-Control', /no-store/);
  }

  test('gives a script the result', async () =>
    expect((await ask({})).body).toEqual({ pin: '<4711>' }));

  test("shows a form's result on its own card, and puts it in no cookie", async () => {
    const { text, headers } = await ask(NAVIGATION);
    expect(text).toContain('pin has &lt;4711&gt;');
    expect(text).not.toContain('other has &lt;');
    expect(headers['set-cookie']).toBeUndefined();
  });
});

test('a form that names no page has the default one', async () => {
  const setup = (kit) => ({
    routes: [
      route('/hi', { form: { done: 'hi' }, handle: (req, res) => kit.answerDone(req, res) }),
    ],
  });
  const app = site([defineFeature({ name: 'hi', texts: { hi: 'Hello' }, setup })], { pages: true });
  const sent = await request(app).post('/auth/hi').set(NAVIGATION).expect('Location', '/login');
  await get(app, '/login', cookiesOf(sent)).expect(/Hello/);
});

test.each([
  [{ next: 'second' }, '/second?returnUrl=%2Fme'],
  [{}, '/me'],
])('a form with %j and a returnUrl goes on to %s', async (form, location) => {
  const setup = (kit) => ({
    routes: [route('/first', { form, handle: (req, res) => kit.answerDone(req, res) })],
    pages: [{ name: 'second', path: '/second', draw: () => ({ title: 'title', content: '' }) }],
  });
  const app = site([defineFeature({ name: 'steps', setup })]);
  const sent = request(app).post('/auth/first').set(NAVIGATION).send('returnUrl=/me');
  await sent.expect(303).expect('Location', location);
});

test('what it draws becomes its HTML as a string', () =>
  expect(String(paragraph('<i>'))).toBe('<p>&lt;i&gt;</p>'));

test('its pages are served also where ours are not', async () => {
  const app = site([badge]);
  await request(app)
    .get('/badges')
    .expect(200, /<h1>Badge<.*&lt;i&gt;/);
  await request(app).get('/login').expect(404);
  await request(app)
    .get('/login?step=code')
    .expect(200, /name="code"/);
});

test('req.login is refused in its routes, and nobody is signed in', async () => {
  const handle = (req, res) => req.login(USERS.member, () => res.end());
  const app = site([feature('bare', { routes: [route('/bare', { handle })] })]);
  expect((await request(app).post('/auth/bare').expect(500)).headers['set-cookie']).toBeUndefined();
  expect(JSON.stringify(app.log.error.mock.calls, ['message', 'err'])).toContain(
    'kit.completeLogin',
  );
  await get(app, '/auth', await logIn(app)).expect(200);
});

test("a token is worth nothing to another feature, or in another realm's", async () => {
  const [store, made] = [memoryStore(), []];
  const keeper = (name) =>
    defineFeature({ name, setup: (kit) => (made.push(kit.oneTimeTokens('links', '1m')), {}) });
  site([keeper('one'), keeper('two')], { store, realm: 'staff' });
  site([keeper('one')], { store, realm: 'guests' });
  const token = await made[0].issue('value');
  const found = await Promise.all(made.map((tokens) => tokens.find(token)));
  expect(found.map((each) => each?.value)).toEqual(['value', undefined, undefined]);
});

test('a token that is issued again has the new value, and the old one cannot be spent', async () => {
  let tokens;
  const setup = (kit) => ((tokens = kit.oneTimeTokens('codes', '1m')), {});
  site([defineFeature({ name: 'sms', setup })]);
  await tokens.issue('first', 'browser');
  const old = await tokens.find('browser');
  await tokens.issue('second', 'browser');
  const { value, spend } = await tokens.find('browser');
  expect([value, await old.spend(), await spend()]).toEqual(['second', false, true]);
});

test("a field of the type tel asks for a phone's keyboard", async () => {
  const phone = { name: 'phone', label: 'title', type: 'tel', autocomplete: 'tel' };
  const loginSection = (view) => form(view, { action: '/sms' }, (input) => input(phone));
  await request(site([feature('sms', { loginSection })], { pages: true }))
    .get('/login')
    .expect(/name="phone"[^>]* inputmode="tel"/);
});

const page = (name, path) => ({ pages: [{ name, path, draw() {} }] });

test.each([
  ['one name', () => [feature('a', {}), feature('a', {})], 'name "a" is taken by the feature "a"'],
  [
    'one route',
    () => [badge, feature('b', { routes: [route('/Badge')] })],
    'route "/badge" is taken',
  ],
  [
    'a route of ours',
    () => [feature('b', { routes: [route('/logout')] })],
    'taken by express-gatehouse',
  ],
  [
    'a route behind a parameter',
    () => [feature('b', { routes: [route('/sessions/x')] })],
    'is taken',
  ],
  [
    "a page's path",
    () => [badge, feature('b', page('b', '/badges/'))],
    'page at "/badges" is taken',
  ],
  ["a page's name", () => [feature('b', page('login', '/b'))], 'page "login" is taken'],
  ['a text', () => [feature('b', {}, { texts: { title: 'x' } })], 'text "title" is taken'],
  ["the passkeys' name", () => [feature('passkey', {})], '"passkey" is taken'],
  ['a factory that is not called', () => [() => badge], 'Call it'],
  ['no list', () => badge, 'must be a list'],
  ['an async setup', () => [feature('b', Promise.resolve({}))], 'at once'],
  ['a misspelt part', () => [feature('b', { route: [] })], 'Did you mean "routes"'],
  [
    'a misspelt need',
    () => [feature('b', { routes: [route('/b', { needs: 'auth' })] })],
    '"needs" must',
  ],
  [
    'a missing text',
    () => [feature('b', { overlayButton: { label: 'x' }, script: ';' })],
    'no text "x"',
  ],
  [
    'a missing page',
    () => [feature('b', { routes: [route('/b', { form: { page: 'x' } })] })],
    'names no page',
  ],
])('%s throws at setup', (_, features, advice) => expect(() => site(features())).toThrow(advice));

test('authRoutes must be told where its features keep things', () =>
  expect(() => authRoutes({ verify, features: [badge] })).toThrow('need "auth"'));

test("what was typed in a feature's form does not move the password form's focus", async () => {
  const handle = () => Promise.reject(HttpError.badRequest('No such phone'));
  const sms = feature('sms', { routes: [route('/sms', { fields: ['username'], handle })] });
  const { text } = await request(site([sms], { pages: true }))
    .post('/auth/sms')
    .set(NAVIGATION)
    .send('username=typed-elsewhere');
  expect(text).toContain('No such phone');
  expect(text).toMatch(/name="username"[^>]* autofocus/);
});

test("unlock clears a feature's failures under that id", async () => {
  const [name] = Object.keys(USERS);
  const loadUser = () => USERS[name];
  const auth = gatehouse({ secret: SECRET, verify, loadUser, features: [badge] });
  const app = appWith((each) => each.use(auth));
  const attempt = () => request(app).post('/auth/badge').send({ badge: 'user-1' });
  for (let failed = 0; failed < 10; failed++) await attempt().expect(401);
  await attempt().expect(429);
  await auth.unlock({ id: 'user-1' });
  await attempt().expect(401);
});
