import { createSecretKey } from 'node:crypto';
import { createServer } from 'node:http';
import { jwtBearer, requireAuth, sessionAuth, memoryStore, tokenIssuer } from 'express-gatehouse';
import jwt from 'jsonwebtoken';
import request from 'supertest';
import { appWith, bearer, fakeClock, get, JWT, logIn, SECRET, sessionApp } from '../../support/app';
import { keyPair } from '../../support/keys';

const rsa = keyPair('rsa', { modulusLength: 2048 });
const ec = keyPair('ec', { namedCurve: 'P-256' });
const rsaPem = rsa.publicKey.export({ type: 'spki', format: 'pem' });
const OTHER = 'another-secret-of-at-least-32-bytes';

const behind = (...middlewares) =>
  appWith((app) => {
    app.use(...middlewares);
    app.get('/open', (req, res) =>
      res.json({ id: req.identity?.id ?? null, hasUser: Boolean(req.user) }),
    );
    app.get('/', requireAuth(), (req, res) => res.json({ identity: req.identity, user: req.user }));
  });
const call = (options, headers) =>
  request(behind(jwtBearer({ ...JWT, ...options })))
    .get('/')
    .set(headers);
const withKey = (publicKey) => ({ secret: undefined, publicKey });

test('a valid token gives an identity and a user', async () => {
  const claims = {
    roles: ['admin'],
    permissions: 'read',
    scope: 'a  b',
    name: 'Service',
    auth_time: 5,
  };
  const { body } = await call({}, bearer(claims)).expect(200);
  expect(body.identity).toEqual({
    scheme: 'jwt',
    id: 'service',
    roles: ['admin'],
    permissions: ['read'],
    scopes: ['a', 'b'],
    authTime: 5,
    claims: expect.objectContaining(claims),
  });
  expect(body.user).toEqual({
    id: 'service',
    displayName: 'Service',
    roles: ['admin'],
    permissions: ['read'],
  });
});

test.each(['bearer ', 'BEARER ', 'Bearer   '])('%p introduces a token', (word) =>
  call({}, { Authorization: bearer().Authorization.replace('Bearer ', word) }).expect(200),
);

test.each([
  ['RS256', rsa.privateKey, rsaPem],
  ['PS384', rsa.privateKey, rsa.publicKey],
  ['ES256', ec.privateKey, [rsa.publicKey, ec.publicKey]],
  ['RS256', rsa.privateKey, `\ufeff${rsaPem.replaceAll('\n', '\r\n')}`],
  ['RS256', rsa.privateKey, rsaPem.replaceAll('\n', '\\n')],
  ['RS256', rsa.privateKey, Buffer.from(`\ufeff${rsaPem}`, 'utf16le')],
])('%s verifies with a public key (%#)', (algorithm, privateKey, publicKey) =>
  call(withKey(publicKey), bearer({}, privateKey, { algorithm })).expect(200),
);

const signedText = (payload) => ({
  Authorization: `Bearer ${jwt.sign(payload, SECRET, { header: { typ: 'JWT', alg: 'HS256' } })}`,
});

test.each([
  ['another key', {}, bearer({}, OTHER)],
  ['alg none', {}, bearer({}, null, { algorithm: 'none' })],
  [
    'the public key used as an HMAC secret',
    withKey(rsaPem),
    bearer({}, createSecretKey(Buffer.from(rsaPem))),
  ],
  ['no exp', {}, bearer({ exp: undefined })],
  ['no sub', {}, bearer({ sub: undefined })],
  ['no issuer', {}, bearer({ iss: undefined })],
  ['another issuer', {}, bearer({ iss: 'other' })],
  ['no audience', {}, bearer({ aud: undefined })],
  ['another audience', {}, bearer({ aud: 'other' })],
  ['a start in the future', {}, bearer({ nbf: 9e9 })],
  ['a critical extension', {}, bearer({}, SECRET, { header: { alg: 'HS256', crit: ['x'] } })],
  ['over 16 kB', {}, bearer({ pad: 'x'.repeat(12_500) })],
  ['a payload that is not JSON', {}, signedText('text')],
  ['nothing in it', {}, { Authorization: 'Bearer' }],
])('a token with %s is invalid', async (_, options, headers) => {
  const server = createServer({ maxHeaderSize: 65_536 }, behind(jwtBearer({ ...JWT, ...options })));
  const { body } = await request(server)
    .get('/open')
    .set(headers)
    .expect(401)
    .expect('WWW-Authenticate', /^Bearer error="invalid_token"/);
  expect(body.responseStatus).toMatchObject({
    errorCode: 'TokenException',
    message: 'Token is invalid',
  });
});

