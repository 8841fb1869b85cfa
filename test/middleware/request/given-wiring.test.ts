import express from 'express';
import {
  apiKey,
  authPages,
  authRoutes,
  basicAuth,
  gatehouse,
  jwtBearer,
  memoryStore,
  opaqueBearer,
  requireAuth,
  sessionAuth,
  signedIdentity,
  tokenIssuer,
} from 'express-gatehouse';
import { ApiKeyStrategy } from 'express-gatehouse/passport';
import { MemoryStore } from 'express-session';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookieOf,
  fakeClock,
  get,
  JWT,
  NAVIGATION,
  SECRET,
  USERS,
  verify,
} from '../../support/app';

const loadUser = (id) => id === 'u1' && USERS.member;
const showUser = (req, res) => res.json(req.user.userName);
/** Hides a middleware from whatever reads the app's routers, as a tracing tool does. */
const wrapped = (middleware) => (req, res, next) => middleware(req, res, next);

test('parts that are given auth work where no router shows their realm', async () => {
  const auth = sessionAuth({ secret: SECRET, loadUser });
  const [tokens, keys] = [tokenIssuer({ ...JWT, auth }), apiKey({ auth })];
  const routes = authRoutes({ auth, verify, tokens });
  const app = appWith((app) => {
    app.get('/key', wrapped(keys), showUser);
    app.get('/token', wrapped(jwtBearer({ auth, tokens })), showUser);
    app.use(wrapped(auth)).use('/auth', wrapped(routes));
    app.use(wrapped(authPages({ auth, siteName: 'Wrapped' })));
  });
  const byKey = async (id) =>
    request(app)
      .get('/key')
      .set('X-Api-Key', (await keys.issue(id)).key);
  const headers = asBearer((await tokens.issue(USERS.member)).accessToken);

  expect([(await byKey('u1')).body, (await byKey('gone')).status]).toEqual(['member', 401]);
  await request(app).get('/token').set(headers).expect('"member"');
  await request(app)
    .get('/login')
    .set(NAVIGATION)
    .expect(200, /Wrapped/);
  await auth.revokeAll('u1');
  await request(app).get('/token').set(headers).expect(401);
});

test.each([
  ['apiKey', apiKey, {}],
  ['authPages', authPages, {}],
  ['authRoutes', authRoutes, { verify }],
  ['basicAuth', basicAuth, { verify }],
  ['jwtBearer', jwtBearer, JWT],
  ['opaqueBearer', opaqueBearer, { verify }],
  ['requireAuth', requireAuth, { except: '/' }],
  ['signedIdentity', signedIdentity, { secret: SECRET, service: 'a' }],
  ['tokenIssuer', tokenIssuer, JWT],
  ['ApiKeyStrategy', (options) => new ApiKeyStrategy(options), {}],
])('%s takes a gatehouse() as auth, and nothing else', (name, make, options) => {
  make({ ...options, auth: gatehouse({ secret: SECRET, verify, loadUser }) });
  expect(() => make({ ...options, auth: () => {} })).toThrow(`${name}: "auth" must be`);
});

test.each([
  [(auth) => apiKey({ auth }), 'Give it a "store"'],
  [(auth) => authPages({ auth }), 'create authRoutes({ auth }) first'],
  [(auth) => gatehouse({ secret: SECRET, verify, auth }), 'to the other parts'],
])('what auth cannot give is refused at setup (%#)', (make, advice) =>
  expect(() => make(sessionAuth({ secret: SECRET, store: new MemoryStore() }))).toThrow(advice),
);

test("warnings go once to the app's log", () => {
  const log = { error: jest.fn(), warn: jest.fn() };
  const auth = gatehouse({
    secret: SECRET,
    verify,
    log,
    deserializeUser: loadUser,
    tokens: tokenIssuer(JWT),
  });
  apiKey({ auth });
  apiKey({ auth });
  expect(log.warn.mock.calls).toEqual([
    [{}, expect.stringContaining('a token passes without it')],
    [{}, expect.stringContaining('apiKey has no "loadUser"')],
  ]);
});

describe('with tokens in another store, revokeAll', () => {
  const [clock, sessionStore, tokenStore] = [fakeClock(), memoryStore(), memoryStore()];
  function newProcess() {
    const tokens = tokenIssuer({ ...JWT, clock, store: tokenStore });
    const sessions = sessionAuth({ secret: SECRET, clock, store: sessionStore });
    const app = appWith((app) => app.use(sessions).get('/', jwtBearer({ tokens }), showUser));
    const issue = async () => asBearer((await tokens.issue(USERS.member)).accessToken);
    return { sessions, issue, call: (headers) => request(app).get('/').set(headers) };
  }

  test('reaches them before the first request, and from another process', async () => {
    const [web, worker] = [newProcess(), newProcess()];
    const before = await web.issue();
    await worker.sessions.revokeAll('u1');
    clock.advance(1);

    await web.call(before).expect(401);
    await web.call(await web.issue()).expect(200);
  });
});

describe('requireAuth({ except }), before an authRoutes', () => {
  let warn;
  beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
  afterEach(() => warn.mockRestore());
  const secrets = (req, res) => res.json('private');
  const site = (between, after = () => {}) =>
    appWith((app) => {
      app.use(sessionAuth({ secret: SECRET }), requireAuth({ except: '/public' }));
      between(app);
      after(app.use('/api', authRoutes({ verify })));
    });

  test.each([
    ['a route', (app) => app.get('/api/sessions', secrets)],
    ['a route with a parameter', (app) => app.get('/api/:name', secrets)],
    ['a route for all methods', (app) => app.all('/api/sessions', secrets)],
    ["a router's route", (app) => app.use('/api', express.Router().get('/sessions', secrets))],
  ])('guards %s of the app that shares its path', async (_, mount) => {
    const app = site(mount);
    await request(app).get('/api/sessions').expect(401);
    const login = await request(app)
      .post('/api/credentials')
      .send({ username: 'member', password: 'correct horse' });
    await get(app, '/api/sessions', cookieOf(login)).expect('"private"');
  });

  test.each([
    ['a plain handler', (app) => app.use('/api/sessions', secrets)],
    ['a sub-app', (app) => app.use('/api', express().get('/sessions', secrets))],
  ])('lets no answer out of %s that takes the path', (_, mount) =>
    expect(request(site(mount)).get('/api/sessions')).rejects.toThrow('socket hang up'),
  );

  test('leaves open a path that the app has only after it', () =>
    request(
      site(
        () => {},
        (app) => app.get('/api/methods', secrets),
      ),
    )
      .get('/api/methods')
      .expect(200, /password/));
});

test('requireAuth({ except }) opens nothing for routes that the request has already passed', async () => {
  const other = { secret: SECRET, verify, cookie: { name: 'other' } };
  const app = appWith((app) => {
    // The closer realm takes the request, so the routes at /staff/api do not answer it.
    app.use('/staff', gatehouse(other));
    app.use(gatehouse({ secret: SECRET, verify, authPath: '/staff/api' }));
    app
      .use(requireAuth({ except: '/' }))
      .get('/staff/api/sessions', (req, res) => res.json('private'));
  });
  await request(app).get('/staff/api/sessions').expect(401);
});
