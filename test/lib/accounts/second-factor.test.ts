import express from 'express';
import { gatehouse, onAudit } from 'express-gatehouse';
import { createClient } from 'express-gatehouse/client';
import path from 'node:path';
import { inspect } from 'node:util';
import request from 'supertest';
import { accountsSite, MEMBER } from '../../support/accounts';
import {
  asBasic,
  cookiesOf,
  get,
  logIn,
  MINUTE,
  NAVIGATION,
  PASSWORD,
  post,
  postLogin,
  SECRET,
  sessionApp,
  watchAudit,
} from '../../support/app';
import { querySqlite, testOnOurTables } from '../../support/databases';
import { scratchFolder, statusCounts, times } from '../../support/servers';

const events = watchAudit();
let site, database;
beforeEach(
  async () => (site = await accountsSite((database = path.join(scratchFolder(), 'site.sqlite')))),
);
afterEach(() => site.close());

const challenge = async () =>
  (await postLogin(site.url).expect(401, /SecondFactorRequired/)).headers['x-login-challenge'];
const answer = async (code, attempt) =>
  site.call('/second-factor', { code, challenge: attempt ?? (await challenge()) });
const statusOf = async (...args) => (await answer(...args)).status;

testOnOurTables("TOTP agrees with RFC 6238's SHA-1 vectors, in their last six digits", async () => {
  await site.enrolTotp();
  querySqlite(
    database,
    "update gatehouse_accounts set totp_secret = 'GEZDGNBVGY3TQOJQGEZDGNBVGY3TQOJQ', totp_step = 0 returning id",
  );
  const vectors = {
    59: '94287082',
    1111111109: '07081804',
    1111111111: '14050471',
    1234567890: '89005924',
    2000000000: '69279037',
    20000000000: '65353130',
  };
  for (const [seconds, code] of Object.entries(vectors)) {
    site.clock.advance(seconds * 1000 - site.clock());
    expect([seconds, await statusOf(code.slice(2))]).toEqual([seconds, 200]);
  }
});

test("the challenge stays out of the log of an app's own error handler", async () => {
  await site.enrolTotp();
  const logged = [];
  const app = express().use(
    gatehouse({ secret: SECRET, accounts: site.accounts }),
    (error, req, res, next) => {
      logged.push(inspect(error), JSON.stringify(error));
      next(error);
    },
  );
  const attempt = (await postLogin(app).expect(401)).headers['x-login-challenge'];
  await post(app, '/auth/second-factor', '')
    .send({ code: 'wrong', challenge: attempt })
    .expect(401)
    .expect('X-Login-Challenge', attempt);
  expect(logged.join()).toMatch(/SecondFactorRequired[^]*InvalidCode/);
  expect(logged.join()).not.toContain(attempt);
});

test('a form gets the same key again, unless it is of another login or has cancelled', async () => {
  const keyFor = async (cookie) =>
    /(?:[A-Z2-7]{4} ?){8}/.exec(
      (await post(site.url, '/auth/totp', cookie).set(NAVIGATION)).text,
    )[0];
  const [mine, other] = [await logIn(site.url), await logIn(site.url)];
  const first = await keyFor(mine);
  expect(await keyFor(mine)).toBe(first);
  const [second, third] = [await keyFor(other), await keyFor(mine)];
  await request(site.url).delete('/auth/totp').set('Cookie', mine).expect(204);
  expect(new Set([first, second, third, await keyFor(mine)]).size).toBe(4);
});

test('the account page shows a setup that is under way, to the login that began it', async () => {
  const app = express().use(gatehouse({ secret: SECRET, accounts: site.accounts, pages: true }));
  const [mine, other] = [await logIn(app), await logIn(app)];
  await post(app, '/auth/totp', mine).set(NAVIGATION).expect(200);
  await get(app, '/account', mine).expect(200, /totp\/confirm/);
  expect((await get(app, '/account', other).expect(200)).text).not.toContain('totp/confirm');
});

