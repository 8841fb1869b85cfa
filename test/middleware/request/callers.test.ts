// One set of cases, over every scheme and every way of mounting.
import express from 'express';
import {
  apiKey,
  authRoutes,
  basicAuth,
  gatehouse,
  jwtBearer,
  memoryStore,
  opaqueBearer,
  requireAuth,
  requireRole,
  requireScope,
  sessionAuth,
  tokenIssuer,
} from 'express-gatehouse';
import { MemoryStore } from 'express-session';
import request from 'supertest';
import {
  appWith,
  asBasic,
  asBearer,
  cookiesOf,
  JWT,
  PASSWORD,
  postLogin,
  SECRET,
} from '../../support/app';

/** The schemes that ask the app itself, and the keys. `auth` is absent where the parts find each other. */
const otherSchemes = ({ verify, loadUser, store }, auth) => [
  apiKey({ auth, store, optional: true }),
  basicAuth({ auth, verify, optional: true }),
  opaqueBearer({
    auth,
    from: { header: 'x-sso' },
    verify: () => loadUser(1),
    cacheFor: '0s',
    optional: true,
  }),
];

function byHand(app, given, { passesAuth, sessionStore = given.store, schemesFirst }) {
  const { verify, loadUser, store, cookies } = given;
  const sessions = sessionAuth({ secret: SECRET, store: sessionStore, loadUser });
  const auth = passesAuth ? sessions : undefined;
  const tokens = tokenIssuer({ ...JWT, store, cookies });
  const schemes = [...otherSchemes(given, auth), jwtBearer({ auth, tokens, optional: true })];
  app.use(schemesFirst ? [schemes, sessions] : [sessions, schemes]);
  app.use('/auth', authRoutes({ auth, verify, tokens }));
  return { tokens, keys: schemes[0] };
}

function inOneCall(app, given, more) {
  const { cookies, ...options } = given;
  const tokens = tokenIssuer({ ...JWT, cookies });
  const auth = gatehouse({ secret: SECRET, tokens, ...options, ...more });
  const schemes = otherSchemes(given, auth);
  app.use(auth, schemes);
  return { tokens, keys: schemes[0] };
}

const MOUNTINGS = {
  'gatehouse()': inOneCall,
  'a named realm': (app, given) => inOneCall(app, given, { realm: 'staff' }),
  'a sub-app': (app, given) => {
    const inner = express();
    app.use(inner);
    return inOneCall(inner, given);
  },
  'by hand, with auth': (app, given) => byHand(app, given, { passesAuth: true }),
  'by hand, with auth, schemes first': (app, given) =>
    byHand(app, given, { passesAuth: true, schemesFirst: true }),
  "by hand, with auth, on the app's store": (app, given) =>
    byHand(app, given, { passesAuth: true, sessionStore: new MemoryStore() }),
  'by hand': (app, given) => byHand(app, given, {}),
  'by hand, schemes first': (app, given) => byHand(app, given, { schemesFirst: true }),
};

const byCookie = async ({ app }) => ({ Cookie: cookiesOf(await postLogin(app).expect(200)) });
const SCHEMES = {
  'a session': { proof: byCookie, method: 'password' },
  'a token': {
    proof: async ({ app }) => asBearer((await postLogin(app)).body.bearerToken),
    method: 'password',
  },
  'token cookies': { proof: byCookie, method: 'password', cookies: true },
  'an API key': { proof: async ({ keys }) => ({ 'X-Api-Key': (await keys.issue(1)).key }) },
  Basic: { proof: () => asBasic(), method: 'password' },
  'an opaque token': { proof: () => ({ 'X-Sso': 'opaque' }) },
};

const CHANGES = {
  none: () => {},
  'replaces the identity': (req) => (req.identity = { ...req.identity, roles: [] }),
  'assigns its roles': (req) => (req.identity.roles = []),
  'empties its roles': (req) => req.identity.roles.splice(0),
  'clears the identity': (req) => (req.identity = undefined),
  'clears the user': (req) => (req.user = null),
};

