// What is special about accounts on the app's rows. The tests in ../accounts run on them too.
import { verify } from '@node-rs/argon2';
import { compareSync, hashSync } from 'bcryptjs';
import { gatehouse, memoryStore, tokenIssuer } from 'express-gatehouse';
import { loginAs } from 'express-gatehouse/testing';
import request from 'supertest';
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
import { authenticator } from '../../support/authenticator';
import { EMAIL, HASH, usersSite, usersTable } from '../../support/users-site';

const NEW = 'a wholly new phrase';
const OTHER_HASH = hashSync(NEW, 4);
let site;
const open = async (options) => (site = await usersSite(options));
afterEach(() => site.close());

describe('an existing user', () => {
  test('logs in with her hash, which stays, and req.user is her row by cookie, token and key', async () => {
    await open();
    for (const headers of await site.doors())
      await site.get('/me', headers).expect(200, { ...site.row() });
    expect(site.row()).toMatchObject({ id: 1, email: EMAIL, passwordHash: HASH, plan: 'free' });
  });

  test('is not written to by a wrong password, or by a request for a reset', async () => {
    await open();
    await site.logIn('wrong').expect(401);
    await site.forgot();
    expect(site.row().authState).toBeNull();
  });

  test('costs one findById for each request, and no other call', async () => {
    const table = usersTable();
    const calls = [];
    const functions = Object.fromEntries(
      ['findById', 'findByEmail', 'update'].map((name) => [
        name,
        (...args) => (calls.push(name), table.users[name](...args)),
      ]),
    );
    await open({ table, functions });
    for (const headers of await site.doors()) {
      calls.length = 0;
      await site.get('/me', headers).expect(200);
      expect(calls).toEqual(['findById']);
    }
  });

  test('is never sent her hash or her state by our routes', async () => {
    await open();
    const login = await site.logIn();
    const headers = { Cookie: cookiesOf(login) };
    const pages = await Promise.all(
      ['/auth', '/auth/account', '/account'].map((path) => site.get(path, headers).expect(200)),
    );
    const claims = atob(login.body.bearerToken.split('.')[1].replace(/[-_]/g, 'A'));
    for (const text of [claims, ...[login, ...pages].map((each) => each.text)])
      expect(text).not.toMatch(/\$2b\$|accountKey/);
    expect(pages[0].body).toMatchObject({ userId: '1', userName: EMAIL });
  });

  test('loses no key and no passkey by a reset, and is not offered to disown the account', async () => {
    await open({ passkeys: { origin: 'http://localhost' } });
    const [{ Cookie }, , key] = await site.doors();
    const passkey = authenticator({ url: 'http://localhost', api: site.url });
    await passkey.add(Cookie);
    const token = await site.forgot();
    await site.call('/email/disown', { token }).expect(400);
    await site.call('/password/reset', { token, newPassword: NEW }).expect(204);
    expect(
      await site.statuses([{ Cookie }, key, { Cookie: cookiesOf(await passkey.logIn()) }]),
    ).toEqual([401, 200, 200]);
  });

  test('has the roles that she is given, also where the table has no such column', async () => {
    await open();
    await site.accounts.assign(1, { roles: 'admin' });
    expect(await site.statuses(await site.doors(), '/admin')).toEqual([200, 200, 200]);
    await site.get('/admin', await loginAs(site.auth, site.row())).expect(200);
  });

  test("passes through the app's own loadUser, which cannot hide a new hash", async () => {
    const table = usersTable();
    await open({
      table,
      site: { loadUser: (id) => table.row(id).plan !== 'banned' && { id, own: true } },
    });
    const [cookie] = await site.doors();
    await site.get('/me', cookie).expect(200, { id: '1', own: true });
    site.set('passwordHash', OTHER_HASH);
    await site.get('/me', cookie).expect(401);
    site.set('plan', 'banned');
    await site.logIn(NEW).expect(401);
  });
});