test('a token expires after a few seconds of tolerance', async () => {
  const clock = fakeClock();
  const token = bearer({ exp: Math.floor(clock() / 1000) });
  clock.advance(4000);
  await call({ clock }, token).expect(200);
  clock.advance(1000);
  expect((await call({ clock }, token).expect(401)).body.responseStatus.message).toBe(
    'Token has expired',
  );
});

test('older secrets verify too, and their expired tokens are called expired', async () => {
  const secret = [OTHER, 'short', SECRET];
  await call({ secret }, bearer({}, 'short')).expect(200);
  await call({ secret }, bearer({ exp: 1 }, 'short')).expect(401, /has expired/);
});

test('a request without a token gets a bare challenge, and the query is not read', async () => {
  const token = bearer().Authorization.slice(7);
  await request(behind(jwtBearer(JWT)))
    .get(`/open?access_token=${token}`)
    .expect(401)
    .expect('WWW-Authenticate', 'Bearer');
});

describe('optional', () => {
  const optional = (options) => jwtBearer({ ...JWT, optional: true, ...options });

  test('a bad token goes on anonymous until a guard raises it', async () => {
    const app = behind(optional());
    await request(app)
      .get('/open')
      .set(bearer({ exp: 1 }))
      .expect(200, { id: null, hasUser: false });
    await request(app)
      .get('/')
      .set(bearer({ exp: 1 }))
      .expect(401, /has expired/);
    await request(app).get('/').expect(401).expect('WWW-Authenticate', 'Bearer');
  });

  test.each([SECRET, OTHER])('of two schemes, either may accept the token (%#)', async (key) => {
    const app = behind(optional(), optional({ secret: OTHER }));
    await request(app).get('/').set(bearer({}, key)).expect(200);
    await request(app)
      .get('/')
      .set(bearer({ exp: 1 }, key))
      .expect(401, /has expired/);
  });

  test.each(['before', 'after'])(
    'mounted %s sessionAuth, a header beats the cookie and never falls back to it',
    async (order) => {
      const store = memoryStore();
      const cookie = await logIn(sessionApp({ session: { store } }));
      const pair = [optional(), sessionAuth({ secret: SECRET, store })];
      const app = behind(...(order === 'before' ? pair : pair.reverse()));
      await get(app, '/open', cookie).expect({ id: 'u1', hasUser: true });
      await get(app, '/open', cookie).set(bearer()).expect({ id: 'service', hasUser: true });
      await get(app, '/open', cookie)
        .set(bearer({ exp: 1 }))
        .expect({ id: null, hasUser: false });
      await get(app, '/', cookie)
        .set(bearer({ exp: 1 }))
        .expect(401);
    },
  );
});

describe("optional: 'if-absent'", () => {
  const feedBehind = (...middlewares) =>
    appWith((app) => app.get('/', middlewares, (req, res) => res.json(req.identity?.id ?? null)));
  const ifAbsent = (more) => jwtBearer({ ...JWT, optional: 'if-absent', ...more });

  test('lets a request without a token go on, and refuses a bad token with no guard', async () => {
    const app = feedBehind(ifAbsent());
    await request(app).get('/').expect(200, 'null');
    await request(app).get('/').auth('ann', 'pw').expect(200, 'null');
    await request(app).get('/').set(bearer()).expect(200, '"service"');
    await request(app)
      .get('/')
      .set(bearer({ exp: 1 }))
      .expect(401, /expired/);
    await request(app)
      .get('/')
      .set('Authorization', 'Bearer junk')
      .expect(401, /invalid/);
  });

  test('refuses a bad token in a cookie too', () =>
    request(feedBehind(ifAbsent({ from: { cookie: 'jwt' } })))
      .get('/')
      .set('Cookie', 'jwt=junk')
      .expect(401));

  test('leaves alone a token that an earlier scheme has accepted', () =>
    request(feedBehind(jwtBearer({ ...JWT, audience: 'other', optional: true }), ifAbsent()))
      .get('/')
      .set(bearer({ aud: 'other' }))
      .expect(200, '"service"'));

  test('takes our own token cookies, once they have ended, for no token', () => {
    const tokens = tokenIssuer({ ...JWT, cookies: true });
    return request(feedBehind(jwtBearer({ tokens, optional: 'if-absent' })))
      .get('/')
      .set('Cookie', 'gatehouse.access=junk')
      .expect(200, 'null');
  });

  test('is the only word that the option takes', () =>
    expect(() => ifAbsent({ optional: 'false' })).toThrow("or 'if-absent'"));
});
