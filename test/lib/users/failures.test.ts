import { gatehouse, memoryStore, sessionAuth, authRoutes } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import request from 'supertest';
import { cookiesOf, NAVIGATION, PASSWORD, SECRET } from '../../support/app';
import { statusCounts, times } from '../../support/servers';
import { EMAIL, HASH, usersSite, usersTable } from '../../support/users-site';

const NEW = 'a wholly new phrase';
let site;
const open = async (options) => (site = await usersSite(options));
/** @param replace Gets the table's own functions. */
function openWith(replace, options) {
  const table = usersTable();
  return open({ table, functions: replace(table.users, table), ...options });
}
afterEach(async () => {
  await site?.close();
  site = undefined;
});
const register = (email = 'bo@example.com') => site.call('/register', { email, password: NEW });
const fieldsOf = ({ body }) => body.responseStatus.errors.map(({ fieldName }) => fieldName);

describe('a duplicate', () => {
  test('is a 409 on the field', async () => {
    await open();
    expect(fieldsOf(await register('ANN@example.com').expect(409))).toEqual(['email']);
  });

  test("that only the app's index sees is one too", async () => {
    await openWith(({ create }, { add }) => ({
      create: (fields) => (add(fields.email), create(fields)),
    }));
    expect(fieldsOf(await register().expect(409))).toEqual(['email']);
  });

  test('is refused also where the table has no unique index', async () => {
    const rows = [];
    const create = async (fields) => {
      await new Promise((resolve) => setTimeout(resolve, 200));
      return rows[rows.push({ ...fields, id: rows.length + 1 }) - 1];
    };
    const [findById, findByEmail] = [
      (id) => rows[id - 1],
      (email) => rows.find((row) => row.email === email),
    ];
    await open({ functions: { create, findById, findByEmail } });
    expect(statusCounts(await times(4, () => register()))).toEqual({ 201: 1, 409: 3 });
  });
});

describe('an outage', () => {
  test.each([
    ['throws', () => Promise.reject(new Error('down'))],
    ['never answers', () => new Promise(() => {})],
  ])('in which a finder %s is a 503, and logs nobody out', async (_, fail) => {
    let isDown = false;
    const failing = (find) => (text) => (isDown ? fail() : find(text));
    await openWith(
      ({ findById, findByEmail }) => ({
        findById: failing(findById),
        findByEmail: failing(findByEmail),
      }),
      { timeout: '200ms' },
    );
    const doors = await site.doors();
    isDown = true;
    expect([...(await site.statuses(doors)), (await site.logIn()).status]).toEqual([
      503, 503, 503, 503,
    ]);
    isDown = false;
    expect(await site.statuses(doors)).toEqual([200, 200, 200]);
  });

  test("at a write is a 503, whose log names the driver's code and none of the values", async () => {
    const create = (fields) => {
      throw Object.assign(new Error(`Failed query\nparams: ${Object.values(fields)}`), {
        code: 'ER_LOCK',
      });
    };
    await openWith(() => ({ create }));
    const { text } = await register().expect(503);
    expect(site.logged()).toContain('users.create threw Error ER_LOCK');
    expect(site.logged() + text).not.toMatch(/\$2b\$|bo@example|accountKey/);
  });

  test('that loses only the answer is no failure', async () => {
    const lost =
      (write) =>
      (...args) => (write(...args), Promise.reject(new Error('cut')));
    await openWith((users) => ({
      create: lost(users.create),
      update: lost(users.update),
      delete: lost(users.delete),
    }));
    await register().expect(201);
    await site.logIn().expect(200);
    await site.accounts.delete(2);
  });
});

test('an account that a foreign key holds stays usable after its deletion fails', async () => {
  await open();
  site.sql('insert into orders values (1) returning *');
  const { refreshToken } = (await site.logIn()).body;
  const doors = await site.doors();
  await request(site.url).delete('/auth/account').set(doors[0]).expect(503);
  expect(site.logged()).toContain('FOREIGNKEY');
  expect(await site.statuses(doors)).toEqual([200, 200, 200]);
  await site.call('/refresh', { refreshToken }).expect(200);
  await site.logIn().expect(200);
});

const hiding = (name, find) => (text) => find(text) && { ...find(text), [name]: undefined };
test.each([
  [
    'a list',
    ({ findByEmail }) => ({ findByEmail: (email) => [findByEmail(email)] }),
    'as in rows[0]',
  ],
  [
    "a query's result",
    ({ findByEmail }) => ({ findByEmail: (email) => ({ rows: [findByEmail(email)] }) }),
    'Return the row itself',
  ],
  ['true', () => ({ findByEmail: () => true }), 'must return a row'],
  [
    'a row without its address',
    ({ findByEmail }) => ({ findByEmail: hiding('email', findByEmail) }),
    'has no "email"',
  ],
  [
    'a row with "password"',
    () => ({ findByEmail: () => ({ id: 1, email: EMAIL, password: HASH }) }),
    'passwordHash: row.password',
  ],
  [
    'a JSON column',
    ({ findByEmail }) => ({ findByEmail: (email) => ({ ...findByEmail(email), authState: {} }) }),
    '"authState" must be text',
  ],
  [
    'roles as text',
    ({ findByEmail }) => ({
      columns: ['roles'],
      findByEmail: (email) => ({ ...findByEmail(email), roles: '["a"]' }),
    }),
    'a list of texts',
  ],
  ['a promise from read', () => ({ read: async (row) => row }), 'not a promise'],
  [
    'a count from update',
    ({ update }) => ({ update: (...args) => Number(update(...args)) }),
    'rowCount === 1',
  ],
  [
    'nothing from update',
    ({ update }) => ({ update: (...args) => void update(...args) }),
    'must return true or false',
  ],
  ['a null that matches nothing', () => ({ update: () => false }), 'is not distinct from'],
  ['a write that is dropped', () => ({ update: () => true }), 'Add it to your model'],
  [
    'a column that is hidden',
    ({ findById }) => ({ findById: hiding('authState', findById) }),
    'let every finder select it',
  ],
])('%s refuses the login, with a message that says what to write', async (_, replace, advice) => {
  await openWith(replace);
  expect(cookiesOf(await site.logIn().expect(500))).toBe('');
  expect(site.logged()).toContain(advice);
});

