import path from 'node:path';
import request from 'supertest';
import { MEMBER } from '../../support/accounts';
import { asBearer, cookieOf, cookiesOf, PASSWORD } from '../../support/app';
import { querySqlite, testOnOurTables } from '../../support/databases';
import { mailSite } from '../../support/mail-site';
import { scratchFolder, statusCounts, times } from '../../support/servers';

const NEW_PASSWORD = 'another good phrase';
let site, id;
async function open(options) {
  site = await mailSite(options);
  ({ id } = await site.accounts.create(MEMBER));
}
afterEach(() => site.close());
const logIn = (password = PASSWORD) => site.logIn('member', password);

test('wherever the store fails in a reset, either old logins end or the link still works', async () => {
  const outcomes = new Set();
  for (let failAfter = 0; !outcomes.has('no failure'); failAfter++) {
    if (failAfter > 0) await site.close();
    await open();
    const thief = await logIn();
    const { token } = await site.forgot(MEMBER.email);
    let calls = 0;
    site.failsWhen = () => calls++ >= failAfter;
    const reset = () => site.call('/password/reset', { token, newPassword: NEW_PASSWORD });
    const { status } = await reset();
    site.failsWhen = () => false;
    outcomes.add(calls > failAfter ? status : 'no failure');
    if (status !== 204) {
      await logIn(NEW_PASSWORD).expect(401);
      await reset().expect(204);
    }
    for (const headers of [{ Cookie: cookieOf(thief) }, asBearer(thief.body.bearerToken)])
      expect(await site.whoIs(headers)).toBeUndefined();
    await logIn(NEW_PASSWORD).expect(200);
  }
  expect(outcomes).toEqual(new Set([503, 204, 'no failure']));
});

test('a login that ends while a change is under way does not survive it', async () => {
  await open();
  const logins = [];
  let isChanged = false;
  const keepLoggingIn = async () => {
    while (!isChanged) logins.push(await logIn());
  };
  const racing = times(4, keepLoggingIn);
  await site.accounts.setPassword(id, NEW_PASSWORD).finally(() => (isChanged = true));
  await racing;
  expect(
    await Promise.all(logins.map((login) => site.whoIs({ Cookie: cookiesOf(login) }))),
  ).toEqual(logins.map(() => undefined));
});

test('an account that was disabled while the store was down has no logins once it is enabled', async () => {
  await open();
  const login = await logIn();
  site.failsWhen = () => true;
  await expect(site.accounts.disable(id)).rejects.toMatchObject({ status: 503 });
  site.failsWhen = () => false;
  await site.accounts.enable(id);
  expect(await site.whoIs({ Cookie: cookieOf(login) })).toBeUndefined();
});

test('deleting an account leaves nothing in the store that names it', async () => {
  await open();
  const cookie = cookieOf(await logIn());
  await site.link(cookie, 'member');
  await site.byProvider('member');
  await site.keys.issue(id);
  await site.forgot(MEMBER.email);
  await site.call('/email/resend', {}, cookie).expect(202);
  await site.enrol(cookie);
  await site.call('/second-factor', { code: '000000' }, cookiesOf(await logIn())).expect(401);
  expect(await site.storeText()).toContain(id);
  await site.accounts.delete(id);
  expect(await site.storeText()).not.toContain(id);
});

test('a token with its own scopes cannot use the session or account routes', async () => {
  await open();
  const cookie = cookieOf(await logIn());
  const headersFor = async (options) =>
    asBearer((await site.tokens.issue({ id }, options)).accessToken);
  for (const scopes of ['tasks:read', []]) {
    const headers = await headersFor({ scopes });
    for (const route of [
      'get /sessions',
      'delete /sessions',
      'delete /sessions/a',
      'post /password',
      'post /totp',
      'post /email/resend',
    ]) {
      const [method, url] = route.split(' ');
      await request(site.url)[method](`/auth${url}`).set(headers).expect(403);
    }
    await request(site.url).get('/auth').set(headers).expect(200);
  }
  expect(await site.whoIs({ Cookie: cookie })).toBe(id);
  await request(site.url)
    .get('/auth/sessions')
    .set(await headersFor())
    .expect(200);
});