test('a code form that another tab has just finished shows no error', async () => {
  const cookie = await logIn(site.url);
  const send = () =>
    post(site.url, '/auth/second-factor', cookie).set(NAVIGATION).send('code=1&returnUrl=/private');
  await send().expect('Location', '/private');
  site.clock.advance(6 * MINUTE);
  await send().expect('Location', /error=login_expired/);
});

test('enrolment changes nothing until a code confirms it, and needs a recent login', async () => {
  const cookie = await logIn(site.url);
  expect((await post(site.url, '/auth/totp', cookie)).body.uri).toMatch(
    /^otpauth:\/\/totp\/Account:member\?/,
  );
  await post(site.url, '/auth/totp/confirm', cookie)
    .send({ code: 'abcdef' })
    .expect(400, /InvalidCode/);
  await postLogin(site.url).expect(200);
  site.clock.advance(11 * MINUTE);
  await post(site.url, '/auth/totp', cookie).expect(401, /Log in again/);
  await request(site.url).delete('/auth/second-factor').set('Cookie', cookie).expect(401);
});

test('between the password and the code the user is anonymous, and no other path gets around it', async () => {
  await site.enrolTotp();
  const halfway = await postLogin(site.url).expect(401);
  expect(halfway.text).not.toMatch(/bearerToken/);
  await get(site.url, '/private', cookiesOf(halfway)).expect(401);
  await post(site.url, '/auth/token', cookiesOf(halfway)).expect(401);
  await request(site.url).get('/private').set(asBasic()).expect(401);
  await request(site.url)
    .post('/api/Authenticate')
    .send(MEMBER)
    .expect(401, /SecondFactorRequired/);

  await site.call('/password/forgot', MEMBER);
  const reset = await site
    .call('/password/reset', { token: await site.nextToken(), newPassword: 'another good phrase' })
    .expect(204);
  expect(cookiesOf(reset)).toBe('');
  await postLogin(site.url, { password: 'another good phrase' }).expect(
    401,
    /SecondFactorRequired/,
  );
});

test('codes are read as people type them', async () => {
  const { code, recoveryCodes } = await site.enrolTotp();
  expect([
    await statusOf(` ${code().replace(/\d{3}/, '$& ')} `),
    await statusOf(recoveryCodes[0].toUpperCase().replaceAll('-', ' ')),
  ]).toEqual([200, 200]);
});

test('recovery codes have 120 bits, and are stored hashed', async () => {
  const codes = (await site.enrolTotp()).recoveryCodes.map((code) => code.replaceAll('-', ''));
  expect([...new Set(codes)]).toEqual(Array(10).fill(expect.stringMatching(/^[a-z2-7]{24}$/)));
  const stored = JSON.stringify(
    globalThis.ON_USERS
      ? querySqlite(`${database}.users`, 'select * from users')
      : querySqlite(database, 'select * from gatehouse_recovery_codes'),
  );
  expect(codes.filter((code) => stored.includes(code))).toEqual([]);
});

test('guesses are throttled across attempts and in parallel', async () => {
  const { code } = await site.enrolTotp();
  const attempts = [await challenge(), await challenge()];
  expect(statusCounts(await times(20, (n) => answer('wrong', attempts[n % 2])))).toEqual({
    401: 5,
    429: 15,
  });
  expect(await statusOf(code())).toBe(429);
  expect(events).toContainEqual(
    expect.objectContaining({ type: 'lockout', userId: site.member.id }),
  );
});

test('an attempt ends once it is used, after five minutes, and with the password', async () => {
  const { recoveryCodes } = await site.enrolTotp();
  const [used, late] = [await challenge(), await challenge()];
  expect([await statusOf(recoveryCodes[0], used), await statusOf(recoveryCodes[1], used)]).toEqual([
    200, 401,
  ]);
  site.clock.advance(5 * MINUTE);
  expect((await answer(recoveryCodes[1], late)).text).toContain('LoginExpired');
  const overtaken = await challenge();
  await site.accounts.setPassword(site.member.id, 'another good phrase');
  expect(await statusOf(recoveryCodes[1], overtaken)).toBe(401);
});