describe('logins from before the switch', () => {
  let doors, refreshToken;
  beforeEach(async () => {
    const [table, clock] = [usersTable(), fakeClock()];
    const store = memoryStore({ clock });
    const [loadUser, tokens] = [table.users.findById, tokenIssuer({ ...JWT, clock })];
    const before = appWith((app) =>
      app.use(
        gatehouse({ secret: SECRET, store, clock, tokens, loadUser, verify: () => table.row() }),
      ),
    );
    const login = await postLogin(before).expect(200);
    ({ refreshToken } = login.body);
    doors = [{ Cookie: cookiesOf(login) }, asBearer(login.body.bearerToken)];
    await open({ table, store, clock });
  });

  test('go on, also after the row has got its state', async () => {
    expect(await site.statuses(doors)).toEqual([200, 200]);
    expect(site.row().authState).toBeNull();
    await site.logIn().expect(200);
    expect(await site.statuses(doors)).toEqual([200, 200]);
    await site.call('/refresh', { refreshToken }).expect(200);
  });

  test('end with a reset', async () => {
    await site
      .call('/password/reset', { token: await site.forgot(), newPassword: NEW })
      .expect(204);
    expect(await site.statuses(doors)).toEqual([401, 401]);
  });

  test('end when the app changes the hash of a row that has a state', async () => {
    await site.logIn().expect(200);
    site.set('passwordHash', OTHER_HASH);
    expect(await site.statuses(doors)).toEqual([401, 401]);
  });

  test('end when the app changes the hash, once we have seen them', async () => {
    await site.get('/me', doors[0]).expect(200);
    const renewed = asBearer((await site.call('/refresh', { refreshToken })).body.accessToken);
    site.set('passwordHash', OTHER_HASH);
    expect(await site.statuses([doors[0], renewed])).toEqual([401, 401]);
  });

  test('can change the password, and stay', async () => {
    await site
      .call('/password', { currentPassword: PASSWORD, newPassword: NEW }, doors[0].Cookie)
      .expect(204);
    expect(await site.statuses(doors)).toEqual([200, 200]);
  });
});

describe('the hash', () => {
  // It is another text in NFC, and another again in NFKC.
  const typed = 'cafe\u0301 and the ﬁnest tea';
  const register = (password) => site.call('/register', { email: 'bo@example.com', password });

  test("is one that the app's bcrypt reads, of the password as it was typed", async () => {
    await open();
    await register(typed).expect(201);
    expect(site.row(2).passwordHash).toMatch(/^\$2b\$10\$/);
    expect(
      [typed, typed.normalize('NFC')].map((each) => compareSync(each, site.row(2).passwordHash)),
    ).toEqual([true, false]);
    await site.logIn(typed, 'bo@example.com').expect(200);
  });

  test('is Argon2 if the app says so, and its older bcrypt hashes stay', async () => {
    await open({ passwords: { format: 'argon2' } });
    await register(typed).expect(201);
    await site.logIn().expect(200);
    expect([await verify(site.row(2).passwordHash, typed), site.row().passwordHash]).toEqual([
      true,
      HASH,
    ]);
  });

  test('with bcrypt takes 72 bytes, and says why it takes no more', async () => {
    await open();
    const password = 'éa b'.repeat(14) + 'xy';
    await register(`${password}z`).expect(400, /at most 72 bytes/);
    await expect(site.accounts.setPassword(1, `${password}z`)).rejects.toMatchObject({
      status: 400,
    });
    await register(password).expect(201);
  });

  test('of an account without a password is a text that nothing matches', async () => {
    await open();
    const { id, hasPassword } = await site.accounts.create({ email: 'bo@example.com' });
    expect([hasPassword, compareSync('', site.row(id).passwordHash)]).toEqual([false, false]);
    await site.logIn().expect(200);
    // The decoy is now the hash of this very password.
    for (const password of [PASSWORD, site.row(id).passwordHash])
      await site.logIn(password, 'bo@example.com').expect(401);
  });
});