describe.each(Object.keys(MOUNTINGS))('mounted as %s', (mounting) => {
  describe.each(Object.entries(SCHEMES))('with %s', (scheme, { proof, method, cookies }) => {
    let row, site, headers, loadUser;
    const call = (path, change = 'none') =>
      request(site.app).get(path).query({ change }).set(headers);

    beforeEach(async () => {
      row = { id: 1, email: 'ann@example.com', roles: ['admin'] };
      loadUser = jest.fn((id) => id === 1 && !row.isLocked && row);
      const verify = (_, password) => password === PASSWORD && loadUser(1);
      site = {};
      site.app = appWith((app) => {
        Object.assign(
          site,
          MOUNTINGS[mounting](app, { verify, loadUser, cookies, store: memoryStore() }),
        );
        app.use((req, res, next) => (CHANGES[req.query.change](req), next()));
        app.get('/me', requireAuth(), ({ user, identity }, res) =>
          res.json({ user, id: identity.id, method: identity.method }),
        );
        app.get('/admin', requireRole('admin'), (req, res) => res.end());
      });
      headers = await proof(site);
    });

    test("req.user is the app's row, which is loaded once", async () => {
      loadUser.mockClear();
      expect((await call('/me').expect(200)).body).toEqual({ user: row, id: '1', method });
      expect(loadUser).toHaveBeenCalledTimes(1);
    });

    test('a lost role and a lock apply to the next request', async () => {
      await call('/admin').expect(200);
      row = { ...row, roles: [] };
      await call('/admin').expect(403);
      row = { ...row, isLocked: true };
      await call('/me').expect(401);
      await call('/auth').expect(401);
    });

    test('guards obey what the app does to the caller, for that request alone', async () => {
      const statuses = [];
      for (const change of [...Object.keys(CHANGES), 'none'])
        statuses.push((await call('/admin', change)).status);
      expect(statuses).toEqual([200, 403, 403, 403, 401, 401, 200]);
    });
  });
});

test("a token's own scopes narrow it, whatever its user has", async () => {
  const user = { id: 1, scopes: ['read', 'write'] };
  const tokens = tokenIssuer(JWT);
  const app = appWith((app) => {
    app.use(gatehouse({ secret: SECRET, verify: () => user, loadUser: () => user, tokens }));
    for (const scope of user.scopes)
      app.get(`/${scope}`, requireScope(scope), (req, res) => res.end());
  });
  const headers = asBearer((await tokens.issue(user, { scopes: 'read' })).accessToken);
  await request(app).get('/read').set(headers).expect(200);
  await request(app).get('/write').set(headers).expect(403);
});

test("without sessions, the issuer's loadUser runs for each request", async () => {
  let user = { id: 1, email: 'ann@example.com' };
  const tokens = tokenIssuer({ ...JWT, loadUser: () => user });
  const app = appWith((app) =>
    app.get('/', jwtBearer({ tokens }), (req, res) => res.json(req.user)),
  );
  const headers = asBearer((await tokens.issue(user)).accessToken);
  await request(app).get('/').set(headers).expect(200, user);
  user = undefined;
  await request(app).get('/').set(headers).expect(401);
});

describe.each([
  ['our store', () => undefined],
  ["the app's store", () => new MemoryStore()],
])('on %s, a logout by token ends the session of that login alone', (_, newStore) => {
  test.each([
    ['the access token', ({ bearerToken }) => [asBearer(bearerToken), {}]],
    ['the refresh token', ({ refreshToken }) => [{}, { refreshToken }]],
  ])('%s', async (_, show) => {
    const options = { verify: () => ({ id: 1 }), tokens: tokenIssuer(JWT), store: newStore() };
    const app = appWith((app) => app.use(gatehouse({ secret: SECRET, ...options })));
    const [phone, laptop] = [await postLogin(app), await postLogin(app)];
    const [headers, body] = show(phone.body);
    await request(app).post('/auth/logout').set(headers).send(body).expect(204);

    await request(app).get('/auth').set('Cookie', cookiesOf(phone)).expect(401);
    await request(app).get('/auth').set(asBearer(phone.body.bearerToken)).expect(401);
    await request(app).get('/auth').set('Cookie', cookiesOf(laptop)).expect(200);
  });
});
