import { apiKey, loginForm } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import request from 'supertest';
import { appWith, cookieOf, cookiesOf, NAVIGATION, PASSWORD, watchAudit } from '../../support/app';
import { describeEachDatabase, testOnOurTables } from '../../support/databases';
import { mailSite } from '../../support/mail-site';
import { sql } from '../stored-data-v1.json';

const email = 'owner@example.com';
const OWNERS = 'the words of the owner';
const events = watchAudit();
const changes = () => events.flatMap(({ change }) => change ?? []);

describe("somebody registers with another person's address", () => {
  let site, id, cookie;
  async function open(options, userName = 'first') {
    site = await mailSite(options);
    const response = await site
      .call('/register', { userName, email, password: PASSWORD })
      .expect(201);
    [id, cookie] = [response.body.userId, cookiesOf(response)];
  }
  afterEach(() => site.close());
  async function attach(sub) {
    await site.link(cookie, sub);
    const { key } = await site.keys.issue(id);
    return async () =>
      [
        await site.whoIs({ 'X-Api-Key': key }),
        await site.whoIs({ Cookie: cookiesOf(await site.byProvider(sub)) }),
      ].map((who) => who === id);
  }

  test('a reset ends what was attached before the address was verified, says so, and keeps the rest', async () => {
    await open();
    const before = await attach('before');
    await site.call('/email/verify', await site.read('verify-email'), cookie).expect(204);
    const after = await attach('after');
    const { token, removes } = await site.forgot(email);
    events.length = 0;
    await site
      .call('/password/reset', { token, newPassword: OWNERS })
      .expect(204)
      .expect('X-Access-Removed', 'providers,api-keys');
    expect(changes()).toEqual(['api-key-revoked', 'password-reset', 'provider-unlinked']);
    expect(removes).toEqual({ providers: ['idp'], apiKeys: 1 });
    expect(site.notices).toMatchObject([
      { type: 'access-removed', to: email, removed: removes },
      { type: 'password-changed' },
    ]);
    expect([await before(), await after()]).toEqual([
      [false, false],
      [true, true],
    ]);
  });

  test("it also ends what was attached after the owner confirmed the stranger's link", async () => {
    await open();
    await site.call('/email/verify', await site.read('verify-email')).expect(204);
    const after = await attach('after');
    expect(await after()).toEqual([true, true]);
    await site.reset(email, OWNERS);
    expect(await after()).toEqual([false, false]);
  });

  test("a form's next page is told what the reset has removed", async () => {
    await open({ verifyEmailUrl: undefined });
    await attach('first');
    const { token } = await site.forgot(email);
    await site
      .call('/password/reset', { token, newPassword: OWNERS, returnUrl: '/login' })
      .set(NAVIGATION)
      .expect('Location', '/login?removed=providers%2Capi-keys');
  });

  test('a reset ends such a key in another store too', async () => {
    await open();
    const keys = apiKey({ loadUser: site.accounts.loadUser, clock: site.clock });
    const app = appWith((app) => app.use(keys, (req, res) => res.end()));
    const call = ({ key }) => request(app).get('/').set('X-Api-Key', key);
    const old = await keys.issue(id);
    site.clock.advance(1);
    await site.reset(email, OWNERS);
    await call(old).expect(401);
    await call(await keys.issue(id)).expect(200);
  });

  test.each([
    ['asks for a reset', () => {}],
    [
      'has first opened the verification link',
      async () => site.call('/email/verify', await site.read('verify-email')).expect(204),
    ],
    ['has first reset the password', () => site.reset(email, OWNERS)],
  ])(
    "the mailbox never gets past the first person's second factor, but an owner who %s can free the address",
    async (_, first) => {
      await open({}, email);
      await site.enrol(cookie);
      await first();
      expect((await site.accounts.find(id)).secondFactor).toBe('totp');
      const { token, disownUrl } = await site.forgot(email);
      expect(disownUrl).toBe(`https://site.example/reset?token=${token}&disown=1`);
      await site.call('/email/disown', { token }).expect(204);
      await site.call('/password/reset', { token, newPassword: OWNERS }).expect(400);
      expect(changes()).toContain('email-disowned');

      const own = await site
        .call('/register', { userName: email, email, password: OWNERS })
        .expect(201);
      expect(own.body.userId).not.toBe(id);
      expect(await site.accounts.find(id)).toMatchObject({ email: null, secondFactor: 'totp' });
    },
  );

  test('a changed password does not spoil the offer', async () => {
    await open();
    await site
      .call('/password', { currentPassword: PASSWORD, newPassword: 'some other words' }, cookie)
      .expect(204);
    await site.call('/email/disown', await site.read('verify-email')).expect(204);
  });

  test('once the holder has verified the address, its mail offers nothing of the kind', async () => {
    await open();
    await site.call('/email/verify', await site.read('verify-email'), cookie).expect(204);
    const message = await site.forgot(email);
    expect(message.disownUrl).toBeUndefined();
    await site.call('/email/disown', message).expect(400);
  });

  describe('after a verification while signed out', () => {
    let browser;
    const logIn = (username, password, cookie) =>
      site.call('/credentials', { username, password }, cookie).expect(200);
    const isOffered = async () => (await site.forgot(email)).disownUrl !== undefined;
    beforeEach(async () => {
      await open({ requireVerifiedEmail: true });
      browser = cookiesOf(await site.call('/email/verify', await site.read('verify-email')));
    });

    test('a login in that browser ends the offer, and one elsewhere does not', async () => {
      await logIn(email, PASSWORD);
      expect(await isOffered()).toBe(true);
      await logIn(email, PASSWORD, browser);
      expect(await isOffered()).toBe(false);
    });

    test('a login with a password from a reset does not', async () => {
      await site.reset(email, OWNERS);
      await logIn(email, OWNERS, browser);
      expect(await isOffered()).toBe(true);
    });

    test('nor does a login to another account', async () => {
      const other = { userName: 'other', email: 'other@example.com', emailVerified: true };
      await site.accounts.create({ ...other, password: OWNERS });
      await logIn('other', OWNERS, browser);
      expect(await isOffered()).toBe(true);
    });
  });

  test('a store that cannot remember the browser is logged, and the address is verified', async () => {
    await open({ requireVerifiedEmail: true });
    site.failsWhen = (_, collection) => collection === 'verified-addresses';
    const verified = await site.call('/email/verify', await site.read('verify-email')).expect(204);
    expect(cookiesOf(verified)).toBe('');
    expect(site.log.error).toHaveBeenCalledTimes(1);
    expect(site.log.error.mock.calls[0].join()).toContain('Remembering the browser');
    await site.logIn(email, PASSWORD).expect(200);
  });

  test('a holder whose address was taken off is told at the login, and adds another with both factors', async () => {
    await open({ requireVerifiedEmail: true });
    await site.call('/email/verify', await site.read('verify-email')).expect(204);
    const { secret } = await site.enrol(cookiesOf(await site.logIn('first', PASSWORD)));
    await site.call('/email/disown', await site.forgot(email)).expect(204);
    async function logIn() {
      const asked = await site.logIn('first', PASSWORD).expect(401, /SecondFactorRequired/);
      expect(asked.headers['x-login-correction']).toBeUndefined();
      return site.call('/second-factor', { code: site.codeFor(secret) }, cookiesOf(asked));
    }

    const refused = await logIn();
    expect([refused.status, refused.body.responseStatus.errorCode]).toEqual([401, 'EmailMissing']);
    expect(await site.whoIs({ Cookie: cookiesOf(refused) })).toBeUndefined();
    const token = refused.headers['x-login-correction'];
    await site.call('/email/correct', { token, email: 'mine@example.com' }).expect(202);
    await site.call('/email/verify', await site.read('verify-email')).expect(204);
    expect(await site.whoIs({ Cookie: cookiesOf(await logIn()) })).toBe(id);
  });

  test('requireVerifiedEmail holds every login back, says so, and sends the link again', async () => {
    await open({ requireVerifiedEmail: true });
    await site.read('verify-email');
    expect([cookie, await site.accounts.verify(email, PASSWORD)]).toEqual(['', undefined]);
    await site.logIn(email, 'a wrong guess').expect(401, /Invalid username/);
    await site
      .logIn(email, PASSWORD)
      .expect(401, /EmailNotVerified/)
      .expect('X-Login-Reason', '1');
    const { location } = (await site.logIn(email, PASSWORD).set(NAVIGATION).expect(303)).headers;
    expect(loginForm({ originalUrl: location }).error).toMatch(/^Verify your email address/);
    expect((await site.byProvider('no address')).headers.location).toContain('email_missing');
    await site.call('/email/verify', await site.read('verify-email')).expect(204);
    expect(await site.whoIs({ Cookie: cookieOf(await site.logIn(email, PASSWORD)) })).toBe(id);
  });
});

