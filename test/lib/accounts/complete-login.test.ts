import {
  apiKey,
  authRoutes,
  gatehouse,
  parseBody,
  requireAuth,
  requireRole,
  sessionAuth,
  tokenIssuer,
} from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { TOTP } from 'otpauth';
import { Passport } from 'passport';
import { Strategy as LocalStrategy } from 'passport-local';
import request from 'supertest';
import { MEMBER } from '../../support/accounts';
import {
  appWith,
  asBearer,
  cookieOf,
  cookiesOf,
  fakeClock,
  get,
  JWT,
  logIn,
  NAVIGATION,
  PASSWORD,
  post,
  postLogin,
  SECRET,
  watchAudit,
} from '../../support/app';
import { testOnOurTables } from '../../support/databases';

const events = watchAudit();
let accounts, member, clock;
beforeEach(async () => {
  clock = fakeClock();
  accounts = await openAccounts({ database: ':memory:', clock });
  member = await accounts.create({ ...MEMBER, roles: 'admin' });
});
afterEach(() => accounts.close());

function site({ strategyOptions = { session: false }, ...options } = {}) {
  const tokens = tokenIssuer({ ...JWT, clock });
  const auth = gatehouse({ secret: SECRET, accounts, tokens, clock, ...options });
  // Like a directory server, it knows nothing of the account but its id.
  const passport = new Passport().use(
    new LocalStrategy((id, _password, done) => done(null, { id })),
  );
  return appWith((app) => {
    app.use(auth);
    app.use(
      '/api',
      authRoutes({
        accounts,
        tokens,
        serviceStack: true,
        onAuthenticated: options.onAuthenticated,
      }),
    );
    app.post(
      '/ldap',
      parseBody(),
      passport.initialize(),
      passport.authenticate('local', strategyOptions),
      (req, res, next) => {
        auth
          .completeLogin(req, res, { user: req.user, method: 'ldap', returnUrl: req.query.to })
          .catch(next);
      },
    );
    app.get('/admin', requireRole('admin'), (req, res) => res.end());
  });
}
const byLdap = (app, query = '', username = member.id) =>
  request(app).post(`/ldap${query}`).send({ username, password: 'x' });

/** Gives a function that turns the factor on, and one that gives its code. */
async function beginTotp(app) {
  const cookie = await logIn(app);
  const { secret } = (await post(app, '/auth/totp', cookie)).body;
  const code = () => new TOTP({ secret }).generate({ timestamp: clock() });
  return {
    code,
    confirm: () => post(app, '/auth/totp/confirm', cookie).send({ code: code() }).expect(200),
  };
}

describe.each([
  ['a password', (app) => postLogin(app)],
  [
    'the ServiceStack route',
    (app) =>
      request(app).post('/api/Authenticate').send({ userName: 'member', password: PASSWORD }),
  ],
  ["the app's own strategy", (app) => byLdap(app)],
])('a login by %s', (_, send) => {
  let meanwhile;
  const onAuthenticated = () => meanwhile?.();
  beforeEach(() => void (meanwhile = undefined));

  test('does not keep a role that is removed while it is under way', async () => {
    const app = site({ onAuthenticated });
    meanwhile = () => accounts.unassign(member.id, { roles: 'admin' });
    const { body } = await send(app).expect(200);
    expect(body.roles).toEqual([]);
    await request(app).get('/admin').set(asBearer(body.bearerToken)).expect(403);
  });

  test.each([
    ['a second factor is turned on', async (app) => (await beginTotp(app)).confirm],
    ['the account is disabled', () => () => accounts.disable(member.id)],
    ['the account is deleted', () => () => accounts.delete(member.id)],
  ])('fails if meanwhile %s', async (_, prepare) => {
    const app = site({ onAuthenticated });
    meanwhile = await prepare(app);
    const response = await send(app).expect(401);
    expect([cookiesOf(response), response.body.bearerToken]).toEqual(['', undefined]);
  });

  test('is asked for the second factor', async () => {
    const app = site();
    const totp = await beginTotp(app);
    await totp.confirm();
    clock.advance(60_000);
    const asked = await send(app).expect(401, /SecondFactorRequired/);
    await get(app, '/admin', cookiesOf(asked)).expect(401);
    const done = await post(app, '/auth/second-factor', cookiesOf(asked))
      .send({ code: totp.code() })
      .expect(200);
    await get(app, '/admin', cookiesOf(done)).expect(200);
  });

  test("is refused for a user whom the app's own loadUser refuses", async () => {
    await send(site({ loadUser: () => undefined })).expect(401);
  });
});

describe('completeLogin', () => {
  test('sends a form on, never off the site, and names the method in the audit', async () => {
    const app = site();
    const response = await byLdap(app, '?to=/board').set(NAVIGATION).expect('Location', '/board');
    await get(app, '/admin', cookieOf(response)).expect(200);
    await byLdap(app, '?to=//example.com').set(NAVIGATION).expect('Location', '/');
    expect(events.at(-1)).toMatchObject({ type: 'login', method: 'ldap', userId: member.id });
  });

  test('refuses another origin, and a user who has no account', async () => {
    await byLdap(site()).set('Sec-Fetch-Site', 'cross-site').expect(403);
    await byLdap(site(), '', 'nobody').expect(401);
  });

  test('undoes a login that Passport has already made, and says what to write', async () => {
    const app = site({ strategyOptions: {} });
    expect(cookiesOf(await byLdap(app).expect(500))).toBe('');
    expect(app.log.error.mock.calls[0][0].err.message).toContain('{ session: false }');
  });
});

testOnOurTables.each([
  ['gatehouse', (loadUser, tokens) => [gatehouse({ secret: SECRET, accounts, loadUser, tokens })]],
  [
    'parts',
    (loadUser, tokens) => [
      sessionAuth({ secret: SECRET, store: accounts.store, loadUser }),
      ['/auth', authRoutes({ accounts, tokens })],
    ],
  ],
])("a refresh asks the app's own loadUser, with %s", async (_, mounts) => {
  let isBanned = false;
  const loadUser = (id) => !isBanned && accounts.loadUser(id);
  const app = appWith((app) =>
    mounts(loadUser, tokenIssuer(JWT)).forEach((each) => app.use(...[each].flat())),
  );
  const { body } = await postLogin(app).expect(200);
  isBanned = true;
  await request(app).post('/auth/refresh').send(body).expect(401);
});

test.each([
  ['before gatehouse', (app) => app.use(gatehouse({ secret: SECRET, accounts }))],
  ['in an app without sessions', () => {}],
])("a disabled or deleted account's key is refused by an apiKey %s", async (_, mountLater) => {
  const keys = apiKey({ store: accounts.store });
  const app = appWith((app) =>
    mountLater(app.get('/', keys, requireAuth(), (req, res) => res.end())),
  );
  const { key } = await keys.issue(member.id);
  const call = () => request(app).get('/').set('X-Api-Key', key);
  await call().expect(200);
  await accounts.disable(member.id);
  await call().expect(401);
  await accounts.delete(member.id);
  await call().expect(401);
});

test("a form of the app's own strategy is sent back to the login page for a disabled account", async () => {
  await accounts.disable(member.id);
  await byLdap(site())
    .set(NAVIGATION)
    .expect(303)
    .expect('Location', /^\/login\?.*error=refused/);
  await byLdap(site()).expect(401);
});
