import { apiKey, jwtBearer, memoryStore } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookiesOf,
  fakeLog,
  JWT,
  NAVIGATION,
  PASSWORD,
} from '../../support/app';
import { describeEachDatabase, testOnOurTables } from '../../support/databases';
import { mailSite } from '../../support/mail-site';
import { pagesSite } from '../../support/pages-site';
import { eventually } from '../../support/servers';

const email = 'ada@example.com';
const NEW = 'a wholly new phrase';
const never = () => new Promise(() => {});
let site, id;
async function open(options) {
  site = await mailSite(options);
  ({ id } = await site.accounts.create({ userName: 'ada', email, password: PASSWORD }));
}
const logInFrom = (ip, username, password = PASSWORD) =>
  site.logIn(username, password).set('X-Forwarded-For', ip);
afterEach(async () => {
  await site?.close();
  site = undefined;
});

describe('a new password', () => {
  test('ends the logins although none of their entries can be removed, also for a service with only the store', async () => {
    await open();
    const login = await site.logIn('ada', PASSWORD);
    const token = asBearer(login.body.bearerToken);
    const service = appWith((app) =>
      app.use(jwtBearer({ ...JWT, store: site.accounts.store, clock: site.clock }), (req, res) =>
        res.end(),
      ),
    );
    await request(service).get('/').set(token).expect(200);
    site.failsWhen = (name, collection) =>
      name !== 'get' && ['sessions', 'token-families'].includes(collection);
    await site.accounts.setPassword(id, NEW);
    site.failsWhen = () => false;
    await request(service).get('/').set(token).expect(401);
    expect(await site.whoIs(token)).toBeUndefined();
    expect(await site.whoIs({ Cookie: cookiesOf(login) })).toBeUndefined();
    await site.call('/refresh', login.body).expect(401);
  });

  test('is committed after as many store calls for 60 logins as for one', async () => {
    async function callsBeforeRemoval(logins) {
      await open();
      for (let n = 0; n < logins; n++) await site.tokens.issue({ id });
      const calls = [];
      site.failsWhen = (name, collection) => void calls.push(collection);
      await site.accounts.setPassword(id, NEW);
      await site.close();
      site = undefined;
      return calls.indexOf('token-families');
    }
    const forOne = await callsBeforeRemoval(1);
    expect(forOne).toBeGreaterThan(0);
    expect(await callsBeforeRemoval(60)).toBe(forOne);
  });

  test('from the administrator clears the failed logins', async () => {
    await open();
    for (let n = 0; n < 10; n++) await site.logIn('ada', 'wrong');
    await site.logIn('ada', PASSWORD).expect(429);
    await site.accounts.setPassword(id, NEW);
    await site.logIn('ada', NEW).expect(200);
  });

  test.each([
    ['only eleven', 'MinimumLength'],
    ['a phrase that was breached', 'PasswordRefused'],
    ['The Analytical Engine Club', 'CommonPassword'],
    ['augusta ada lovelace', 'CommonPassword'],
  ])('%j is refused as %s', async (password, errorCode) => {
    const check = (text) => text.includes('breached') && 'It has leaked.';
    await open({ siteName: 'The Analytical Engine Club', passwords: { minLength: 12, check } });
    await site.accounts.rename(id, { displayName: 'Augusta Ada Lovelace' });
    await expect(site.accounts.setPassword(id, password)).rejects.toMatchObject({
      errors: [{ errorCode }],
    });
    const { body } = await site.reset(email, password);
    expect(body.responseStatus.errors).toMatchObject([{ errorCode }]);
    await site.logIn('ada', PASSWORD).expect(200);
  });

  test("the pages name the app's least length, and show its reason", async () => {
    const check = (text) => text === NEW && 'It has <leaked>.';
    const { api } = await pagesSite({ accounts: { passwords: { minLength: 12, check } } });
    await request(api)
      .get('/register')
      .expect(200, /At least 12 characters/);
    const send = (password) =>
      request(api)
        .post('/auth/register')
        .set(NAVIGATION)
        .type('form')
        .send({ userName: 'new', email, password });
    expect((await send('few words')).text).toContain('Use at least 12 characters.');
    expect((await send(NEW)).text).toContain('It has &lt;leaked&gt;.');
  });
});

