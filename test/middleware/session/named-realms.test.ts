import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
// Each realm is in an app of its own, as in two processes, with one secret, store and cookie name.
import { apiKey, gatehouse, memoryStore, requireAuth, tokenIssuer } from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookieOf,
  get,
  JWT,
  PASSWORD,
  postLogin,
  SECRET,
} from '../../support/app';

// The same functions for all, so that only the name can tell the realms apart.
const users = {
  verify: (_, password) => password === PASSWORD && { id: 1 },
  loadUser: (id) => ({ id }),
};
let store;
beforeEach(() => (store = memoryStore()));

function site(realm, more) {
  const tokens = tokenIssuer(JWT);
  const auth = gatehouse({ secret: SECRET, store, realm, tokens, ...users, ...more });
  const keys = apiKey({ auth, optional: true });
  const app = appWith((app) =>
    app.use(auth, keys).get('/me', requireAuth(), (req, res) => res.end()),
  );
  return {
    app,
    auth,
    keys,
    tokens,
    /** The headers of a session, a token and a key. */
    async proofs() {
      const login = await postLogin(app).expect(200);
      const { key } = await keys.issue(1);
      return [{ Cookie: cookieOf(login) }, asBearer(login.body.bearerToken), { 'X-Api-Key': key }];
    },
    statusesFor: (proofs) =>
      Promise.all(
        proofs.map(async (headers) => (await request(app).get('/me').set(headers)).status),
      ),
  };
}

describe.each([
  ['both named', () => [site('customers'), site('staff')]],
  [
    'one named, with its own cookie',
    () => [site(undefined), site('staff', { cookie: { name: 'staff.sid' } })],
  ],
])('two realms, %s', (_, open) => {
  const renamed = (proofs, name) =>
    proofs.map(({ Cookie, ...rest }) =>
      Cookie ? { Cookie: Cookie.replace(/^[^=]+/, name) } : rest,
    );

  test("accept none of each other's sessions, tokens and keys", async () => {
    const [shop, staff] = open();
    const [ofShop, ofStaff] = [await shop.proofs(), await staff.proofs()];
    const nameIn = ([{ Cookie }]) => Cookie.split('=')[0];
    expect(await shop.statusesFor(renamed(ofStaff, nameIn(ofShop)))).toEqual([401, 401, 401]);
    expect(await staff.statusesFor(renamed(ofShop, nameIn(ofStaff)))).toEqual([401, 401, 401]);
    expect(await shop.statusesFor(ofShop)).toEqual([200, 200, 200]);
    expect(await staff.statusesFor(ofStaff)).toEqual([200, 200, 200]);
  });

  test.each([0, 1])('list and revoke only their own (%#)', async (position) => {
    const both = open();
    const [own, other] = position ? both.toReversed() : both;
    const [ownProofs, otherProofs] = [await own.proofs(), await other.proofs()];
    const [otherKey] = await other.keys.list(1);
    expect(await own.keys.list(1)).toHaveLength(1);
    expect(await own.keys.revoke(1, otherKey.id)).toBe(false);
    await own.auth.sessions.revokeAll(1);
    await own.tokens.revokeAll(1);

    expect(await own.statusesFor(ownProofs)).toEqual([401, 401, 200]);
    expect(await other.statusesFor(otherProofs)).toEqual([200, 200, 200]);
  });
});

test('each realm counts its own sessions and failed logins', async () => {
  const limits = { maxSessionsPerUser: 1, throttle: { perAccountAndAddress: 1 } };
  const [shop, staff] = [site('customers', limits), site('staff', limits)];
  const [first, ofStaff] = [await shop.proofs(), await staff.proofs(), await shop.proofs()];
  expect(await shop.statusesFor(first)).toEqual([401, 401, 200]);
  expect(await staff.statusesFor(ofStaff)).toEqual([200, 200, 200]);

  await postLogin(shop.app, { password: 'guess' }).expect(401);
  await postLogin(shop.app).expect(429);
  await postLogin(staff.app).expect(200);
});

test('one name is one set of users, whatever their functions', async () => {
  const proofs = await site('staff').proofs();
  const again = site('staff', { verify: () => false, loadUser: (id) => ({ id }) });
  expect(await again.statusesFor(proofs)).toEqual([200, 200, 200]);
});

test('giving a realm a name signs nobody out, and its revokeAll reaches the old logins', async () => {
  const proofs = await site(undefined).proofs();
  const named = site('staff');
  expect(await named.statusesFor(proofs)).toEqual([200, 200, 200]);
  await named.auth.sessions.revokeAll(1);
  expect(await named.statusesFor(proofs)).toEqual([401, 401, 200]);
});

test('an apiKey without a realm refuses the key of a named one', async () => {
  const [, , headers] = await site('staff').proofs();
  const app = appWith((app) =>
    app.get('/', apiKey({ store, loadUser: users.loadUser }), (req, res) => res.end()),
  );
  await request(app).get('/').set(headers).expect(401);
});

test.each([
  ['before', (app, keys, staff) => app.use(keys).use('/staff', staff)],
  ['after', (app, keys, staff) => app.use('/staff', staff).use(keys)],
])('a scheme that is mounted %s another realm does not open it', async (_, mount) => {
  const [shop, staff] = [site('customers'), site('staff')];
  const app = appWith((app) =>
    mount(app, shop.keys, staff.auth).get(['/me', '/staff/me'], requireAuth(), (req, res) =>
      res.end(),
    ),
  );
  const [, , headers] = await shop.proofs();
  await request(app).get('/me').set(headers).expect(200);
  await request(app).get('/staff/me').set(headers).expect(401);
});

test('two names under one cookie in one app, or on one issuer, are refused', async () => {
  const [shop, staff] = [site('customers'), site('staff')];
  const app = appWith((app) => app.use(shop.auth).use('/staff', staff.auth));
  await request(app).get('/staff/auth').expect(500);
  expect(app.log.error.mock.calls[0][0].err.message).toContain('its own cookie');
  expect(() => site('staff', { tokens: shop.tokens })).toThrow('its own tokenIssuer');
});

describe('without names', () => {
  const others = () => ({ verify: () => ({ id: 1 }), loadUser: (id) => ({ id }) });

  test('an unrelated realm does not join two that share a store', async () => {
    const forStaff = others();
    const [shop, staff] = [
      site(undefined),
      site(undefined, { ...forStaff, cookie: { name: 'staff.sid' } }),
    ];
    gatehouse({ secret: SECRET, ...forStaff });
    const [{ Cookie }] = await shop.proofs();
    await get(staff.app, '/me', Cookie.replace('gatehouse.sid', 'staff.sid')).expect(401);
  });

  test("an unrelated realm does not turn away the logins from under our cookie's old name", async () => {
    const [, token] = await site(undefined, { cookie: { name: 'old.sid' } }).proofs();
    gatehouse({ secret: SECRET, ...others(), cookie: { name: 'old.sid' } });
    expect(await site(undefined).statusesFor([token])).toEqual([200]);
  });
});

test('a realm that the app has dropped does not keep its store alive', async () => {
  const script = `
    const { memoryStore, sessionAuth } = require('express-gatehouse');
    const store = new WeakRef(memoryStore());
    sessionAuth({ secret: ${JSON.stringify(SECRET)}, store: store.deref() });
    setTimeout(() => (gc(), process.stdout.write(store.deref() ? 'kept' : 'collected')));`;
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', '-e', script]);
  expect(stdout).toBe('collected');
});
