// Ways in which a caller could get another realm's user, or more rights than they were given.
import {
  apiKey,
  gatehouse,
  jwtBearer,
  memoryStore,
  requireAuth,
  requireRole,
  tokenIssuer,
} from 'express-gatehouse';
import { ApiKeyStrategy } from 'express-gatehouse/passport';
import { Passport } from 'passport';
import request from 'supertest';
import { appWith, asBearer, cookieOf, JWT, postLogin, SECRET } from '../../support/app';

const realmOf = (role, more) =>
  gatehouse({
    secret: SECRET,
    verify: () => ({ id: 1, roles: [role] }),
    loadUser: (id) => ({ id, roles: [role] }),
    ...more,
  });
const STAFF = { cookie: { name: 'staff.sid' } };
const done = (req, res) => res.json(req.user);
const statusOf = async (app, path, headers) => (await request(app).get(path).set(headers)).status;
const siteOf = (shop, staff, ...guards) =>
  appWith((app) =>
    app
      .use(shop)
      .use('/staff', staff)
      .get('/staff/me', ...guards, done),
  );

test("a key is refused by another realm before its own realm's first request", async () => {
  const store = memoryStore();
  const [shop, staff] = [realmOf('customer'), realmOf('staff', STAFF)];
  const { key } = await apiKey({ auth: shop, store }).issue(1);
  const app = siteOf(shop, staff, apiKey({ auth: staff, store }));
  expect(await statusOf(app, '/staff/me', { 'X-Api-Key': key })).toBe(401);
});

test('realms without names stay apart where one wraps the store of the other', async () => {
  const store = memoryStore();
  const wrapped = {
    get: (...args) => store.get(...args),
    swap: (...args) => store.swap(...args),
    delete: (...args) => store.delete(...args),
  };
  const staff = realmOf('staff', { ...STAFF, store: wrapped });
  const app = siteOf(realmOf('customer', { store }), staff, requireAuth());
  const Cookie = cookieOf(await postLogin(app)).replace(/^[^=]+/, 'staff.sid');
  expect(await statusOf(app, '/staff/me', { Cookie })).toBe(401);
});

test("a check by store alone refuses another realm's token", async () => {
  const store = memoryStore();
  const shop = realmOf('customer', { store, realm: 'shop', tokens: tokenIssuer(JWT) });
  const staff = realmOf('staff', { ...STAFF, store, realm: 'staff' });
  const app = siteOf(shop, staff, jwtBearer({ ...JWT, auth: staff, store }));
  const { bearerToken } = (await postLogin(app)).body;
  expect(await statusOf(app, '/staff/me', asBearer(bearerToken))).toBe(401);
});

test("a strategy's user does not count in another realm", async () => {
  const shop = realmOf('customer', { realm: 'shop' });
  const { key } = await apiKey({ auth: shop }).issue(1);
  const passport = new Passport().use('key', new ApiKeyStrategy({ auth: shop }));
  const app = appWith((app) =>
    app
      .use(passport.authenticate('key', { session: false }))
      .use('/shop', shop)
      .use('/staff', realmOf('staff', { ...STAFF, realm: 'staff' }))
      .get(['/shop/me', '/staff/me'], requireAuth(), done),
  );
  expect(await statusOf(app, '/shop/me', { 'X-Api-Key': key })).toBe(200);
  expect(await statusOf(app, '/staff/me', { 'X-Api-Key': key })).toBe(401);
});

describe('in a realm whose user is an admin', () => {
  const adminSite = (tokens) =>
    appWith((app) =>
      app
        .use(realmOf('admin', { tokens }))
        .get('/me', requireAuth(), done)
        .get('/admin', requireRole('admin'), done),
    );

  test("the issuer's own loadUser gives the rights, and can turn the user away", async () => {
    let isBanned = false;
    const loadUser = (id) => !isBanned && { id, roles: ['api'] };
    const app = adminSite(tokenIssuer({ ...JWT, loadUser }));
    const headers = asBearer((await postLogin(app)).body.bearerToken);
    await request(app)
      .get('/me')
      .set(headers)
      .expect(200, { id: 1, roles: ['admin'] });
    expect(await statusOf(app, '/admin', headers)).toBe(403);
    isBanned = true;
    expect(await statusOf(app, '/me', headers)).toBe(401);
  });

  test.each([
    [{ id: 1, roles: ['reader'] }, undefined, 403],
    [{ id: 1, roles: [] }, { scopes: ['read'] }, 403],
    [{ id: 1, roles: ['admin'] }, undefined, 200],
    [{ id: 1 }, undefined, 200],
  ])('a token issued for %j with %j gets %i', async (user, options, status) => {
    const tokens = tokenIssuer(JWT);
    const app = adminSite(tokens);
    const { accessToken } = await tokens.issue(user, options);
    expect(await statusOf(app, '/admin', asBearer(accessToken))).toBe(status);
  });
});