describe('encryptionKey', () => {
  const [OLD, NEW] = ['o', 'n'].map((letter) => letter.repeat(32));
  let database, secret;
  const stored = () =>
    JSON.stringify(
      querySqlite(database, 'select totp_secret, totp_pending from gatehouse_accounts'),
    );
  async function restart(options) {
    const { clock } = site;
    await site.close();
    site = await mailSite({ database, ...options });
    site.clock.advance(clock() - site.clock());
  }
  const answer = async (code = site.codeFor(secret)) =>
    site.call('/second-factor', { code }, cookiesOf(await logIn()));
  beforeEach(() => void (database = path.join(scratchFolder(), 'site.sqlite')));

  testOnOurTables(
    'a secret from before it opens and is encrypted on use, and the key can be rotated',
    async () => {
      await open({ database });
      ({ secret } = await site.enrol(cookieOf(await logIn())));
      expect(stored()).toContain(secret);
      for (const encryptionKey of [OLD, [NEW, OLD], NEW]) {
        await restart({ encryptionKey });
        expect((await answer()).status).toBe(200);
        expect(stored()).not.toContain(secret);
      }
    },
  );

  testOnOurTables(
    'a new secret is never stored plain, and a lost key is named while recovery codes still work',
    async () => {
      await open({ database, encryptionKey: OLD });
      const cookie = cookieOf(await logIn());
      const pending = (await site.call('/totp', {}, cookie)).body.secret;
      expect(stored()).not.toContain(pending);
      const enrolled = await site.enrol(cookie);
      ({ secret } = enrolled);
      await restart({ encryptionKey: NEW });
      expect((await answer()).status).toBe(500);
      expect(site.app.log.error.mock.calls[0][0].err.message).toContain('[newKey, oldKey]');
      expect((await answer(enrolled.recoveryCodes[0])).status).toBe(200);
    },
  );

  test('an unset or short one is refused', async () => {
    await open();
    for (const encryptionKey of [undefined, 'short'])
      await expect(mailSite({ encryptionKey })).rejects.toThrow('"encryptionKey" must be');
  });
});

describe('nobody is locked out', () => {
  test('by failed logins from before a reset, under either name and from any address', async () => {
    await open();
    const from = (name, password) => site.logIn(name, password).set('X-Forwarded-For', '192.0.2.7');
    for (const name of ['member', MEMBER.email])
      await times(10, () => from(name, 'forgotten').expect(401));
    await site.reset(MEMBER.email, NEW_PASSWORD);
    for (const name of ['Member', MEMBER.email]) await from(name, NEW_PASSWORD).expect(200);
    expect(statusCounts(await times(12, () => from('member', 'guess')))).toEqual({
      401: 10,
      429: 2,
    });
  });

  test("though the reset of a name that folds alike frees no guesses at another's account", async () => {
    await open();
    await site.accounts.create({
      userName: 'mémber',
      email: 'other@example.com',
      password: PASSWORD,
    });
    await times(10, () => logIn('guess').expect(401));
    await site.reset('other@example.com', NEW_PASSWORD);
    await site.logIn('mémber', NEW_PASSWORD).expect(200);
    await logIn('guess').expect(429);
  });

  test('by refused registrations', async () => {
    await open();
    for (let n = 0; n < 55; n++) {
      await site.call('/register', { ...MEMBER, password: 'short' }).expect(400);
      await site.call('/register', MEMBER).expect(409);
    }
    await site
      .call('/register', { ...MEMBER, userName: 'new', email: 'new@example.com' })
      .expect(201);
  });

  test.each(['/email/resend', '/sent-code'])(
    'and a mail server that is down makes %s a logged 503',
    async (route) => {
      await open({
        send() {
          throw new Error('SMTP is down');
        },
      });
      await site.call(route, {}, cookieOf(await logIn())).expect(503);
      expect(site.log.error.mock.calls.map(([{ err }]) => err.message)).toEqual(['SMTP is down']);
    },
  );
});

test('no field of 100 kB is normalised before it is refused', async () => {
  await open();
  const cookie = cookieOf(await logIn());
  const long = `a${'\u0301'.repeat(20_000)}${'\u0316'.repeat(20_000)}`;
  const normalize = jest.spyOn(String.prototype, 'normalize');
  for (const field of ['userName', 'email', 'password', 'displayName'])
    await site
      .call('/register', { ...MEMBER, userName: 'new@example.com', [field]: long })
      .expect(400);
  await site.call('/password/forgot', { email: long }).expect(400);
  await site
    .call('/password', { currentPassword: long, newPassword: NEW_PASSWORD }, cookie)
    .expect(400);
  await site
    .call('/password', { currentPassword: PASSWORD, newPassword: long }, cookie)
    .expect(400);
  await site.logIn(long, PASSWORD).expect(400);
  expect([
    await site.accounts.verify(long, long),
    await site.accounts.findByName(`${long}@a`),
  ]).toEqual([undefined, undefined]);
  const lengths = normalize.mock.contexts.map(({ length }) => length);
  normalize.mockRestore();
  expect([lengths.length > 0, Math.max(...lengths) <= 1_024]).toEqual([true, true]);
});
