import {
  apiKey,
  authRoutes,
  gatehouse,
  jwtBearer,
  memoryStore,
  tokenIssuer,
} from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import request from 'supertest';
import { usersIn } from '../../support/accounts-on-users';
import {
  appWith,
  asBearer,
  cookiesOf,
  fakeClock,
  JWT,
  PASSWORD,
  postLogin,
  SECRET,
} from '../../support/app';
import { times } from '../../support/servers';
import { EMAIL, usersSite, usersTable } from '../../support/users-site';

const NEW = 'a wholly new phrase';
const sites = [];
const open = async (options) => sites[sites.push(await usersSite(options)) - 1];
afterEach(() => Promise.all(sites.splice(0).map(({ close }) => close())));
const accountsOn = (users) =>
  openAccounts({ users, store: memoryStore(), passwords: { format: 'argon2' } });

describe.each([
  ['changes the hash', ({ set }) => set('passwordHash', 'another'), 200],
  ['disables the row', ({ set }) => set('disabled', 1), 401],
  ['reuses the id', ({ users, add }) => (users.delete(1), add('bo@example.com')), 401],
])('when the app %s', (_, change, keyStatus) => {
  test.each([
    [
      'tokenIssuer',
      (accounts, loadUser) => {
        const tokens = tokenIssuer({ ...JWT, store: accounts.store, loadUser });
        return [authRoutes({ accounts, tokens }), jwtBearer({ tokens })];
      },
    ],
    [
      'jwtBearer',
      (accounts, loadUser) => {
        const tokens = tokenIssuer(JWT);
        return [authRoutes({ accounts, tokens }), jwtBearer({ tokens, loadUser })];
      },
    ],
  ])('the own loadUser of %s does not hide it', async (_, partsFor) => {
    const table = usersTable(['disabled']);
    const [routes, bearer] = partsFor(await accountsOn(table.users), table.row);
    const app = appWith((app) =>
      app.use('/auth', routes).get('/', bearer, (req, res) => res.end()),
    );
    const { body } = await postLogin(app, { username: EMAIL }).expect(200);
    await request(app).get('/').set(asBearer(body.bearerToken)).expect(200);
    change(table);
    await request(app).get('/').set(asBearer(body.bearerToken)).expect(401);
    await request(app).post('/auth/refresh').send(body).expect(401);
  });

  test("the own loadUser of apiKey does not hide it, and still lets a service's key in", async () => {
    const table = usersTable(['disabled']);
    const auth = gatehouse({ secret: SECRET, accounts: await accountsOn(table.users) });
    const keys = apiKey({ auth, loadUser: (id) => ({ id }) });
    const app = appWith((app) => app.use(auth, keys, (req, res) => res.end()));
    const issued = [await keys.issue(1), await keys.issue('billing')];
    change(table);
    expect(
      await times(
        2,
        async (n) => (await request(app).get('/').set('X-Api-Key', issued[n].key)).status,
      ),
    ).toEqual([keyStatus, 200]);
  });
});

test('a row that only findById hides gets no login and no mail, and keeps its address', async () => {
  const table = usersTable();
  const findById = (id) => table.row(id)?.plan !== 'deleted' && table.row(id);
  const site = await open({ table, functions: { findById } });
  await site.logIn().expect(200);
  site.set('plan', 'deleted');
  expect([
    await site.accounts.verify(EMAIL, PASSWORD),
    await site.accounts.findByName(EMAIL),
  ]).toEqual([undefined, undefined]);
  await site.call('/password/forgot', { email: EMAIL }).expect(202);
  await site.call('/register', { email: EMAIL, password: NEW }).expect(409);
  expect(site.mail).toEqual([]);
});

