import { createPrivateKey, createPublicKey } from 'node:crypto';
import { promisify } from 'node:util';
import {
  authRoutes,
  errorHandler,
  gatehouse,
  jwtBearer,
  requireAuth,
  requireRole,
  sessionAuth,
  tokenIssuer,
} from 'express-gatehouse';
import { ExtractJwt, Strategy } from 'express-gatehouse/passport';
import jwt from 'jsonwebtoken';
import request from 'supertest';
import {
  appWith,
  asBearer,
  bearer,
  get,
  JWT,
  logIn,
  postLogin,
  SECRET as secret,
  sessionApp,
  verify,
} from '../support/app';
import { Passport } from 'passport';
import { keyPair } from '../support/keys';

const { privateKey, publicKey } = keyPair('ec', { namedCurve: 'P-256' });
const publicPem = publicKey.export({ type: 'spki', format: 'pem' });
const privatePem = privateKey.export({ type: 'pkcs8', format: 'pem' });
const passphrase = 'open sesame';
const encrypted = privateKey.export({
  type: 'pkcs8',
  format: 'pem',
  cipher: 'aes-256-cbc',
  passphrase,
});
const decrypted = () => createPrivateKey({ key: encrypted, passphrase });
const signedByKey = () => bearer({}, privateKey, { algorithm: 'ES256' });
const { issuer, audience } = JWT;

const accepts = (middleware, headers) =>
  request(appWith((app) => app.use(middleware, (req, res) => res.end())))
    .get('/')
    .set(headers)
    .expect(200);

test.each([
  [{ secret: 'short' }, '[newSecret, oldSecret]', { secret: [secret, 'short'] }],
  [{ name: 'sid' }, 'cookie: { name }', { cookie: { name: 'sid' } }],
  [{ resave: false }, 'Leave it out', {}],
  [{ idleTimeout: 900 }, "'15m'", { idleTimeout: '15m' }],
  [{ idleTimout: '5m' }, 'Did you mean "idleTimeout"', { idleTimeout: '5m' }],
  [{ idleTimeout: '2d' }, 'Raise that too', { idleTimeout: '2d', absoluteTimeout: '2d' }],
  [{ idleTimeout: '60d' }, 'Raise that too', { idleTimeout: '60d', absoluteTimeout: '60d' }],
  [{ cookie: { maxAge: 4e9 } }, '"rememberFor"', { cookie: { maxAge: 4e9 }, rememberFor: '60d' }],
  [{ cookie: { secure: false } }, 'leave "secure" out', { cookie: {} }],
  [
    { cookie: { sameSite: 'none' } },
    'secure: true',
    { cookie: { sameSite: 'none', secure: true } },
  ],
  [
    { cookie: { partitioned: true } },
    'secure: true',
    { cookie: { partitioned: true, secure: true } },
  ],
  [
    { cookie: { name: '__Host-a', domain: 'example.com' } },
    '__Secure-',
    { cookie: { name: '__Secure-a', domain: 'example.com' } },
  ],
  [{ passport: {} }, 'new Passport()', { passport: new Passport() }],
  [
    { trustedOrigins: '*' },
    'https://app.example.com',
    { trustedOrigins: 'https://app.example.com' },
  ],
])('sessionAuth(%j) says %s, and a login then works', async (wrong, advice, advised) => {
  expect(() => sessionAuth({ secret, ...wrong })).toThrow(advice);
  const app = sessionApp({ session: advised });
  await get(app, '/private', await logIn(app)).expect(200);
});

test.each([
  [
    { secret: 'short' },
    '[newSecret, oldSecret]',
    () => [{ secret: [secret, 'short'] }, bearer({}, 'short')],
  ],
  [
    { secret: publicPem },
    'Pass it as "publicKey"',
    () => [{ publicKey: publicPem }, signedByKey()],
  ],
  [
    { publicKey: privatePem },
    'crypto.createPublicKey(privateKey)',
    () => [{ publicKey: createPublicKey(privatePem) }, signedByKey()],
  ],
  [
    { publicKey: encrypted },
    'crypto.createPublicKey(crypto.createPrivateKey(',
    () => [{ publicKey: createPublicKey(decrypted()) }, signedByKey()],
  ],
  [{ publicKey: './key.pem' }, 'Pass the text', () => [{ publicKey: publicPem }, signedByKey()]],
  [
    { secret, audience: undefined },
    `add 'aud' to "unsafeSkipClaims"`,
    () => [{ secret, audience: undefined, unsafeSkipClaims: ['aud'] }, bearer({ aud: undefined })],
  ],
  [
    { secret, unsafeSkipClaims: ['sub'] },
    "claims: { id: 'userId' }",
    () => [{ secret, claims: { id: 'userId' } }, bearer({ sub: undefined, userId: 7 })],
  ],
])('jwtBearer, mistake %#, says what makes the token pass', async (wrong, advice, follow) => {
  expect(() => jwtBearer({ issuer, audience, ...wrong })).toThrow(advice);
  const [advised, headers] = follow();
  await accepts(jwtBearer({ issuer, audience, ...advised }), headers);
});

