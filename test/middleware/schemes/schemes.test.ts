import express from 'express';
import {
  apiKey,
  basicAuth,
  jwtBearer,
  memoryStore,
  opaqueBearer,
  requireAuth,
  signedIdentity,
  userFetch,
} from 'express-gatehouse';
import {
  ApiKeyStrategy,
  BasicStrategy,
  JwtStrategy,
  OpaqueBearerStrategy,
  SignedIdentityStrategy,
} from 'express-gatehouse/passport';
import { Passport } from 'passport';
import request from 'supertest';
import {
  appWith,
  asBasic,
  asBearer,
  bearer,
  DAY,
  fakeClock,
  gate,
  get,
  JWT,
  logIn,
  PASSWORD,
  postLogin,
  SECRET,
  sessionApp,
  USERS,
  verify,
  watchedStore,
} from '../../support/app';
import { eventually, listen, statusCounts, times } from '../../support/servers';

const showCaller = (req, res) => res.json({ ...req.identity, user: req.user });
const guarded = (middleware) => appWith((app) => app.use(middleware, showCaller));
const PROOF = { secret: SECRET, service: 'inner' };

/** The header with which a gateway would vouch for the member. */
async function proofFor(path, { method, ...settings } = {}) {
  const echo = await listen((req, res) => res.end(req.headers['x-signed-identity']));
  const asUser = userFetch({ origins: echo.url, signedIdentity: { ...PROOF, ...settings } });
  const proof = await (await asUser({ user: USERS.member }, echo.url + path, { method })).text();
  await echo.close();
  return { 'X-Signed-Identity': proof };
}

const keyStore = memoryStore();
const keyHeader = async () => ({
  'X-Api-Key': (await apiKey({ store: keyStore }).issue('u1')).key,
});
const opaque = { verify: (token) => token === 'good-token' && USERS.member };
const checkBasic = (username, password, done) => done(null, verify(username, password));

describe.each([
  [
    'jwt',
    (options) => jwtBearer({ ...JWT, ...options }),
    () => new JwtStrategy(JWT),
    () => bearer({ sub: 'u1' }),
  ],
  [
    'basic',
    (options) => basicAuth({ verify, ...options }),
    () => new BasicStrategy({}, checkBasic),
    () => asBasic(),
  ],
  [
    'apiKey',
    (options) => apiKey({ store: keyStore, ...options }),
    () => new ApiKeyStrategy({ store: keyStore }),
    keyHeader,
  ],
  [
    'opaque',
    (options) => opaqueBearer({ ...opaque, ...options }),
    () => new OpaqueBearerStrategy(opaque),
    () => asBearer('good-token'),
  ],
  [
    'signedIdentity',
    (options) => signedIdentity({ ...PROOF, ...options }),
    () => new SignedIdentityStrategy(PROOF),
    () => proofFor('/private'),
  ],
])('the %s scheme', (scheme, middleware, strategy, credential) => {
  let good, bad;
  beforeEach(async () => {
    good = await credential();
    const [[name, value]] = Object.entries(good);
    bad = { [name]: `${value.slice(0, -8)}AAAAAAAA` };
  });
  const call = (app, headers = {}, path = '/private') => request(app).get(path).set(headers);

  test('identifies the caller, and refuses a bad credential or none with a challenge', async () => {
    const app = guarded(middleware());
    expect((await call(app, good).expect(200)).body).toMatchObject({
      scheme,
      id: 'u1',
      user: { id: 'u1' },
    });
    for (const headers of [bad, {}])
      await call(app, headers).expect(401).expect('WWW-Authenticate', /\w/);
  });

  test('when optional, leaves public routes open, beats the cookie, and never falls back to it', async () => {
    const app = sessionApp({ before: (app) => app.use(middleware({ optional: true })) });
    const Cookie = await logIn(app, { username: 'admin' });
    await call(app, bad, '/session').expect(200);
    expect((await call(app, { Cookie })).body.identity.id).toBe('u2');
    expect((await call(app, { Cookie, ...good })).body.identity.id).toBe('u1');
    await call(app, { Cookie, ...bad }).expect(401);
  });

  test('refuses a misspelt option', () =>
    expect(() => middleware({ optinal: true })).toThrow('Did you mean "optional"'));

  test('is a strategy for a plain Passport app: alone, in a list, with failWithError and with a callback', async () => {
    const passport = new Passport().use('it', strategy()).use('other', {
      authenticate() {
        this.fail('Other');
      },
    });
    const site = (handler) =>
      express()
        .use(handler, (req, res) => res.json(req.user.id))
        .use((error, req, res, next) => (error.status ? res.status(418).end() : next(error)));
    const alone = site(passport.authenticate('it', { session: false }));
    await call(alone, good).expect(200, '"u1"');
    await call(alone, bad).expect(401).expect('WWW-Authenticate', /\w/);
    await call(site(passport.authenticate(['other', 'it'], { session: false })), good).expect(200);
    await call(site(passport.authenticate(['it', 'other'], { session: false }))).expect(
      'WWW-Authenticate',
      /, Other$/,
    );
    await call(
      site(passport.authenticate('it', { session: false, failWithError: true })),
      bad,
    ).expect(418);
    const custom = site((req, res) =>
      passport.authenticate('it', (error, user) => res.json([error, user && user.id]))(req, res),
    );
    await call(custom, good).expect([null, 'u1']);
    await call(custom, bad).expect([null, false]);
  });
});

