import { authRoutes, gatehouse, sessionAuth } from 'express-gatehouse';
import { openAccounts, openSqlStore } from 'express-gatehouse/accounts';
import { statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import request from 'supertest';
import { accountsSite, MEMBER } from '../../support/accounts';
import {
  appWith,
  asBasic,
  asBearer,
  cookieOf,
  DAY,
  gate,
  get,
  HOUR,
  logIn,
  NAVIGATION,
  PASSWORD,
  post,
  postLogin,
  SECRET,
  setCookieOf,
  watchAudit,
} from '../../support/app';
import { describeEachDatabase, testOnOurTables } from '../../support/databases';
import { eventually, scratchFolder, statusCounts, times } from '../../support/servers';
import { storeContract } from '../../support/store-contract';

// Made by crypt(3) for the password U*U, with the prefix that PHP writes.
const BCRYPT_VECTOR = '$2y$05$CCCCCCCCCCCCCCCCCCCCC.E5YPO9kmyuRGyh0XouQYb4YMJKvyOeW';
const NEW_PASSWORD = 'another good phrase';
const NEWCOMER = { userName: 'newcomer', email: 'new@example.com', password: PASSWORD };
const errorsOf = ({ body }) =>
  body.responseStatus.errors.map(({ fieldName, errorCode }) => `${fieldName} ${errorCode}`);
const events = watchAudit();

describeEachDatabase(({ fresh, query, server }) => {
  describe('as a Store', () => {
    let store;
    beforeAll(
      async () => (store = await openSqlStore({ database: await fresh(), timeout: '20s' })),
    );
    afterAll(() => store.close());
    storeContract(() => store);
  });

  describe('accounts', () => {
    let site, database;
    beforeEach(
      async () =>
        (site = await accountsSite((database = await fresh()), { defaultRoles: 'member' })),
    );
    afterEach(() => site.close());
    const statusOf = async (headers, path = '/private') =>
      (await request(site.url).get(path).set(headers)).status;
    const bothCredentials = async () => {
      const response = await postLogin(site.url).expect(200);
      return {
        session: { Cookie: cookieOf(response) },
        token: asBearer(response.body.bearerToken),
        refreshToken: response.body.refreshToken,
      };
    };

    testOnOurTables('registering logs in, and never takes roles from the request', async () => {
      const response = await site
        .call('/register', {
          ...NEWCOMER,
          roles: ['admin'],
          permissions: ['all'],
          emailVerified: true,
        })
        .expect(201);
      const { body, text } = await get(site.url, '/private', cookieOf(response)).expect(200);
      expect(body).toMatchObject({
        userName: 'newcomer',
        roles: ['member'],
        permissions: [],
        emailVerified: false,
      });
      expect(text).not.toMatch(/argon|stamp/);
    });

    test('twenty parallel registrations give one account and nineteen 409s', async () => {
      const answers = await times(20, (n) =>
        site.call('/register', { ...NEWCOMER, email: `${n}@example.com` }),
      );
      expect(statusCounts(answers)).toEqual({ 201: 1, 409: 19 });
      expect(errorsOf(answers.find(({ status }) => status === 409))).toEqual([
        'userName AlreadyExists',
      ]);
      expect((await site.accounts.list()).map(({ userName }) => userName)).toEqual([
        'member',
        'newcomer',
      ]);
    });

    test('names and addresses are one whatever their case, padding or Unicode form', async () => {
      await site.accounts.create({ userName: 'Zoë' });
      for (const userName of [' MEMBER ', 'ｍember', 'mem\u200bber', 'ZOE\u0308']) {
        expect(
          errorsOf(await site.call('/register', { ...NEWCOMER, userName }).expect(409)),
        ).toEqual(['userName AlreadyExists']);
      }
      expect(
        errorsOf(await site.call('/register', { ...NEWCOMER, email: ' Member@Example.COM' })),
      ).toEqual(['email AlreadyExists']);
      for (const username of ['Member', 'MEMBER@example.com '])
        await postLogin(site.url, { username }).expect(200);
      await postLogin(site.url, { username: "mem\0ber' or 1=1" }).expect(401);
    });

    testOnOurTables(
      'a bcrypt hash from another system verifies, and is upgraded at login',
      async () => {
        await site.accounts.create({ userName: 'old', passwordHash: BCRYPT_VECTOR });
        await postLogin(site.url, { username: 'old', password: 'wrong' }).expect(401);
        await times(2, () => postLogin(site.url, { username: 'old', password: 'U*U' }).expect(200));
        const hashes = await query(database, 'select password_hash from gatehouse_accounts');
        for (const { password_hash } of hashes) expect(password_hash).toMatch(/^\$argon2id\$/);
      },
    );

    test('changing the password needs the current one, and ends the other sessions and tokens', async () => {
      const [mine, other] = [await bothCredentials(), await bothCredentials()];
      const change = (currentPassword) =>
        site.call('/password', { currentPassword, newPassword: NEW_PASSWORD }).set(mine.session);
      expect(errorsOf(await change('wrong').expect(400))).toEqual([
        'currentPassword WrongPassword',
      ]);
      await change(PASSWORD).expect(204);
      expect(
        await Promise.all(
          [mine.session, other.session, other.token].map((headers) => statusOf(headers)),
        ),
      ).toEqual([200, 401, 401]);
      await postLogin(site.url).expect(401);
      await postLogin(site.url, { password: NEW_PASSWORD }).expect(200);
    });

    test('a reset link comes from the configured URL, is stored hashed, survives a bad password, and works once', async () => {
      const { session } = await bothCredentials();
      await site
        .call('/password/forgot', { email: 'MEMBER@example.com' })
        .set('Host', 'localhost:1')
        .expect(202);
      await eventually(() =>
        expect(site.sent).toMatchObject([
          {
            to: MEMBER.email,
            url: expect.stringMatching(/^https:\/\/site\.example\/reset\?token=/),
          },
        ]),
      );
      const token = await site.nextToken();
      expect(JSON.stringify(await query(database, 'select * from gatehouse_store'))).not.toContain(
        token,
      );
      await site
        .call('/password/reset', { token, newPassword: 'password' })
        .expect(400, /CommonPassword/);
      expect(
        statusCounts(
          await times(5, () => site.call('/password/reset', { token, newPassword: NEW_PASSWORD })),
        ),
      ).toEqual({ 204: 1, 400: 4 });
      expect(await statusOf(session)).toBe(401);
      await postLogin(site.url, { password: NEW_PASSWORD }).expect(200);
    });

    test('roles, disabling and deletion apply to the next request, by session and by token', async () => {
      const {
        accounts,
        member: { id },
      } = site;
      await accounts.assign(id, { roles: ['admin', 'admin'], permissions: 'read' });
      const { session, token, refreshToken } = await bothCredentials();
      expect([await statusOf(session, '/admin'), await statusOf(token, '/admin')]).toEqual([
        200, 200,
      ]);
      await accounts.unassign(id, {});
      await accounts.unassign(id, { roles: 'admin' });
      expect([await statusOf(session, '/admin'), await statusOf(token, '/admin')]).toEqual([
        403, 401,
      ]);
      const renewed = asBearer(
        (await site.call('/refresh', { refreshToken }).expect(200)).body.accessToken,
      );
      expect([await statusOf(renewed, '/admin'), (await accounts.find(id)).permissions]).toEqual([
        403,
        ['read'],
      ]);

      await accounts.disable(id);
      expect([
        await statusOf(renewed),
        await statusOf(asBasic()),
        (await postLogin(site.url)).status,
      ]).toEqual([401, 401, 401]);
      await accounts.enable(id);
      expect(await statusOf(session)).toBe(401);
      const again = await bothCredentials();
      await accounts.delete(id);
      expect([
        await statusOf(again.session),
        await statusOf(again.token),
        await (globalThis.ON_USERS
          ? accounts.list()
          : query(database, 'select * from gatehouse_grants')),
      ]).toEqual([401, 401, []]);
      await expect(accounts.disable(id)).rejects.toMatchObject({ status: 404 });
    });

    test('a TOTP code and a recovery code each work once, also in parallel', async () => {
      const { code, recoveryCodes } = await site.enrolTotp();
      for (const each of [code(), recoveryCodes[0]]) {
        const challenges = await times(
          3,
          async () => (await postLogin(site.url)).headers['x-login-challenge'],
        );
        expect(
          statusCounts(
            await times(3, (n) =>
              site.call('/second-factor', { challenge: challenges[n], code: each }),
            ),
          ),
        ).toEqual({ 200: 1, 401: 2 });
      }
    });

    testOnOurTables('a database from a later version is refused', async () => {
      await query(database, 'insert into gatehouse_schema values (99) returning version');
      await expect(openAccounts({ database })).rejects.toThrow('schema version 99');
    });

    if (server) {
      test('an outage is a 503, and it recovers', async () => {
        const { session } = await bothCredentials();
        await server().stop();
        const statuses = [await statusOf(session), (await postLogin(site.url)).status];
        await server().start();
        expect([...statuses, await statusOf(session)]).toEqual([503, 503, 200]);
      });
    }
  });
});

describe('on any database', () => {
  let site;
  const open = async (options) => (site = await accountsSite(':memory:', options));
  afterEach(() => site.close());

  test.each([
    [{ password: 'seven77' }, 'password MinimumLength'],
    [{ password: 'Password123' }, 'password CommonPassword'],
    [{ password: 'NEWCOMER' }, 'password CommonPassword'],
    [{ password: 'long '.repeat(300) }, 'password MaximumLength'],
    [{ password: undefined }, 'password NotEmpty'],
    [{ email: 'nobody' }, 'email Email'],
    [{ email: ' ' }, 'email NotEmpty'],
    [{ userName: 'member@example.com' }, 'userName RegularExpression'],
    [{ userName: 'a\0b' }, 'userName RegularExpression'],
    [{ userName: '\u200b' }, 'userName NotEmpty'],
    [{ userName: { $ne: '' } }, 'userName String'],
  ])('a registration is refused with the field at fault (%#)', async (fields, error) => {
    await open();
    expect(errorsOf(await site.call('/register', { ...NEWCOMER, ...fields }).expect(400))).toEqual([
      error,
    ]);
  });

  testOnOurTables(
    'a long passphrase of plain words is welcome, in either Unicode form, and all of it counts',
    async () => {
      await open();
      const password = 'café au lait '.repeat(40);
      await site.call('/register', { ...NEWCOMER, password }).expect(201);
      await postLogin(site.url, {
        username: 'newcomer',
        password: password.normalize('NFD'),
      }).expect(200);
      await postLogin(site.url, { username: 'newcomer', password: password.slice(0, -1) }).expect(
        401,
      );
    },
  );

  test('an unknown user is checked against a hash too', async () => {
    await open();
    // Hashing is what fills the bounded queue, so only a name that is hashed can overflow it.
    const outcomes = await times(230, () =>
      site.accounts.verify('nobody', 'any').catch(({ status }) => status),
    );
    expect(new Set(outcomes)).toEqual(new Set([undefined, 503]));
  });

  test('automatic login and registration itself can be turned off', async () => {
    await open({ autoLogin: false });
    expect(setCookieOf(await site.call('/register', NEWCOMER).expect(201))).toBeUndefined();
    await site.close();
    await open({ allowRegistration: false });
    await site.call('/register', NEWCOMER).expect(404);
  });

  test.each([[true], [{}], [['a']], [undefined]])('the id %j names no account', async (id) => {
    const { accounts } = await open();
    expect([await accounts.find(id), await accounts.loadUser(id)]).toEqual([undefined, undefined]);
    await expect(accounts.links(id)).rejects.toMatchObject({ status: 404 });
  });

  test('a form registers too', async () => {
    await open();
    await request(site.url)
      .post('/auth/register?returnUrl=/next')
      .set(NAVIGATION)
      .type('form')
      .send(NEWCOMER)
      .expect(303)
      .expect('Location', '/next');
  });

  test('asking for a reset reveals nothing: not by its answer, its timing, a failing mailer or the limit', async () => {
    await open();
    const slow = gate();
    site.send.mockImplementation(() => slow.wait().then(() => Promise.reject(new Error('down'))));
    const answers = await times(10, (n) =>
      site.call('/password/forgot', { email: n % 2 ? MEMBER.email : NEWCOMER.email }),
    );
    expect(new Set(answers.map(({ status, text }) => status + text))).toEqual(new Set(['202']));
    slow.open();
    await eventually(() => expect(site.log.error).toHaveBeenCalledTimes(3));
  });

  test.each([
    ['has expired', () => site.clock.advance(HOUR)],
    [
      'is older than the password',
      () => site.accounts.setPassword(site.member.id, 'a third good phrase'),
    ],
  ])('a reset link that %s is refused', async (_, spoil) => {
    await open();
    await site.call('/password/forgot', MEMBER);
    const token = await site.nextToken();
    await spoil();
    await site
      .call('/password/reset', { token, newPassword: NEW_PASSWORD })
      .expect(400, /InvalidToken/);
  });

  testOnOurTables(
    'an address is verified by a link that works once, expires, and resets nothing',
    async () => {
      await open();
      const cookie = cookieOf(await site.call('/register', NEWCOMER));
      const old = await site.nextToken();
      await site.call('/password/reset', { token: old, newPassword: NEW_PASSWORD }).expect(400);
      await post(site.url, '/auth/email/resend', cookie).expect(202);
      const token = await site.nextToken();
      await site.call('/email/verify', { token }).expect(204);
      await site.call('/email/verify', { token }).expect(400);
      expect((await get(site.url, '/private', cookie)).body.emailVerified).toBe(true);
      site.clock.advance(DAY);
      await site.call('/email/verify', { token: old }).expect(400);
    },
  );

  test('a login that began before a password change does not survive it', async () => {
    const { accounts, member } = await open();
    const onAuthenticated = () => accounts.setPassword(member.id, NEW_PASSWORD);
    const app = appWith((app) =>
      app
        .use(sessionAuth({ secret: SECRET, store: accounts.store, loadUser: accounts.loadUser }))
        .use('/auth', authRoutes({ accounts, onAuthenticated })),
    );
    expect(setCookieOf(await postLogin(app).expect(401))).toBeUndefined();
  });

  test('sessions that the accounts could not end are a setup error', async () => {
    const { accounts } = await open();
    const app = appWith((app) =>
      app.use(sessionAuth({ secret: SECRET })).use('/auth', authRoutes({ accounts })),
    );
    await postLogin(app).expect(500);
    expect(app.log.error.mock.calls[0][0].err.message).toContain('store: accounts.store');
  });

  test("a store or loadUser that is given as undefined is the accounts' own", async () => {
    const { accounts } = await open();
    const all = gatehouse({ secret: SECRET, accounts, store: undefined, loadUser: undefined });
    const app = appWith((app) => app.use(all));
    await get(app, '/auth', await logIn(app)).expect(200);
  });

  test('audit events tell the story, and hold no secret', async () => {
    await open();
    await postLogin(site.url, { username: PASSWORD, password: 'in the wrong box' });
    const cookie = await logIn(site.url);
    await post(site.url, '/auth/password', cookie).send({
      currentPassword: PASSWORD,
      newPassword: NEW_PASSWORD,
    });
    await post(site.url, '/auth/logout', cookie);
    expect(events.map(({ type, change }) => change ?? type)).toEqual([
      'created',
      'login-failed',
      'login',
      'password-changed',
      'logout-everywhere',
      'logout',
    ]);
    expect(events[2]).toEqual({
      type: 'login',
      method: 'password',
      userId: site.member.id,
      ip: '127.0.0.1',
      at: expect.any(Date),
    });
    expect(JSON.stringify(events)).not.toMatch(/correct|phrase|wrong box/);
  });
});

test('a SQLite file is private to its owner', async () => {
  const database = path.join(scratchFolder(), 'site.sqlite');
  await (await openSqlStore({ database })).close();
  expect(statSync(database).mode & 0o077).toBe(0);
});

testOnOurTables('a database that cannot be opened is named, without its password', async () => {
  const database = path.join(scratchFolder(), 'notes.txt');
  writeFileSync(database, 'These are not tables. '.repeat(50));
  await expect(openAccounts({ database })).rejects.toThrow(
    /notes\.txt cannot be opened.*not a database/,
  );
  await expect(openAccounts({ database: 'mysql://user:hunter2@db/site' })).rejects.toThrow(
    /^(?!.*hunter2).*postgres:/,
  );
  await expect(openAccounts({ database: undefined })).rejects.toThrow('is undefined');
});

test.each([
  [{ siteUrl: undefined }, [[{}, expect.stringContaining('"siteUrl" is undefined')]]],
  [{ siteUrl: undefined, resetPasswordUrl: 'https://site.example/reset' }, []],
  [{}, []],
])('an unset siteUrl is warned of, if it turns the links off: %o', async (options, warnings) => {
  const log = { error: jest.fn(), warn: jest.fn() };
  await (await openAccounts({ database: ':memory:', send() {}, log, ...options })).close();
  expect(log.warn.mock.calls).toEqual(warnings);
});