test.each([['shop'], [undefined]])(
  'user 1 of the realm %p does nothing to user 1 of another table on the store',
  async (realm) => {
    const clock = fakeClock();
    const store = memoryStore({ clock });
    const [staff, shop] = [
      await open({ store, clock, site: { realm: 'staff' } }),
      await open({ store, clock, site: { realm, cookie: { name: 'shop' } } }),
    ];
    const doors = await staff.doors();
    const { secret } = await staff.enrol(doors[0].Cookie);
    const [{ Cookie }] = await shop.doors();
    await shop.enrol(Cookie);
    const codeStep = async (site, code) =>
      site.call('/second-factor', { code }, cookiesOf(await site.logIn()));
    for (let n = 0; n < 5; n++) await codeStep(shop, '000000');
    for (let n = 0; n < 3; n++) await shop.forgot();

    const token = await staff.forgot();
    expect((await codeStep(staff, staff.codeFor(secret))).status).toBe(200);
    await shop.accounts.setPassword(1, NEW);
    await shop.accounts.delete(1);
    expect(await staff.statuses(doors)).toEqual([200, 200, 200]);
    expect(await staff.keys.list(1)).toHaveLength(1);
    await staff.call('/password/reset', { token, newPassword: NEW }).expect(204);
    expect([await staff.statuses(doors), await staff.auth.sessions.list(1)]).toEqual([
      [401, 401, 200],
      [],
    ]);
  },
);

test("a name that only looks like another's is taken", async () => {
  const { users, close } = await usersIn(':memory:');
  // It ignores case, and nothing else.
  const findByName = async (name) =>
    (await users.list({ limit: 9 })).find(
      ({ userName }) => userName.toLowerCase() === name.toLowerCase(),
    );
  const accounts = await accountsOn({ ...users, findByName });
  await accounts.create({ userName: 'The Admin' });
  for (const userName of ['the admin\u200b', 'the  admin', 'the\u00a0admin', 'ｔhe admin'])
    await expect(accounts.create({ userName })).rejects.toMatchObject({ status: 409 });
  close();
});

test('a row that the app has loaded logs in by the id that read gives, from a class that holds the functions', async () => {
  const table = usersTable();
  const renamed = (row) => row && { ...row, id: 'not this', uid: row.id };
  class Users {
    inner = table.users;
    findById(id) {
      return renamed(this.inner.findById(id));
    }
    findByEmail(email) {
      return renamed(this.inner.findByEmail(email));
    }
    update(...args) {
      return this.inner.update(...args);
    }
    read(row) {
      return { ...row, id: row.uid };
    }
  }
  const tokens = tokenIssuer(JWT);
  const auth = gatehouse({ secret: SECRET, tokens, accounts: await accountsOn(new Users()) });
  const app = appWith((app) => {
    app.use(auth);
    app.post('/bare', (req, res) => req.login(renamed(table.row()), () => res.end()));
    app.post('/complete', (req, res, next) =>
      auth.completeLogin(req, res, { user: renamed(table.row()), method: 'own' }).catch(next),
    );
  });
  const doors = await times(2, async (n) => ({
    Cookie: cookiesOf(await request(app).post(['/bare', '/complete'][n])),
  }));
  for (const headers of [
    ...doors,
    asBearer((await tokens.issue(renamed(table.row()))).accessToken),
  ])
    await request(app)
      .get('/auth')
      .set(headers)
      .expect(200, /"userId":"1"/);
});

test('an address that the app changes and vouches for loses nothing at a reset', async () => {
  const site = await open({ table: usersTable(['emailVerified']) });
  site.set('emailVerified', 1);
  const [, , key] = await site.doors();
  site.set('email', 'moved@example.com');
  await site
    .call('/password/reset', { token: await site.forgot('moved@example.com'), newPassword: NEW })
    .expect(204);
  expect(await site.statuses([key])).toEqual([200]);
});

test('a column "disabled" that is not listed is warned about', async () => {
  const log = { error: jest.fn(), warn: jest.fn() };
  const site = await open({ log });
  site.set('disabled', 1);
  await site.logIn();
  expect(log.warn.mock.calls).toEqual([[{}, expect.stringContaining("Add 'disabled'")]]);
});

test.each([
  [['displayName'], true],
  [[], false],
])('with the columns %j, whether /register asks for a name is %s', async (columns, isAsked) => {
  const site = await usersSite({ table: usersTable(columns) });
  const { text } = await request(site.url).get('/register').expect(200);
  await site.close();
  expect(text.includes('name="displayName"')).toBe(isAsked);
});