describe('basicAuth', () => {
  test.each(['utf8', 'latin1'])('reads %s, and colons in the password', async (encoding) => {
    const app = guarded(basicAuth({ verify: (id, password) => password === 'a:é: ' && { id } }));
    const Authorization = `basic ${Buffer.from('zoë:a:é: ', encoding).toString('base64')}`;
    expect((await request(app).get('/').set({ Authorization })).body.id).toBe('zoë');
  });

  test("shares the login route's throttle", async () => {
    const app = sessionApp({ mount: (app) => app.get('/feed', basicAuth({ verify }), showCaller) });
    const { url, close } = await listen(app);
    expect(
      statusCounts(
        await times(15, () => request(url).get('/feed').set(asBasic('member', 'wrong'))),
      ),
    ).toEqual({ 401: 10, 429: 5 });
    await postLogin(url).expect(429);
    await close();
  });

  test('is refused from another origin, because browsers attach it by themselves', () =>
    request(guarded(basicAuth({ verify })))
      .post('/')
      .set(asBasic())
      .set('Sec-Fetch-Site', 'cross-site')
      .expect(403));
});

describe('apiKey', () => {
  test('keys are stored hashed, have scopes, are listed, are revoked by their owner only, and expire', async () => {
    const [store, clock] = [watchedStore(), fakeClock()];
    const keys = apiKey({ store, clock });
    const call = (key) => request(guarded(keys)).get('/').set(asBearer(key));
    const [first, second] = [
      await keys.issue(7, { name: 'Backups', scopes: 'read' }),
      await keys.issue(7, { expiresIn: '1d' }),
    ];
    expect((await call(first.key)).body).toMatchObject({ id: '7', scopes: ['read'], roles: [] });
    expect(await keys.list(7)).toMatchObject([
      { id: first.id, name: 'Backups' },
      { id: second.id },
    ]);
    expect(store.written.join() + JSON.stringify(await keys.list(7))).not.toContain(first.key);
    await call(first.id).expect(401);
    expect([await keys.revoke(8, first.id), await keys.revoke(7, first.id)]).toEqual([false, true]);
    await call(first.key).expect(401);
    clock.advance(DAY);
    await call(second.key).expect(401, /expired/);
  });

  test("a key has its owner's present roles, dies with its owner, and cannot manage their sessions", async () => {
    const loadUser = jest.fn(() => USERS.admin);
    const keys = apiKey({ loadUser, optional: true });
    const app = sessionApp({
      before: (app) => app.use(jwtBearer({ ...JWT, optional: true }), keys),
    });
    const headers = asBearer((await keys.issue('u2')).key);
    expect((await request(app).get('/private').set(headers)).body.identity.roles).toContain(
      'admin',
    );
    await request(app).delete('/auth/sessions').set(headers).expect(401);
    loadUser.mockReturnValue(undefined);
    await request(app)
      .get('/private')
      .set(headers)
      .expect(401, /revoked/);
  });

  test("as a Passport strategy, a key has its own scopes and not its owner's", async () => {
    const strategy = new ApiKeyStrategy({}, ({ id }, done) =>
      done(null, { id, roles: ['admin'], scopes: ['read', 'write'] }),
    );
    const app = guarded([
      new Passport().use(strategy).authenticate('api-key', { session: false }),
      requireAuth(),
    ]);
    const { key } = await strategy.keys.issue('u1', { scopes: 'read' });
    expect((await request(app).get('/').set('X-Api-Key', key)).body).toMatchObject({
      scheme: 'apiKey',
      scopes: ['read'],
      roles: ['admin'],
    });
  });

  test('a user has at most 100', async () => {
    const keys = apiKey();
    await times(100, () => keys.issue('u1'));
    await expect(keys.issue('u1')).rejects.toMatchObject({ status: 409 });
  });
});