testOnOurTables(
  "a key that is issued too late for its account's deletion is refused, where nothing loads its owner",
  async () => {
    const store = memoryStore();
    await open({ store });
    await site.accounts.delete(id);
    for (const each of [site.accounts.store, store]) {
      const keys = apiKey({ store: each });
      const app = appWith((app) => app.use(keys, (req, res) => res.end()));
      const statusFor = async (owner) =>
        (
          await request(app)
            .get('/')
            .set('X-Api-Key', (await keys.issue(owner)).key)
        ).status;
      expect([await statusFor(id), await statusFor('billing-service')]).toEqual([401, 200]);
    }
  },
);

test("the owner's usual address is spared under each of their names", async () => {
  await open();
  await logInFrom('10.0.0.1', 'ada').expect(200);
  for (const name of ['ada', email]) {
    for (let n = 0; n < 100; n++) await logInFrom(`10.1.0.${n}`, name, 'wrong');
    await logInFrom('10.2.0.1', name).expect(429);
  }
  for (const name of ['Ada', email]) await logInFrom('10.0.0.1', name).expect(200);
}, 60_000);

describe("the app's callbacks", () => {
  test('mails that were not sent leave the allowance whole', async () => {
    const send = jest.fn().mockRejectedValue(new Error('down'));
    await open({ send });
    const cookie = cookiesOf(await site.logIn('ada', PASSWORD));
    for (let n = 0; n < 4; n++) await site.call('/email/resend', {}, cookie).expect(503);
    send.mockResolvedValue();
    for (const status of [202, 202, 202, 429])
      await site.call('/email/resend', {}, cookie).expect(status);
  });

  test('one that never answers gives 503, and holds nobody else up', async () => {
    const verifyImportedHash = jest.fn(never);
    await open({ callbackTimeout: '1s', verifyImportedHash, onDelete: never, send: never });
    await site.accounts.create({ userName: 'old', passwordHash: 'other$format$0123456789' });
    const stuck = Promise.all([1, 2, 3].map(async () => (await site.logIn('old', NEW)).status));
    await eventually(() => expect(verifyImportedHash).toHaveBeenCalledTimes(3));
    const cookie = cookiesOf(await site.logIn('ada', PASSWORD).expect(200));
    await Promise.all([
      expect(stuck).resolves.toEqual([503, 503, 503]),
      expect(site.accounts.delete(id)).rejects.toMatchObject({ status: 503 }),
      site.call('/email/resend', {}, cookie).expect(503),
    ]);
    expect(await site.whoIs({ Cookie: cookie })).toBe(id);
  });
});

test("a colon in a name stays out of the authenticator's label", async () => {
  await open({ siteName: 'Shop: Europe' });
  await site.accounts.rename(id, { userName: 'ada:1' });
  const cookie = cookiesOf(await site.logIn(email, PASSWORD));
  const { uri } = (await site.call('/totp', {}, cookie)).body;
  expect(decodeURIComponent(new URL(uri).pathname).split(':')).toHaveLength(2);
});

describeEachDatabase(({ fresh }) => {
  let accounts;
  beforeEach(async () => {
    const options = { database: await fresh(), store: memoryStore(), log: fakeLog() };
    accounts = await openAccounts({ ...options, timeout: '20s' });
  });
  afterEach(() => accounts.close());

  test.each([null, ''])('an imported cell that is %j counts as left out', async (cell) => {
    const cells = { email: cell, displayName: cell, passwordHash: cell, roles: cell };
    expect(await accounts.create({ userName: 'imported', ...cells })).toMatchObject({
      email: null,
      displayName: null,
      hasPassword: false,
      roles: [],
    });
  });

  testOnOurTables('thousands of permissions are given, listed and taken', async () => {
    const permissions = Array.from({ length: 3000 }, (_, n) => `task:${n}`);
    const { id } = await accounts.create({ userName: 'admin' });
    await accounts.assign(id, { permissions });
    expect((await accounts.list({ limit: 100_000 }))[0].permissions).toHaveLength(3000);
    await accounts.unassign(id, { permissions });
    expect((await accounts.find(id)).permissions).toEqual([]);
  });
});
