import express from 'express';
import {
  apiKey,
  authRoutes,
  gatehouse,
  memoryStore,
  requireAuth,
  sessionAuth,
  tokenIssuer,
} from 'express-gatehouse';
import session, { MemoryStore } from 'express-session';
import { Passport } from 'passport';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookieOf,
  cookiesOf,
  get,
  JWT,
  NAVIGATION,
  PASSWORD,
  post,
  SECRET,
} from '../../support/app';

/** Both have the id 1, and both log in as "sam". */
function usersOf(userName) {
  const user = { id: 1, userName };
  return {
    secret: SECRET,
    verify: (_name, password) => password === PASSWORD && user,
    loadUser: (id) => id === 1 && user,
  };
}
const STAFF_COOKIE = { cookie: { name: 'staff.sid' } };

const LAYOUTS = {
  'staff inside the shop': (app, shop, staff) => app.use(shop).use('/staff', staff),
  'staff mounted first': (app, shop, staff) => app.use('/staff', staff).use(shop),
  'staff in a router': (app, shop, staff) =>
    app.use(shop).use('/staff', express.Router().use(staff)),
  'staff in a sub-app': (app, shop, staff) => app.use(shop).use('/staff', express().use(staff)),
};

function site(layout, forShop = {}, forStaff = {}) {
  const shop = gatehouse({ ...usersOf('customer'), ...forShop });
  const staff = gatehouse({
    ...usersOf('staff'),
    loginPath: '/staff/login',
    ...STAFF_COOKIE,
    ...forStaff,
  });
  const app = appWith((app) => {
    layout(app, shop, staff);
    app.get(['/me', '/staff/me'], requireAuth(), (req, res) => res.send(req.user.userName));
    app.all(['/note', '/staff/note'], (req, res) => {
      if (req.method === 'POST') req.session.note = req.path;
      res.json(req.session.note ?? null);
    });
  });
  const logIn = (base, password = PASSWORD, client = request(app)) =>
    client.post(`${base}/auth/credentials`).send({ username: 'sam', password });
  return { app, shop, staff, logIn };
}

const STORES = {
  'a store each': () => [{}, {}],
  'one store': (store = memoryStore()) => [{ store }, { store }],
  'one express-session store': (store = new MemoryStore()) => [{ store }, { store }],
  "an express-session store for the shop's": () => [{ store: new MemoryStore() }, {}],
  'tokens in cookies': (store = memoryStore()) =>
    ['shop', 'staff'].map((audience) => ({
      store,
      tokens: tokenIssuer({ ...JWT, audience, cookies: true }),
    })),
};

describe.each(Object.keys(LAYOUTS))('%s', (layout) => {
  describe.each(Object.keys(STORES))('with %s', (stores) => {
    const open = () => site(LAYOUTS[layout], ...STORES[stores]());

    test("neither realm's login opens the other, under either cookie name", async () => {
      const { app, logIn } = open();
      const [customer, staff] = [cookiesOf(await logIn('')), cookiesOf(await logIn('/staff'))];
      await get(app, '/me', customer).expect(200, 'customer');
      await get(app, '/staff/me', staff).expect(200, 'staff');
      await get(app, '/me', staff).expect(401);
      for (const path of ['/staff/me', '/STAFF/me']) await get(app, path, customer).expect(401);
      await get(app, '/staff/me', customer.replace('gatehouse.sid', 'staff.sid')).expect(401);
      const refused = await request(app).get('/staff/me').set(NAVIGATION).expect(302);
      expect(refused.headers.location).toMatch(/^\/staff\/login/);
    });

    test.each([
      ['', '/staff'],
      ['/staff', ''],
    ])('one browser holds both logins and both sessions (first at "%s")', async (first, second) => {
      const { app, logIn } = open();
      const browser = request.agent(app);
      for (const base of [first, second]) {
        await logIn(base, PASSWORD, browser).expect(200);
        await browser.get(`${base}/note`).expect('null');
        await browser.post(`${base}/note`);
      }
      await browser.get('/me').expect('customer');
      await browser.get('/staff/me').expect('staff');
      await browser.post(`${first}/auth/logout`).expect(204);
      await browser.get(`${first}/me`).expect(401);
      await browser.get(`${second}/me`).expect(200);
      await browser.get(`${second}/note`).expect(`"${second}/note"`);
    });
  });
});

const nested = LAYOUTS['staff inside the shop'];

