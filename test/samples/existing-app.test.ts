import { checkUsers } from 'express-gatehouse/testing';
import { TOTP } from 'otpauth';
import request from 'supertest';
import { accountsOn, usersIn } from '../../samples/existing-app/accounts';
import { createApp } from '../../samples/existing-app/app';
import { openTable } from '../../samples/existing-app/table';
import { demoUsers } from '../../samples/demo-users';
import {
  cookiesOf,
  get,
  NAVIGATION,
  PASSWORD,
  post,
  postLogin,
  SCRIPT,
  SECRET,
} from '../support/app';
import { authenticator } from '../support/authenticator';
import { eventually, startSample } from '../support/servers';

test.each([
  [0, 302, 'text/html', 200, 404],
  [1, 999, 'text/html', 200, 404],
  [2, 999, 'application/json', 200, 404],
  [3, 999, 'application/json', 403, 404],
  [4, 999, 'application/json', 403, 200],
])('at step %i the app works, and has gained what that step adds', async (step, ...expected) => {
  const browser = request.agent(createApp(step, SECRET, demoUsers(PASSWORD)));
  const anonymous = await browser.get('/clicks').set(SCRIPT);
  const [, action] = /<form method="post" action="(.*?)"/.exec((await browser.get('/login')).text);
  const logIn = (password) =>
    browser.post(action).set(NAVIGATION).type('form').send({ username: 'member', password });
  const refused = await logIn('no').expect('Location', step < 4 ? '/login' : /^\/login\?/);
  if (step === 4) {
    await browser.get(refused.headers.location).expect(/Wrong username or password/);
    await browser.post('/login').expect(404);
  }
  await logIn(PASSWORD).expect('Location', '/');
  await browser.get('/clicks').expect(/: 1</);
  await browser.get('/clicks').expect(/: 2</);
  const missing = await browser.get('/missing');
  const me = await browser.get('/auth');
  const forged = await browser.post('/expire').set('Sec-Fetch-Site', 'cross-site');
  expect([anonymous.status, missing.type, forged.ok ? 200 : forged.status, me.status]).toEqual(
    expected,
  );
});

test("at step 5 the functions pass checkUsers, and the app's own check reads a new password", async () => {
  const table = openTable(PASSWORD);
  const accounts = await accountsOn(table, 'http://localhost', () => {});
  await checkUsers(usersIn(table));
  await accounts.setPassword('1', 'a wholly new phrase');
  expect(table.check('member', 'a wholly new phrase')).toMatchObject({ id: '1' });
});

test('at step 5 its member resets her password, and adds a passkey and a second factor', async () => {
  const { url, output, stop } = await startSample('existing-app');
  const api = url.replace('localhost', '127.0.0.1');
  const call = (path, body, cookie = '') => post(api, `/auth${path}`, cookie).send(body);
  const password = 'a wholly new phrase';
  try {
    await call('/password/forgot', { email: 'member@example.com' }).expect(202);
    const token = await eventually(() => /token=([\w-]+)/.exec(output())[1]);
    await call('/password/reset', { token, newPassword: password }).expect(204);
    const cookie = cookiesOf(await postLogin(api, { password }).expect(200));
    const passkey = authenticator({ url, api });
    await passkey.add(cookie);
    const { secret } = (await call('/totp', {}, cookie)).body;
    await call('/totp/confirm', { code: new TOTP({ secret }).generate() }, cookie).expect(200);

    await postLogin(api, { password }).expect(401, /SecondFactorRequired/);
    await request(api)
      .post('/login')
      .type('form')
      .send({ username: 'member', password })
      .expect(404);
    await get(api, '/clicks', cookiesOf(await passkey.logIn())).expect(200, /: 1</);
  } finally {
    await stop();
  }
});
