import { gatehouse } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { createClient } from 'express-gatehouse/client';
import { emailLogin } from 'express-gatehouse/email-login';
import request from 'supertest';
import { cookiesOf, gate, MINUTE, PASSWORD, SECRET, watchAudit } from '../../support/app';
import { describeEachDatabase } from '../../support/databases';
import { mailSite } from '../../support/mail-site';
import { eventually, statusCounts, times } from '../../support/servers';

const events = watchAudit();
const siteUrl = 'https://site.example/';
const EMAIL = 'ann@example.com';

describeEachDatabase(({ fresh }) => {
  let site;
  afterEach(() => site.close());

  async function open({ register, ...options } = {}, ann = { emailVerified: true }) {
    const features = [emailLogin({ register })];
    site = await mailSite({ database: await fresh(), siteUrl, features, ...options });
    return site.accounts.create({ userName: 'ann', email: EMAIL, password: PASSWORD, ...ann });
  }
  async function ask(email = EMAIL, from = '') {
    const cookie = cookiesOf(await site.call('/email-login', { email }, from).expect(202));
    return { cookie, ...(await site.read('login')) };
  }
  const finish = (body, cookie) => site.call('/email-login/finish', body, cookie);
  const whoIs = (response) => site.whoIs({ Cookie: cookiesOf(response) });
  /** A mail that is asked for later has arrived, and this one has not. */
  async function expectNoMail(email) {
    const other = `other${(await site.accounts.list()).length}@example.com`;
    await site.accounts.create({ userName: other, email: other });
    await site.call('/email-login', { email }).expect(202);
    expect([(await ask(other)).to, site.mail]).toEqual([other, []]);
  }

  test('the link logs in on any device, once, and leaves the other devices alone', async () => {
    const { id } = await open();
    const earlier = await site.logIn('ann', PASSWORD);
    const { token, code, cookie, ...mail } = await ask(' Ann@Example.com ');
    expect(mail).toMatchObject({ to: EMAIL, account: { id } });
    expect(mail.url).toBe(`https://site.example/email-login?token=${token}`);
    expect(mail.text).toContain(code);
    expect(mail.text).not.toContain('removes');
    expect(await site.storeText()).not.toMatch(new RegExp(`${token}|${code}`));
    await request(site.url)
      .get(`/email-login?token=${token}`)
      .expect(200, /Log in as ann@/);

    const answers = await times(4, () => finish({ token }));
    expect(statusCounts(answers)).toEqual({ 200: 1, 401: 3 });
    expect(await whoIs(answers.find(({ ok }) => ok))).toBe(id);
    expect(events).toContainEqual(expect.objectContaining({ type: 'login', method: 'email' }));
    await finish({ code }, cookie).expect(401);
    expect(await whoIs(earlier)).toBe(id);
    await site.logIn('ann', PASSWORD).expect(200);
  });

  test('the code works only where it was asked for, as people type it', async () => {
    await open();
    const { code, cookie, token } = await ask();
    const elsewhere = (await ask()).cookie;
    for (const other of ['', elsewhere]) await finish({ code }, other).expect(401, /InvalidCode/);
    await finish({ code: ` ${code.slice(0, 4)}-${code.slice(4)}\n` }, cookie).expect(200);
    await finish({ code }, cookie).expect(401);
    await finish({ token }).expect(401, /InvalidToken/);
  });

  test('the client logs in with a code', async () => {
    const { id } = await open();
    const api = createClient({ baseUrl: site.url });
    await api.post('/auth/email-login', { email: EMAIL });
    await api.login({ code: (await site.read('login')).code }, '/email-login/finish');
    expect(await api.get('/me')).toBe(id);
  });

  test.each([
    ['ten minutes', () => site.clock.advance(10 * MINUTE + 1)],
    ['a new password', (id) => site.accounts.setPassword(id, 'a wholly new phrase')],
    ['a new address', (id) => site.accounts.setEmail(id, 'new@example.com', { verified: true })],
    ['disabling', (id) => site.accounts.disable(id)],
    ['deletion', (id) => site.accounts.delete(id)],
  ])('neither works after %s', async (_, change) => {
    const { id } = await open({ register: true });
    const { token, code, cookie } = await ask();
    await change(id);
    await finish({ token }).expect(401);
    await finish({ code }, cookie).expect(401);
  });

  test('guessing and sending are throttled, and the link still works', async () => {
    await open();
    const { code, cookie, token } = await ask();
    const guesses = await times(8, () => finish({ code: '1' }, cookie));
    expect(statusCounts(guesses)).toEqual({ 401: 5, 429: 3 });
    await finish({ code }, cookie).expect(429);
    for (let n = 0; n < 4; n++) await ask();
    await expectNoMail('ANN@example.com');
    await finish({ token }).expect(200);
    const requests = await times(100, () => site.call('/email-login', { email: 'x@example.com' }));
    expect(statusCounts(requests)).toEqual({ 202: 93, 429: 7 });
  });

  test('the answer is the same for every address, and does not wait for the mail', async () => {
    const held = gate();
    await open({ send: held.wait });
    const answers = [];
    for (const email of [EMAIL, 'nobody-at-all@example.com']) {
      const { status, text, headers } = await site.call('/email-login', { email });
      const cookie = headers['set-cookie'].join().replace(/=[\w-]{43};/, '');
      answers.push({ status, text, cookie, names: Object.keys(headers) });
    }
    expect(answers[0]).toEqual(answers[1]);
    await held.reached;
    held.open();
  });

  test('a mail that was not sent is logged, and leaves no code to guess at', async () => {
    let unsent;
    await open({ send: (message) => Promise.reject(new Error(`down ${(unsent = message).type}`)) });
    const cookie = cookiesOf(await site.call('/email-login', { email: EMAIL }).expect(202));
    await eventually(() => expect(site.log.error).toHaveBeenCalledTimes(1));
    await eventually(async () =>
      expect(await site.storeText()).not.toContain('email-login.attempts'),
    );
    await finish({ code: unsent.code }, cookie).expect(401);
  });

  test.each([false, true])(
    'a stranger who has registered with the address is out (the owner has confirmed it: %s)',
    async (hasConfirmed) => {
      const { id } = await open({}, { emailVerified: false });
      const stranger = cookiesOf(await site.logIn('ann', PASSWORD));
      await site.link(stranger, 'stranger');
      const { key } = await site.keys.issue(id);
      if (hasConfirmed) {
        await site.call('/email/resend', {}, stranger);
        await site.call('/email/verify', await site.read('verify-email')).expect(204);
      }
      const mail = await ask();
      expect(mail).toMatchObject({
        losesPassword: true,
        removes: { providers: ['idp'], apiKeys: 1 },
      });
      expect(mail.text).toContain('removes its password');
      expect(await whoIs(await finish({ token: mail.token }).expect(200))).toBe(id);

      await site.logIn('ann', PASSWORD).expect(401);
      const ways = [{ Cookie: stranger }, { 'X-Api-Key': key }];
      expect(await Promise.all(ways.map(site.whoIs))).toEqual([undefined, undefined]);
      expect(await site.accounts.links(id)).toEqual([]);
      expect(await site.accounts.find(id)).toMatchObject({
        emailVerified: true,
        hasPassword: false,
      });
      expect((await ask()).losesPassword).toBeUndefined();
    },
  );

  test('a second factor is still asked for', async () => {
    const { id } = await open();
    const { secret } = await site.enrol(cookiesOf(await site.logIn('ann', PASSWORD)));
    const held = await finish({ token: (await ask()).token }).expect(401, /SecondFactorRequired/);
    expect(await whoIs(held)).toBeUndefined();
    const code = site.codeFor(secret);
    expect(await whoIs(await site.call('/second-factor', { code }, cookiesOf(held)))).toBe(id);
  });

  test('an unknown address, a disabled account and one that a provider made get no mail', async () => {
    const { id } = await open();
    await expectNoMail('nobody@example.com');
    await site.accounts.disable(id);
    await expectNoMail(EMAIL);
    const made = await whoIs(await site.byProvider('outsider'));
    await site.accounts.setEmail(made, 'outsider@example.com', { verified: true });
    await expectNoMail('outsider@example.com');
    await site.accounts.unlink(made, 'idp');
    await expectNoMail('outsider@example.com');
    await site.accounts.setPassword(made, PASSWORD);
    await finish({ token: (await ask('outsider@example.com')).token }).expect(200);
  });

  test('register makes the account at the login, and it keeps its mailed login beside a provider', async () => {
    await open({ register: true, defaultRoles: 'member' });
    const mail = await ask('new@example.com');
    expect([mail.account, await site.accounts.findByName(mail.to)]).toEqual([undefined, undefined]);
    const login = await finish({ code: mail.code }, mail.cookie).expect(200);
    expect(await site.accounts.findByName(mail.to)).toMatchObject({
      emailVerified: true,
      roles: ['member'],
      hasPassword: false,
    });
    await site.link(cookiesOf(login), 'new');
    await finish({ token: (await ask(mail.to)).token }).expect(200);
    await site.forgot(mail.to);
    await request(site.url)
      .delete('/auth/providers/idp/link')
      .set('Cookie', cookiesOf(login))
      .expect(204);
  });

  test('a link that was to make an account does not open one that a stranger has made since', async () => {
    await open({ register: true });
    const { token } = await ask('new@example.com');
    await site.accounts.create({
      userName: 'stranger',
      email: 'new@example.com',
      password: PASSWORD,
    });
    await finish({ token }).expect(401);
  });

  test('the same link works after an outage', async () => {
    await open({}, { emailVerified: false });
    const { token } = await ask();
    site.failsWhen = (call, collection) => call === 'swap' && collection === 'user-sessions';
    await finish({ token }).expect(503);
    site.failsWhen = () => false;
    await finish({ token }).expect(200);
  });

  test('input of any type is refused plainly', async () => {
    await open();
    const { cookie } = await ask();
    for (const value of [null, 1, [], {}, 'x'.repeat(5_000)]) {
      await site.call('/email-login', { email: value }).expect(400);
      await finish({ token: value }).expect(401);
      await finish({ code: value }, cookie).expect(401);
    }
  });
});

test('with passwords: false it is the only way in', async () => {
  const site = await mailSite({
    siteUrl,
    passwords: false,
    resetPasswordUrl: undefined,
    features: [emailLogin({ register: true })],
  });
  for (const path of ['/credentials', '/register', '/password/forgot', '/password'])
    await site.call(path, {}).expect(404);
  await expect(site.accounts.create({ userName: 'a', password: PASSWORD })).rejects.toThrow(
    'passwords: false',
  );
  await site.call('/email-login', { email: EMAIL }).expect(202);
  await site.call('/email-login/finish', { token: (await site.read('login')).token }).expect(200);
  await site.close();
});

test.each([
  [undefined, {}, 'needs "accounts"'],
  [{}, {}, '"siteUrl" and "send"'],
  [{ siteUrl, send() {}, allowRegistration: false }, { register: true }, 'open registration'],
  [{ siteUrl, send() {} }, { registr: true }, 'Did you mean "register"'],
])('accounts with %j and emailLogin(%j) throw at setup', async (options, own, advice) => {
  const accounts = options && (await openAccounts({ database: ':memory:', ...options }));
  expect(() => gatehouse({ secret: SECRET, accounts, features: [emailLogin(own)] })).toThrow(
    advice,
  );
  await accounts?.close();
});