describe('on one store', () => {
  function open(more = {}) {
    const store = memoryStore();
    return site(nested, ...[0, 1].map(() => ({ store, tokens: tokenIssuer(JWT), ...more })));
  }

  test("a customer's tokens neither open the staff's routes nor refresh there", async () => {
    const { app, logIn } = open();
    const { bearerToken, refreshToken } = (await logIn('')).body;
    await request(app).get('/me').set(asBearer(bearerToken)).expect(200);
    await request(app).get('/staff/me').set(asBearer(bearerToken)).expect(401);
    await request(app).post('/staff/auth/refresh').send({ refreshToken }).expect(401);
    await request(app).post('/auth/refresh').send({ refreshToken }).expect(200);
  });

  test("a customer's list of logins shows none of the staff's", async () => {
    const { app, logIn } = open();
    await logIn('/staff');
    expect((await get(app, '/auth/sessions', cookieOf(await logIn('')))).body).toHaveLength(1);
  });

  test("a customer's login does not clear the failures of a staff member of that name", async () => {
    const { logIn } = open({ throttle: { perAccountAndAddress: 2 } });
    await logIn('/staff', 'guess').expect(401);
    await logIn('').expect(200);
    await logIn('/staff', 'guess').expect(401);
    await logIn('/staff', 'guess').expect(429);
  });

  test('revokeAll reaches both cookies, since their users may be the same', async () => {
    const { app, shop, logIn } = open();
    const cookie = cookieOf(await logIn('/staff'));
    await shop.sessions.revokeAll(1);
    await get(app, '/staff/me', cookie).expect(401);
  });
});

test.each([memoryStore, () => new MemoryStore()])(
  'what the app wrote to the outer session on the way in is saved (%#)',
  async (makeStore) => {
    const write = (req, res, next) => ((req.session.note = 'passed'), next());
    const layout = (app, shop, staff) => app.use(shop).use('/staff', write, staff);
    const browser = request.agent(site(layout, { store: makeStore() }, { store: makeStore() }).app);
    await browser.post('/staff/note');
    await browser.get('/note').expect('"passed"');
    await browser.get('/staff/note').expect('"/staff/note"');
  },
);

test("a cookie's path makes a realm too, in any letter case of the URL", async () => {
  const options = { cookie: { path: '/staff' }, authPath: '/staff/auth' };
  const { app, logIn } = site((app, shop, staff) => app.use(staff, shop), {}, options);
  const [customer, staff] = [cookieOf(await logIn('')), cookieOf(await logIn('/staff'))];
  await get(app, '/STAFF/me', customer).expect(401);
  await get(app, '/staff/me', `${staff}; ${customer}`).expect('staff');
  await get(app, '/me', customer).expect('customer');
});

test('parts that are mounted by hand follow their realm, also on one route', async () => {
  const store = memoryStore();
  const staff = sessionAuth({ secret: SECRET, store, ...STAFF_COOKIE });
  const app = appWith((app) => {
    app.use(sessionAuth({ secret: SECRET, store }));
    app.use('/auth', authRoutes({ verify: () => ({ id: 1 }) }));
    app.use('/staff', staff, authRoutes({ verify: () => ({ id: 1 }) }));
    app.get('/report', staff, requireAuth(), (req, res) => res.end());
  });
  const logIn = async (path) =>
    cookieOf(await post(app, path, '').send({ username: 'a', password: 'b' }));
  const customer = await logIn('/auth/credentials');
  await get(app, '/report', await logIn('/staff/credentials')).expect(200);
  await get(app, '/report', customer).expect(401);
  await get(app, '/report', customer.replace('gatehouse.sid', 'staff.sid')).expect(401);
});

test.each([
  ['one inside the other', nested, {}],
  [
    'side by side on one store',
    (app, shop, staff) => app.use('/shop', shop).use('/staff', staff),
    { store: memoryStore() },
  ],
])('two sets of users under one cookie are refused: %s', async (_, layout, both) => {
  const { app } = site(layout, both, { ...both, cookie: undefined });
  await request(app).get('/staff/me').expect(500);
  expect(app.log.error.mock.calls[0][0].err.message).toContain('its own cookie: { name }');
});

test('one issuer for two sets of users is refused at setup', () => {
  const tokens = tokenIssuer(JWT);
  expect(() => site(nested, { tokens }, { tokens })).toThrow('its own tokenIssuer');
});