test.each([['findById'], ['findByEmail'], ['findById', 'findByEmail']])(
  'a second factor is not skipped where %s hides the state',
  async (...finders) => {
    const table = usersTable();
    await open({ table });
    await site.enrol(cookiesOf(await site.logIn()));
    await site.close();
    const functions = Object.fromEntries(
      finders.map((name) => [name, hiding('authState', table.users[name])]),
    );
    await open({ table, functions });
    expect((await site.logIn()).ok).toBe(false);
    expect(await site.accounts.verify(EMAIL, PASSWORD).catch(() => undefined)).toBeUndefined();
  },
);

test('a finder that gives another row than was asked for logs nobody in', async () => {
  await openWith((_, { row }) => ({ findByEmail: () => row(), findById: () => row() }));
  await site.logIn(PASSWORD, 'a_n@example.com').expect(401);
  expect(await site.accounts.loadUser('1abc')).toBeUndefined();
});

test('a hook that hashes the hash again is named', async () => {
  await openWith(({ create }) => ({
    create: (fields) => create({ ...fields, passwordHash: HASH }),
  }));
  await register().expect(500);
  expect(site.logged()).toContain('past any hook');
});

describe('with only the three functions, and no encryptionKey', () => {
  const { findById, findByEmail, update } = usersTable().users;
  const options = {
    users: { findById, findByEmail, update },
    store: memoryStore(),
    passwords: { format: 'bcrypt', cost: 10 },
  };

  test('what needs more is off, with its links and cards', async () => {
    const accounts = await openAccounts(options);
    await open({ site: { accounts } });
    const Cookie = cookiesOf(await site.logIn().expect(200));
    await register().expect(404);
    await site.call('/totp', {}, Cookie).expect(404);
    await request(site.url).delete('/auth/account').set({ Cookie }).expect(404);
    const pages = [await site.get('/login', NAVIGATION), await site.get('/account', { Cookie })];
    const text = pages.map((page) => page.text).join();
    expect(text).toMatch(/auth\/credentials[^]*auth\/password"/);
    expect(text).not.toMatch(
      /register|account\/delete|totp|id="second-factor"|name="userName"|Username/,
    );
    await expect(accounts.create({ email: 'bo@example.com' })).rejects.toThrow('"create"');
    await expect(accounts.delete(1)).rejects.toThrow('"delete"');
    await expect(accounts.list()).rejects.toThrow('"list"');
  });

  test.each([
    [{ allowRegistration: true }, '"create"'],
    [{ usernames: true }, '"findByName"'],
    [{ onDelete() {} }, '"delete"'],
    [{ store: undefined }, '"users" needs "store"'],
    [{ passwords: undefined }, "format: 'bcrypt'"],
    [{ passwords: { format: 'scrypt' } }, "format: 'bcrypt'"],
    [{ passwords: { format: 'bcrypt', minLength: 80 } }, 'from 8 to 72'],
    [{ passwords: { format: 'bcrypt', cost: 4 } }, 'from 10 to 16'],
    [{ database: 'site.sqlite' }, 'leave "database"'],
    [{ users: undefined }, '"findById" is required'],
    [{ users: { findById, findByEmail } }, '"update" is required'],
    [{ users: { ...options.users, columns: ['role'] } }, 'may list only'],
    [{ users: { ...options.users, findByName() {} } }, "Add 'userName'"],
    [{ users: { ...options.users, findByLink() {} } }, "Add 'links'"],
  ])('%j throws at setup', (more, message) =>
    expect(openAccounts({ ...options, ...more })).rejects.toThrow(message),
  );

  test('parts that could not see the rows throw at setup', async () => {
    const accounts = await openAccounts(options);
    const providers = { name: 'idp', strategy: { authenticate() {} } };
    expect(() => gatehouse({ secret: SECRET, accounts, providers })).toThrow('"findByLink"');
    expect(() => gatehouse({ secret: SECRET, accounts, deserializeUser: findById })).toThrow(
      'Leave "deserializeUser" out',
    );
    const auth = sessionAuth({ secret: SECRET, store: accounts.store, loadUser: findById });
    expect(() => authRoutes({ auth, accounts })).toThrow('loadUser: accounts.loadUser');
  });
});