describe('opaqueBearer', () => {
  test('asks once for parallel requests with one SSO cookie, and again after the cache', async () => {
    const [slow, clock] = [gate(), fakeClock()];
    const check = jest.fn(async () => (await slow.wait(), USERS.member));
    let arrived = 0;
    const count = (req, res, next) => (arrived++, next());
    const { url, close } = await listen(
      guarded([
        count,
        opaqueBearer({ verify: check, from: { cookie: 'sso' }, clock, timeout: '30s' }),
      ]),
    );
    const answers = times(10, () => get(url, '/', 'sso=token'));
    await eventually(() => expect(arrived).toBe(10));
    slow.open();
    expect(statusCounts([...(await answers), await get(url, '/', 'sso=token')])).toEqual({
      200: 11,
    });
    expect(check).toHaveBeenCalledTimes(1);
    clock.advance(30_000);
    await get(url, '/', 'sso=token');
    await close();
    expect(check).toHaveBeenCalledTimes(2);
  });

  test('a third party that never answers is a 503, which an optional scheme raises only at a guard', async () => {
    const verify = jest.fn(() => new Promise(() => {}));
    const middleware = opaqueBearer({ verify, timeout: '20ms', optional: true });
    await request(guarded(middleware)).get('/').set(asBearer('x')).expect(200);
    await request(guarded([middleware, requireAuth()]))
      .get('/')
      .set(asBearer('x'))
      .expect(503);
    expect(verify.mock.calls.map(([, signal]) => signal.aborted)).toEqual([true, true]);
  });

  test('a live session outranks an SSO cookie', async () => {
    const sso = opaqueBearer({ ...opaque, from: { cookie: 'sso' }, optional: true });
    const app = sessionApp({ mount: (app) => app.get('/who', sso, showCaller) });
    expect(
      (await get(app, '/who', `sso=good-token; ${await logIn(app, { username: 'admin' })}`)).body
        .id,
    ).toBe('u2');
  });

  test('a stale SSO cookie does not stand in the way of a session', async () => {
    const app = sessionApp({
      before: (app) =>
        app.use(opaqueBearer({ ...opaque, from: { cookie: 'sso' }, optional: true })),
    });
    await get(app, '/private', `sso=stale; ${await logIn(app, { password: PASSWORD })}`).expect(
      200,
    );
  });
});

describe('signedIdentity', () => {
  const call = async (proof, options) =>
    (
      await request(guarded(signedIdentity({ ...PROOF, ...options })))
        .get('/a?b=1')
        .set(await proof)
    ).status;

  test('a proof is bound to its service, method, path and time', async () => {
    const proofs = [
      proofFor('/a?b=1'),
      proofFor('/a?b=2'),
      proofFor('/a?b=1', { method: 'POST' }),
      proofFor('/a?b=1', { service: 'other' }),
      proofFor('/a?b=1', { clock: () => Date.now() - 16_000 }),
    ];
    expect(await Promise.all(proofs.map((proof) => call(proof)))).toEqual([
      200, 401, 401, 401, 401,
    ]);
  });

  test('secrets rotate', async () => {
    const next = `next-${SECRET}`;
    expect([
      await call(proofFor('/a?b=1'), { secret: [next, SECRET] }),
      await call(proofFor('/a?b=1'), { secret: next }),
    ]).toEqual([200, 401]);
  });
});