test.each([
  [{ secretOrKey: 'short' }, '[newSecret, oldSecret]', { secretOrKey: [secret, 'short'] }, 'short'],
  [
    { secretOrKey: secret, ignoreExpiration: true },
    'Leave it out',
    { secretOrKey: secret },
    secret,
  ],
  [
    { secretOrKey: secret, algorithms: ['RS256'] },
    'Leave them out',
    { secretOrKey: secret },
    secret,
  ],
])("passport-jwt's %j says %s, and the token then passes", async (wrong, advice, advised, key) => {
  const jwtFromRequest = ExtractJwt.fromAuthHeaderAsBearerToken();
  const make = (options) =>
    new Strategy({ jwtFromRequest, ...options }, (user, done) => done(null, user));
  expect(() => make(wrong)).toThrow(advice);
  const passport = new Passport().use(make(advised));
  const token = jwt.sign({ sub: 'u1' }, key, { expiresIn: 60 });
  await accepts(
    [passport.initialize(), passport.authenticate('jwt', { session: false })],
    asBearer(token),
  );
});

test.each([
  [{ secret: privatePem }, 'as "privateKey"', () => ({ privateKey: privatePem })],
  [{ privateKey: encrypted }, 'crypto.createPrivateKey(', () => ({ privateKey: decrypted() })],
])('tokenIssuer, mistake %#, says what makes it issue tokens', async (wrong, advice, follow) => {
  expect(() => tokenIssuer({ issuer, audience, ...wrong })).toThrow(advice);
  const tokens = tokenIssuer({ issuer, audience, ...follow() });
  const { body } = await postLogin(sessionApp({ routes: { tokens } }));
  await accepts(jwtBearer({ tokens }), asBearer(body.bearerToken));
});

test('gatehouse says how to add the ServiceStack routes', async () => {
  const tokens = tokenIssuer(JWT);
  expect(() => gatehouse({ secret, verify, tokens, serviceStack: true })).toThrow(
    "app.use('/api', authRoutes({ ..., serviceStack: true }))",
  );
  const app = appWith((app) => {
    app.use(gatehouse({ secret, verify, tokens }));
    app.use('/api', authRoutes({ verify, tokens, serviceStack: true }));
  });
  const { body } = await request(app)
    .post('/api/Authenticate')
    .send({ userName: 'member', password: 'correct horse' });
  await accepts(jwtBearer({ tokens }), asBearer(body.bearerToken));
});

test.each([
  [() => requireAuth('admin'), 'requireRole(name)', () => requireRole('admin')],
  [
    () => requireRole(['admin', 'b']),
    "{ anyOf: ['a', 'b'] }",
    () => requireRole({ anyOf: ['admin', 'b'] }),
  ],
  [
    () => requireAuth({ except: '/public/*' }),
    "'/public'",
    () => requireAuth({ except: '/public' }),
  ],
])('%s says what to write', async (wrong, advice, advised) => {
  expect(wrong).toThrow(advice);
  await accepts([jwtBearer(JWT), advised()], bearer({ roles: ['admin'] }));
});

test('errorHandler says how to write statusCodes', async () => {
  class NoSuchTask extends Error {}
  expect(() => errorHandler({ statusCodes: { NoSuchTask: 404 } })).toThrow('[[NoSuchTask, 404]]');
  const fail = (app) => app.use((req, res, next) => next(new NoSuchTask()));
  await request(appWith(fail, { statusCodes: [[NoSuchTask, 404]] }))
    .get('/')
    .expect(404);
});

test("a verify callback in Passport's style is refused, and works when wrapped as advised", async () => {
  const yours = (name, password, done) => setImmediate(done, null, verify(name, password));
  expect(() => authRoutes({ verify: yours })).toThrow('util.promisify(yours)(name, password)');
  const routes = { verify: (name, password) => promisify(yours)(name, password) };
  await postLogin(sessionApp({ routes })).expect(200);
});

test('fromExtractors asks for an array', () => {
  expect(() => ExtractJwt.fromExtractors(ExtractJwt.fromHeader('a'))).toThrow('pass an array');
});
