import { format, stripVTControlCharacters } from 'node:util';
import debug from 'debug';
import { jwtBearer, requireRole } from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  bearer,
  fakeClock,
  get,
  JWT,
  logIn,
  MINUTE,
  postLogin,
  sessionApp,
} from '../../support/app';

let lines;
beforeEach(() => {
  lines = [];
  debug.enable('express-gatehouse');
  debug.log = (...args) => lines.push(stripVTControlCharacters(format(...args)));
});
afterEach(() => debug.disable());

const api = (errors) => appWith((app) => app.use(jwtBearer(JWT), requireRole('admin')), errors);
const oneLineWith = (text) => [expect.stringContaining(text)];

test.each([
  [{ aud: 'billing' }, 'GET / refused: audience is billing, expected audience'],
  [{ iss: 'other' }, 'issuer is other, expected issuer'],
  [{ exp: 1 }, 'expired'],
  [{ exp: undefined }, 'exp'],
  [{}, 'role admin'],
])('a token with %j gets one line, without the token or the query', async (claims, reason) => {
  const headers = bearer(claims);
  await request(api()).get('/?key=hidden').set(headers);
  expect(lines).toEqual(oneLineWith(reason));
  expect(lines[0]).not.toContain(headers.Authorization.split('.')[2]);
  expect(lines[0]).not.toContain('hidden');
});

test('a cookie signed with another secret is named, and its value is not', async () => {
  const cookie = await logIn(sessionApp({ session: { secret: 'x'.repeat(32) } }));
  lines.length = 0;
  await get(sessionApp(), '/session', cookie).expect(200);
  expect(lines).toEqual(oneLineWith('GET /session anonymous: cookie signature does not match'));
  expect(lines[0]).not.toContain(cookie.slice(-20));
});

test('an idle session says for how long, and a signed-in request says nothing', async () => {
  const clock = fakeClock();
  const app = sessionApp({ session: { clock } });
  const cookie = await logIn(app);
  await get(app, '/private', cookie).expect(200);
  expect(lines).toEqual([]);
  clock.advance(31 * MINUTE);
  await get(app, '/private', cookie).expect(401);
  expect(lines).toEqual(oneLineWith('GET /private refused: the session was idle for 31 min'));
});

test('a wrong password is not printed', async () => {
  await postLogin(sessionApp(), { password: 'my other password' }).expect(401);
  expect(lines).toEqual(oneLineWith('refused: Invalid username or password'));
  expect(lines[0]).not.toContain('my other');
});

test("a token's text cannot start a line of its own", async () => {
  await request(api())
    .get('/')
    .set(bearer({ aud: 'a\nb\u2028c' }));
  expect(lines).toEqual([expect.not.stringMatching(/[\n\u2028]/)]);
});

test('the cause is in the response only with errorHandler({ debug: true })', async () => {
  const send = (app) =>
    request(app)
      .get('/')
      .set(bearer({ aud: 'billing' }))
      .expect(401);
  expect((await send(api({ debug: true }))).text).toContain('audience is billing');
  expect((await send(api())).text).not.toContain('billing');
});