test('new recovery codes replace the old, and the factor can be turned off', async () => {
  const { cookie, recoveryCodes } = await site.enrolTotp();
  const { body } = await post(site.url, '/auth/recovery-codes', cookie).expect(200);
  expect([await statusOf(recoveryCodes[0]), await statusOf(body.recoveryCodes[0])]).toEqual([
    401, 200,
  ]);
  await request(site.url).delete('/auth/second-factor').set('Cookie', cookie).expect(204);
  await postLogin(site.url).expect(200);
});

test('a sent code belongs to the attempt that asked for it, and only so many are sent', async () => {
  const cookie = await logIn(site.url);
  await post(site.url, '/auth/sent-code', cookie).expect(202);
  const { body } = await post(site.url, '/auth/sent-code/confirm', cookie)
    .send(site.sent.shift())
    .expect(200);
  const [first, second] = [await challenge(), await challenge()];
  const [{ code }] = site.sent;
  expect([await statusOf(code, second), await statusOf(code, first)]).toEqual([401, 200]);
  site.send.mockRejectedValueOnce(new Error('down'));
  const failed = await postLogin(site.url).expect(401, /CodeNotSent/);
  await challenge();
  await challenge();
  const limited = await postLogin(site.url).expect(401, /CodeNotSent/);
  expect([site.send.mock.calls.length, site.log.error.mock.calls.length]).toEqual([6, 1]);
  for (const { headers } of [failed, limited])
    expect(await statusOf(body.recoveryCodes.pop(), headers['x-login-challenge'])).toBe(200);
});

test('turning it on ends the logins that were made without it', async () => {
  const other = await logIn(site.url);
  const { cookie } = await site.enrolTotp();
  await post(site.url, '/auth/recovery-codes', other).expect(401);
  await get(site.url, '/private', cookie).expect(200);
});

test('a login form is led through the step, keeping remember me and the way back', async () => {
  const { code } = await site.enrolTotp();
  const browser = request.agent(site.url).set(NAVIGATION);
  const submit = (route, fields) =>
    browser.post(`/auth/${route}`).type('form').send(fields).expect(303);
  const pageAfter = async (response) => (await browser.get(response.headers.location)).body;
  expect(
    await pageAfter(
      await submit('credentials', { ...MEMBER, rememberMe: 'on', returnUrl: '/private' }),
    ),
  ).toMatchObject({ needsCode: true });
  expect(await pageAfter(await submit('second-factor', { code: 'wrong' }))).toMatchObject({
    needsCode: true,
    error: expect.stringContaining('code is wrong'),
  });
  const done = await submit('second-factor', { code: code() });
  expect(done.headers['set-cookie']).toContainEqual(
    expect.stringMatching(/^gatehouse\.sid=.*Max-Age/),
  );
  expect(await pageAfter(done)).toMatchObject({ userName: 'member' });
});

test('our client takes the step', async () => {
  const { code } = await site.enrolTotp();
  const api = createClient({ baseUrl: site.url });
  await expect(api.login({ username: 'member', password: PASSWORD })).rejects.toMatchObject({
    errorCode: 'SecondFactorRequired',
  });
  expect(await api.login({ code: code() })).toMatchObject({
    userName: 'member',
    bearerToken: expect.any(String),
  });
});

test('an audit listener that throws or rejects is logged, and breaks no request', async () => {
  const logged = jest.spyOn(console, 'error').mockImplementation(() => {});
  const stops = [onAudit(() => JSON.parse('{')), onAudit(() => Promise.reject(new Error('down')))];
  await postLogin(sessionApp()).expect(200);
  for (const stop of stops) stop();
  expect(logged.mock.calls).toEqual(
    Array(2).fill([expect.stringContaining('An audit listener failed')]),
  );
  logged.mockRestore();
});
