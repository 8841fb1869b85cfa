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
import { Passport } from 'passport';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookieOf,
  logIn,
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

test("a token that the app's own Passport instance would not see is warned about", () => {
  const log = { error: jest.fn(), warn: jest.fn() };
  gatehouse({ secret: SECRET, verify, log, passport: new Passport(), tokens: tokenIssuer(JWT) });
  expect(log.warn.mock.calls).toEqual([[{}, expect.stringContaining('a token passes without it')]]);
});

test("an app's middleware that is named authenticate is not taken for passport.session()", async () => {
  const passport = new Passport();
  passport.serializeUser((user, done) => done(null, user.id));
  const app = appWith((each) => {
    each.use(gatehouse({ secret: SECRET, verify, passport }));
    each.use(function authenticate(req, res, next) {
      next();
    });
    each.get('/me', requireAuth(), showUser);
  });
  await get(app, '/me', await logIn(app)).expect(200);
});

describe('with tokens in another store, revokeAll', () => {
  const [clock, sessionStore, tokenStore] = [fakeClock(), memoryStore(), memoryStore()];
  function newProcess(realm?) {
    const tokens = tokenIssuer({ ...JWT, clock, store: tokenStore });
    const sessions = sessionAuth({ secret: SECRET, clock, realm, store: sessionStore });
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

  test("spares another realm's user with that id", async () => {
    const staff = newProcess('staff');
    await staff.call({}).expect(401);
    const headers = await staff.issue();
    await newProcess('shop').sessions.revokeAll('u1');
    await staff.call(headers).expect(200);
    await newProcess('staff').sessions.revokeAll('u1');
    await staff.call(headers).expect(401);
  });
});

describe('requireAuth({ except }), before an authRoutes', () => {
  let warn;
  beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
  afterEach(() => warn.mockRestore());
  const secrets = (req, res) => res.json('private');
  const subAppThat = (run) => express().post('/logout', (req, res, next) => next(run()));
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
    ['a plain handler', (app, handler) => app.use('/api/sessions', handler)],
    ['a sub-app', (app, handler) => app.use('/api', express().delete('/sessions', handler))],
    ['a route for every path', (app, handler) => app.delete(/.*/, handler)],
  ])('never runs %s on the path of a route that needs a login', async (_, mount) => {
    const handler = jest.fn((req, res, next) => (req.query.skip ? next() : res.json('private')));
    const app = site((each) => mount(each, handler));
    await request(app).delete('/api/sessions').auth('junk', { type: 'bearer' }).expect(401);
    expect(handler).not.toHaveBeenCalled();
  });

  test.each([
    ['a route', (app, run) => app.post('/api/logout', (req, res, next) => next(run()))],
    ['a last handler', (app, run) => app.use('/api/logout', (req, res) => res.json(run()))],
    ["a sub-app's route", (app, run) => app.use('/api', subAppThat(run))],
    [
      'a route of a sub-app in a router',
      (app, run) => app.use(express.Router().use('/:area', subAppThat(run))),
    ],
  ])('never runs %s of the app on the path of an open route', async (_, mount) => {
    const run = jest.fn();
    await request(site((app) => mount(app, run)))
      .post('/api/logout')
      .expect(401);
    expect(run).not.toHaveBeenCalled();
  });

  test("answers 401 in place of a sub-app that takes an open route's path", async () => {
    const app = site((each) => each.use('/api', express().get('/methods', secrets)));
    const { text } = await request(app).get('/api/methods').expect(401);
    expect(text).not.toContain('private');
  });

  test('lets no streamed answer out', () => {
    const stream = (req, res, next) => res.write('private', next);
    const app = site((each) => each.use('/api/methods', stream));
    return expect(request(app).get('/api/methods')).rejects.toThrow('socket hang up');
  });

  test.each([
    ['a route for every path', (app, step) => app.all(/.*/, step)],
    ['a route for the login', (app, step) => app.post('/api/credentials', step)],
    ['a middleware', (app, step) => app.use('/api/credentials', step)],
    ["a sub-app's route for every path", (app, step) => app.use(express().all(/.*/, step))],
  ])('lets a login through %s that passes it on', async (_, mount) => {
    const step = jest.fn((req, res, next) => next());
    await request(site((app) => mount(app, step)))
      .post('/api/credentials')
      .send({ username: 'member', password: 'correct horse' })
      .expect(200);
    expect(step).toHaveBeenCalledTimes(1);
  });

  test('lets a token through to a route that reads it by itself', async () => {
    const tokens = tokenIssuer({ secret: SECRET, issuer: 'https://example.com', audience: 'api' });
    const app = appWith((each) =>
      each.use(requireAuth({ except: '/public' })).use('/api', authRoutes({ verify, tokens })),
    );
    const { accessToken } = await tokens.issue({ id: 'member' });
    await request(app).get('/api/sessions').auth(accessToken, { type: 'bearer' }).expect(200);
  });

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
