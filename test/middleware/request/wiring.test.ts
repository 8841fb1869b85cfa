import {
  apiKey,
  authRoutes,
  basicAuth,
  gatehouse,
  jwtBearer,
  memoryStore,
  requireAuth,
  sessionAuth,
  tokenIssuer,
} from 'express-gatehouse';
import { ApiKeyStrategy } from 'express-gatehouse/passport';
import express from 'express';
import { Passport } from 'passport';
import request from 'supertest';
import {
  appWith,
  asBasic,
  asBearer,
  JWT,
  postLogin,
  SECRET,
  USERS,
  verify,
} from '../../support/app';

const ordersOf = (items) =>
  items.length === 0
    ? [[]]
    : items.flatMap((item) =>
        ordersOf(items.filter((other) => other !== item)).map((rest) => [item, ...rest]),
      );
const showRoles = (req, res) => res.json(req.identity.roles);

/** Only `sessionAuth` is given the store and `loadUser`. Each call is like a new process. */
function site(order, store, loadUser) {
  const tokens = tokenIssuer(JWT);
  const keys = apiKey({ store, optional: true });
  const throttle = { perAccountAndAddress: 1 };
  const sessions = sessionAuth({ secret: SECRET, store, loadUser });
  const mounts = {
    sessions: (app) => app.use(sessions),
    routes: (app) => app.use('/auth', authRoutes({ verify, tokens, throttle })),
    jwt: (app) => app.use(jwtBearer({ tokens, optional: true })),
    others: (app) => app.use(keys, basicAuth({ verify, throttle, optional: true })),
  };
  const app = appWith((app) => {
    for (const name of order) mounts[name](app);
    app.get('/roles', requireAuth(), showRoles);
    app.post('/issue', (req, res, next) =>
      tokens.issue(USERS.member).then((pair) => res.json(pair), next),
    );
  });
  return { app, keys, tokens, sessions };
}

describe.each(ordersOf(['sessions', 'routes', 'jwt', 'others']))(
  'mounted as %s, %s, %s, %s',
  (...order) => {
    let store, before, roles;
    const loadUser = (id) => roles && { id, roles };
    const restarted = () => site(order, store, loadUser);
    const call = (headers, { app } = restarted()) => request(app).get('/roles').set(headers);
    beforeEach(async () => {
      [store, roles] = [memoryStore(), ['editor']];
      const { app, keys } = restarted();
      before = { ...(await postLogin(app).expect(200)).body, ...(await keys.issue('u1')) };
    });

    test('a first request with a token finds the store', async () => {
      await call(asBearer(before.bearerToken)).expect(200);
    });

    test('a first refresh finds loadUser', async () => {
      const refresh = (body) => request(restarted().app).post('/auth/refresh').send(body);
      const { body } = await refresh(before).expect(200);
      await call(asBearer(body.accessToken)).expect(['editor']);
      roles = undefined;
      await refresh(body).expect(401);
    });

    test('a first request with a key finds loadUser', async () => {
      await call({ 'X-Api-Key': before.key }).expect(['editor']);
      roles = undefined;
      await call({ 'X-Api-Key': before.key }).expect(401);
    });

    test("tokens from a first request to the app's own route are in the store", async () => {
      const running = restarted();
      const { accessToken } = (await request(running.app).post('/issue').expect(200)).body;
      await call(asBearer(accessToken)).expect(200);
      await running.sessions.revokeAll('u1');
      await call(asBearer(accessToken)).expect(401);
    });

    test('Basic and the login route count failures together', async () => {
      await call(asBasic('admin', 'guess')).expect(401);
      await postLogin(restarted().app, { username: 'admin' }).expect(429);
    });
  },
);

test('a Passport strategy that is mounted first finds loadUser too', async () => {
  const strategy = new ApiKeyStrategy({});
  const passport = new Passport().use(strategy);
  const app = appWith((app) => {
    app.get(
      '/',
      passport.initialize(),
      passport.authenticate('api-key', { session: false }),
      (req, res) => res.end(),
    );
    app.use(gatehouse({ secret: SECRET, verify, loadUser: (id) => id === 'u1' && USERS.member }));
  });
  const call = async (id) =>
    request(app)
      .get('/')
      .set('X-Api-Key', (await strategy.keys.issue(id)).key);
  expect([(await call('u1')).status, (await call('gone')).status]).toEqual([200, 401]);
});

test("a part outside the sessions' path borrows nothing from them", async () => {
  const keys = apiKey();
  const app = appWith((app) => {
    app.use('/site', sessionAuth({ secret: SECRET, loadUser: () => undefined }));
    app.get('/api', keys, showRoles);
  });
  await request(app)
    .get('/api')
    .set('X-Api-Key', (await keys.issue('a-service')).key)
    .expect(200);
});

describe('beside a second realm', () => {
  const staff = (loadUser = () => undefined) =>
    gatehouse({ secret: SECRET, cookie: { name: 'staff' }, verify: () => false, loadUser });

  test('a key that is mounted first goes by the realm of its path', async () => {
    const keys = apiKey();
    const loaderOf = (role) => (id) => id === 'u1' && { id, roles: [role] };
    const app = appWith((app) => {
      app.get(['/api', '/staff/api'], keys, showRoles);
      app.use(gatehouse({ secret: SECRET, verify, loadUser: loaderOf('customer') }));
      app.use('/staff', staff(loaderOf('clerk')));
    });
    const [live, gone] = [await keys.issue('u1'), await keys.issue('gone')];
    const call = (path, { key }) => request(app).get(path).set('X-Api-Key', key);
    await call('/api', live).expect(['customer']);
    await call('/staff/api', live).expect(['clerk']);
    await call('/api', gone).expect(401);
  });

  test('routes that are mounted first find loadUser at a refresh', async () => {
    let user = USERS.member;
    const app = appWith((app) => {
      app.use('/auth', authRoutes({ verify, tokens: tokenIssuer(JWT) }));
      app.use(sessionAuth({ secret: SECRET, loadUser: () => user }));
      app.use('/staff', staff());
    });
    const { body } = await postLogin(app).expect(200);
    user = undefined;
    await request(app).post('/auth/refresh').send(body).expect(401);
  });
});

describe.each([
  ['inside a sub-app', (app, auth) => app.use(express().use(auth))],
  [
    'beside routes with another verify',
    (app, auth) => app.use(auth).use('/partners', authRoutes({ verify: () => false })),
  ],
])('before a realm that is %s', (_, mount) => {
  let warn;
  beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
  afterEach(() => warn.mockRestore());
  async function callTwice(keys) {
    const app = appWith((app) => {
      app.get('/api', keys, showRoles);
      mount(app, gatehouse({ secret: SECRET, verify, loadUser: () => undefined }));
    });
    const { key } = await keys.issue('a-service');
    for (let n = 0; n < 2; n++) await request(app).get('/api').set('X-Api-Key', key).expect(200);
  }

  test('apiKey warns once that it has no loadUser', async () => {
    await callTwice(apiKey());
    expect(warn.mock.calls).toEqual([[expect.stringContaining('loadUser: (id) => ({ id })')]]);
  });

  test("that warning's advice ends it", async () => {
    await callTwice(apiKey({ loadUser: (id) => ({ id }) }));
    expect(warn).not.toHaveBeenCalled();
  });
});