test('the same options twice are one realm', async () => {
  const both = { ...usersOf('sam'), cookie: undefined };
  const { app, logIn } = site(nested, both, both);
  await get(app, '/staff/me', cookieOf(await logIn(''))).expect(200, 'sam');
});

test("a sessionAuth that repeats the app's options, written again, is the same realm", async () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
  const store = memoryStore();
  const again = sessionAuth({ secret: SECRET, store, loadUser: usersOf('customer').loadUser });
  const { app, logIn } = site((app, shop) => app.use(shop).use('/staff', again), { store });
  await get(app, '/staff/me', cookieOf(await logIn(''))).expect(200, 'customer');
  expect(warn.mock.calls).toEqual([[expect.stringContaining('mount one instance')]]);
  warn.mockRestore();
});

test("a cookie's path ends at a slash", async () => {
  const showUser = (req, res) => res.send(req.user.userName);
  const layout = (app, shop, staff) => app.use(shop, staff).get('/staff-picks', showUser);
  const { app, logIn } = site(layout, {}, { cookie: { path: '/staff' } });
  await get(app, '/staff-picks', cookieOf(await logIn(''))).expect('customer');
});

describe.each(['staff inside the shop', 'staff mounted first'])('%s, and then', (layout) => {
  test("the shop's API keys, which open the shop alone", async () => {
    const keys = apiKey({ optional: true });
    const { app } = site((...args) => LAYOUTS[layout](...args).use(keys));
    const headers = { 'X-Api-Key': (await keys.issue(1)).key };
    await request(app).get('/staff/me').set(headers).expect(401);
    await request(app).get('/me').set(headers).expect('customer');
  });

  test("the shop's passport.session(), which leaves the staff alone", async () => {
    const passport = new Passport();
    passport.deserializeUser((id, done) => done(null, { id, userName: 'customer' }));
    const { app, logIn } = site((...args) =>
      LAYOUTS[layout](...args).use(passport.initialize(), passport.session()),
    );
    await get(app, '/staff/me', cookieOf(await logIn('/staff'))).expect('staff');
  });
});

test("a realm with its own cookie does not take over the app's express-session", async () => {
  const own = session({ secret: SECRET, resave: false, saveUninitialized: false });
  const { app, logIn } = site((app, _shop, staff) => {
    app.use(own).post('/own-login', (req, res) => res.json((req.session.passport = { user: 1 })));
    app.use('/staff', staff);
  });
  const browser = request.agent(app);
  await browser.post('/own-login');
  await browser.post('/note');
  await browser.get('/staff/me').expect(401);
  await logIn('/staff', PASSWORD, browser);
  await browser.get('/staff/me').expect('staff');
  await browser.get('/note').expect('"/note"');
});

test('two realms on one express-session store keep their own cookie attributes', async () => {
  const store = new MemoryStore();
  const { logIn } = site(
    nested,
    { store },
    { store, cookie: { name: 'staff.sid', path: '/staff' } },
  );
  const pathOf = async (base) => /Path=([^;]*)/.exec((await logIn(base)).headers['set-cookie'])[1];
  expect([await pathOf(''), await pathOf('/staff')]).toEqual(['/', '/staff']);
});

test('completeLogin refuses a request that is in another realm', async () => {
  const { app } = site((app, shop, staff) =>
    nested(app, shop, staff).post('/staff/sso', (req, res, next) =>
      shop.completeLogin(req, res, { user: { id: 1 }, method: 'sso' }).catch(next),
    ),
  );
  expect(cookiesOf(await request(app).post('/staff/sso').expect(500))).toBe('');
});

test("an API's own login, mounted before a site with other users, does not load them", async () => {
  const tokens = tokenIssuer({ ...JWT, store: memoryStore() });
  const { app, logIn } = site((app, _shop, staff) =>
    app.use('/api/auth', authRoutes({ verify: usersOf('customer').verify, tokens })).use(staff),
  );
  const { accessToken } = await tokens.refresh((await logIn('/api')).body.refreshToken);
  expect(atob(accessToken.split('.')[1])).toContain('customer');
  await request(app).get('/me').expect(401);
});

test('a second sessionAuth with its own login and users, but no cookie name, is refused', async () => {
  const { verify, ...staff } = usersOf('staff');
  const { app, logIn } = site((app, shop) =>
    app.use(shop).use('/staff', sessionAuth(staff), authRoutes({ verify })),
  );
  await get(app, '/staff/me', cookieOf(await logIn(''))).expect(500);
});