describe('when the app writes its own columns', () => {
  test('a new hash ends the logins, the links and the list of devices, and leaves the keys', async () => {
    await open();
    const { refreshToken } = (await site.logIn()).body;
    const own = { Cookie: cookiesOf(await request(site.url).post('/own-login/1').expect(200)) };
    const issued = asBearer((await site.tokens.issue(site.row())).accessToken);
    const [doors, token] = [await site.doors(), await site.forgot()];
    site.set('passwordHash', OTHER_HASH);
    const again = { Cookie: cookiesOf(await site.logIn(NEW).expect(200)) };
    expect((await site.get('/auth/sessions', again)).body).toMatchObject([{ current: true }]);
    expect(await site.statuses([own, issued, ...doors])).toEqual([401, 401, 401, 401, 200]);
    await site.call('/refresh', { refreshToken }).expect(401);
    await site.call('/password/reset', { token, newPassword: NEW }).expect(400);
  });

  test("the app's own login and tokens work after that", async () => {
    await open();
    await site.logIn();
    site.set('passwordHash', OTHER_HASH);
    const own = { Cookie: cookiesOf(await request(site.url).post('/own-login/1')) };
    const issued = asBearer((await site.tokens.issue(site.row())).accessToken);
    expect(await site.statuses([own, issued])).toEqual([200, 200]);
  });

  test('a new hash leaves the second factor on, and kills its challenge', async () => {
    await open();
    const { secret } = await site.enrol(cookiesOf(await site.logIn()));
    const challenge = (await site.logIn()).headers['x-login-challenge'];
    site.set('passwordHash', OTHER_HASH);
    await site
      .call('/second-factor', { challenge, code: site.codeFor(secret) })
      .expect(401, /LoginExpired/);
    await site.logIn(NEW).expect(401, /SecondFactorRequired/);
  });

  test.each([[[]], [['emailVerified']]])(
    'a new address is not verified by our proof, and old links die, with the columns %j',
    async (columns) => {
      await open({ table: usersTable(columns) });
      await site.accounts.setEmail(1, 'proved@example.com', { verified: true });
      const cookie = { Cookie: cookiesOf(await site.logIn(PASSWORD, 'proved@example.com')) };
      const token = await site.forgot('proved@example.com');
      expect((await site.accounts.find(1)).emailVerified).toBe(true);
      site.set('email', 'moved@example.com');
      expect((await site.get('/auth/account', cookie)).body).toMatchObject({
        userName: 'moved@example.com',
        emailVerified: false,
      });
      await site.call('/password/reset', { token, newPassword: NEW }).expect(400);

      await site.call('/email/resend', {}, cookie.Cookie).expect(202);
      await site.call('/email/verify', { token: await site.tokenIn('verify-email') }).expect(204);
      expect((await site.accounts.find(1)).emailVerified).toBe(true);
    },
  );

  test('its column emailVerified counts, and is written', async () => {
    await open({ table: usersTable(['emailVerified']) });
    const [{ Cookie }] = await site.doors();
    const seen = [];
    for (const value of [0, 1, null]) {
      site.set('emailVerified', value);
      seen.push((await site.accounts.find(1)).emailVerified);
    }
    expect(seen).toEqual([false, true, false]);
    await site.call('/email/resend', {}, Cookie).expect(202);
    await site.call('/email/verify', { token: await site.tokenIn('verify-email') }).expect(204);
    expect(site.row().emailVerified).toBe(1);
  });

  test('a row that it disables is out at the next request', async () => {
    await open({ table: usersTable(['disabled']) });
    const doors = await site.doors();
    site.set('disabled', 1);
    expect([...(await site.statuses(doors)), (await site.logIn()).status]).toEqual([
      401, 401, 401, 401,
    ]);
    await site.accounts.enable(1);
    expect(site.row().disabled).toBe(0);
  });

  test('a row that it deletes is out, and the next row with that id gets nothing of hers', async () => {
    await open();
    const [doors, unused, token] = [await site.doors(), await site.doors(), await site.forgot()];
    site.users.delete(1);
    expect(await site.statuses(doors)).toEqual([401, 401, 401]);
    expect(site.add('bo@example.com').id).toBe(1);
    const cookie = { Cookie: cookiesOf(await site.logIn(PASSWORD, 'bo@example.com').expect(200)) };
    expect([
      (await site.get('/auth/sessions', cookie)).body.length,
      await site.keys.list(1),
    ]).toEqual([1, []]);
    expect(await site.statuses(unused)).toEqual([401, 401, 401]);
    await site.call('/password/reset', { token, newPassword: NEW }).expect(400);
  });

  test('an update holds the state and only what has changed', async () => {
    const table = usersTable(['displayName', 'disabled', 'emailVerified']);
    const update = jest.fn(table.users.update);
    await open({ table, functions: { update } });
    await site.accounts.rename(1, { displayName: 'Ann' });
    await site.accounts.setPassword(1, NEW);
    expect(update.mock.calls.map(([id, changes]) => [id, ...Object.keys(changes)])).toEqual([
      ['1', 'displayName', 'authState'],
      ['1', 'passwordHash', 'authState'],
    ]);
    expect(update.mock.calls[0][2]).toEqual({ authState: null, email: EMAIL, passwordHash: HASH });
  });
});