test('requireVerifiedEmail without a way to verify is refused', () =>
  expect(openAccounts({ database: ':memory:', requireVerifiedEmail: true })).rejects.toThrow(
    '"verifyEmailUrl"',
  ));

describeEachDatabase(({ fresh, query }) => {
  let accounts;
  afterEach(() => accounts.close());
  const nameOf = async (address) => (await accounts.findByName(address))?.userName;

  test('addresses are one only by case and IDNA', async () => {
    accounts = await openAccounts({ database: await fresh(), timeout: '20s' });
    const all = [
      'kim@maıl.example',
      'kim@mail.example',
      'jo@straße.example',
      'jo@strasse.example',
      'straße@a.example',
      'strasse@a.example',
      'zoë@bücher.example',
    ];
    for (const address of all) await accounts.create({ userName: address, email: address });
    for (const address of all) expect(await nameOf(address)).toBe(address);
    for (const spelling of ['ZOË@BÜCHER.example', 'zoe\u0308@xn--bcher-kva.example']) {
      expect(await nameOf(spelling)).toBe('zoë@bücher.example');
      await expect(
        accounts.create({ userName: 'twin', email: spelling.normalize() }),
      ).rejects.toMatchObject({ status: 409 });
    }
  });

  testOnOurTables(
    "schema 1's keys are migrated, and two spellings of one domain both stay",
    async () => {
      const database = await fresh();
      // Makes the folder or the database, and leaves schema 1's names free.
      await (await openAccounts({ database, prefix: 'other_' })).close();
      const tables = sql.filter((statement) => /^create/i.test(statement));
      const rows = [
        ['kim', 'kim@maıl.example', 'kim@mail.example'],
        ['jo@straße.example', 'jo@straße.example', 'jo@strasse.example'],
        ['uwe', 'uwe@bücher.example', 'uwe@bücher.example'],
        ['ida', 'ida@bücher.example', 'ida@bücher.example'],
        ['twin', 'ida@xn--bcher-kva.example', 'ida@xn--bcher-kva.example'],
      ].map(
        ([name, address, key], id) =>
          `insert into gatehouse_accounts values ('${id}', '${name}', '${name.includes('@') ? key : name}', '${address}', '${key}', 1, null, null, 's', 0, null, null, null, 0, 0) returning id`,
      );
      for (const statement of [
        ...tables,
        'insert into gatehouse_schema values (1) returning version',
        ...rows,
      ])
        await query(database, statement);

      accounts = await openAccounts({ database, timeout: '20s' });
      const typed = [
        'kim@maıl.example',
        'kim@mail.example',
        'jo@straße.example',
        'uwe@xn--bcher-kva.example',
        'ida@bücher.example',
        'ida@xn--bcher-kva.example',
      ];
      expect(await Promise.all(typed.map(nameOf))).toEqual([
        'kim',
        undefined,
        'jo@straße.example',
        'uwe',
        'ida',
        'twin',
      ]);
      await accounts.create({ userName: 'jo@strasse.example', email: 'jo@strasse.example' });
    },
  );
});