describe('the state', () => {
  test('holds no secret in the clear', async () => {
    await open();
    const cookie = cookiesOf(await site.logIn());
    const { secret, recoveryCodes } = await site.enrol(cookie);
    const pending = (await site.call('/totp', {}, cookie)).body.secret;
    const state = site.row().authState.toLowerCase();
    expect(JSON.parse(state).v).toBe(1);
    for (const each of [secret, pending, HASH, ...recoveryCodes])
      expect(state).not.toContain(each.replaceAll('-', '').toLowerCase());
  });

  test('is bounded, and a full account can still log in and reset', async () => {
    await open();
    const assign = (n) => site.accounts.assign(1, { permissions: `${n}`.padEnd(130, 'é') });
    let count = 0;
    await expect(
      (async () => {
        for (;;) await assign(count++);
      })(),
    ).rejects.toMatchObject({ status: 409 });
    expect(Buffer.byteLength(site.row().authState)).toBeLessThanOrEqual(32_768);
    await site.enrol(cookiesOf(await site.logIn().expect(200)));
    await site
      .call('/password/reset', { token: await site.forgot(), newPassword: NEW })
      .expect(204);
  });

  const without = (name) => (text) => JSON.stringify({ ...JSON.parse(text), [name]: undefined });
  test.each([
    ['cut short', (text) => text.slice(0, 255)],
    ['empty', () => ''],
    ['the text null', () => 'null'],
    ['an empty object', () => '{"v":1}'],
    ['without its second factor', without('secondFactor')],
    ['from a later version', (text) => text.replace('"v":1', '"v":2')],
  ])('that is %s refuses that one user, is logged, and is left as it is', async (_, damage) => {
    await open();
    const doors = await site.doors();
    await site.enrol(doors[0].Cookie);
    const damaged = damage(site.row().authState);
    site.set('authState', damaged);
    expect((await site.logIn().expect(401)).headers['x-login-challenge']).toBeUndefined();
    expect(await site.statuses(doors)).toEqual([401, 401, 401]);
    await expect(site.accounts.enable(1)).rejects.toThrow('is damaged');
    expect(site.logged()).toContain('"authState" of user 1 is damaged');
    expect(site.row().authState).toBe(damaged);
    site.add('bo@example.com');
    await site.logIn(PASSWORD, 'bo@example.com').expect(200);
  });
});

test('"this is not my account" frees an address in a column that is NOT NULL', async () => {
  await open();
  const register = () =>
    site.call('/register', { email: 'bo@example.com', password: NEW }).expect(201);
  await register();
  await site.call('/email/disown', { token: await site.tokenIn('verify-email') }).expect(204);
  await register();
  expect(await site.accounts.list({ after: 1 })).toMatchObject([
    { email: null },
    { email: 'bo@example.com' },
  ]);
});
