import express from 'express';
import * as suite from 'express-gatehouse';
import request from 'supertest';
import { appWith, JWT, SECRET as secret, verify } from '../support/app';
import { keyPair } from '../support/keys';

const {
  authorize,
  authRoutes,
  errorHandler,
  gatehouse,
  handleUncaught,
  jwtBearer,
  loginRedirect,
  requireAuth,
  requireRecentLogin,
  requireRole,
  sessionAuth,
  validate,
} = suite;
const pair = keyPair('rsa', { modulusLength: 1024 });
const pem = (key, type) => key.export({ type, format: 'pem' });
const withKey = (publicKey) => jwtBearer({ ...JWT, secret: undefined, publicKey });

test.each([
  [() => sessionAuth(), /"secret" is required/],
  [() => sessionAuth({ secret: 'keyboard cat' }), /at least 32 bytes.*\[newSecret, oldSecret\]/],
  [() => sessionAuth({ secret, idleTimout: '5m' }), /Did you mean "idleTimeout"/],
  [() => sessionAuth({ secret, idleTimeout: 900 }), /duration with a unit/],
  [() => sessionAuth({ secret, idleTimeout: '900' }), /duration with a unit/],
  [() => sessionAuth({ secret, idleTimeout: '2d' }), /longer than "absoluteTimeout"/],
  [() => sessionAuth({ secret, store: new Map() }), /"store" must be/],
  [() => sessionAuth({ secret, keepOnLogin: ['passport'] }), /"keepOnLogin" cannot name/],
  [() => sessionAuth({ secret, trustedOrigins: ['https://*.example.com'] }), /one exact origin/],
  [() => sessionAuth({ secret, cookie: { httpOnly: false } }), /no option "httpOnly"/],
  [() => sessionAuth({ secret, cookie: { sameSite: 'none' } }), /secure: true/],
  [() => sessionAuth({ secret, cookie: { name: 'a b' } }), /name is invalid/],
  [() => sessionAuth({ secret, cookie: { name: '__Host-a', path: '/a' } }), /__Secure-/],
  [() => authRoutes({}), /"verify" is required/],
  [() => authRoutes({ verify, throttle: { perAccount: 5 } }), /lock an owner out/],
  [() => gatehouse({ secret, verify, loginUrl: '/in' }), /no option "loginUrl"/],
  [() => jwtBearer({ secret, audience: 'a' }), /"issuer" is required/],
  [() => jwtBearer({ ...JWT, audience: [] }), /"audience" is required/],
  [() => jwtBearer({ ...JWT, audience: '' }), /"audience" must be/],
  [() => jwtBearer({ ...JWT, optional: 'false' }), /true or false/],
  [() => jwtBearer({ ...JWT, algorithms: ['none'] }), /no option "algorithms"/],
  [() => jwtBearer({ ...JWT, clockTolerance: '1h' }), /between '0ms' and '5m'/],
  [() => jwtBearer({ ...JWT, publicKey: pair.publicKey }), /only one of/],
  [() => jwtBearer({ ...JWT, secret: pem(pair.publicKey, 'spki') }), /Pass it as "publicKey"/],
  [() => withKey(pem(pair.privateKey, 'pkcs8')), /private/],
  [() => withKey(pair.publicKey), /at least 2048 bits/],
  [() => withKey('./key.pem'), /not a file name/],
  [() => loginRedirect({ loginPath: '//example.com' }), /path on this site/],
  [() => loginRedirect({ status: 302 }), /999 or 401/],
  [() => requireAuth('admin'), /use requireRole/],
  [() => requireRole(), /anyOf/],
  [() => requireRole(['a', 'b']), /anyOf/],
  [() => requireRole({ anyOf: [] }), /anyOf/],
  [() => requireRecentLogin(300), /duration with a unit/],
  [() => authorize({ load() {} }), /"allow" is required/],
  [() => validate(class Empty {}), /Empty has no class-validator rules/],
  [() => validate({ bdy: class {} }), /Did you mean "body"/],
  [() => validate({ body: undefined }), /circular import/],
  [() => validate({ body: { validate: () => ({}) } }), /upgrade, as Joi does before 18/],
  [() => errorHandler({ statusCodes: { Missing: 404 } }), /\[\[NoSuchTask, 404\]\]/],
  [() => errorHandler({ log: () => {} }), /as pino has/],
  [() => handleUncaught(express()), /not the app/],
])('%s throws at setup and says the fix', (create, message) => {
  expect(create).toThrow(message);
});

test.each([
  'authorize',
  'authRoutes',
  'gatehouse',
  'ignoreActivity',
  'jwtBearer',
  'loginRedirect',
  'notFound',
  'parseBody',
  'requireAuth',
  'requirePermission',
  'requireRecentLogin',
  'requireRole',
  'requireScope',
  'sessionAuth',
  'validate',
])('%s mounted uncalled fails the request with the fix in the log', async (name) => {
  const app = appWith((app) => app.use(suite[name]));
  await request(app).get('/').expect(500);
  expect(app.log.error.mock.calls[0][0].err.message).toContain(`Write ${name}(...)`);
});

test('middlewares carry their names into stack traces', () => {
  const made = {
    requireRole: requireRole('a'),
    jwtBearer: jwtBearer(JWT),
    sessionAuth: sessionAuth({ secret }),
  };
  expect(Object.values(made).map(({ name }) => name)).toEqual(Object.keys(made));
});

test('this project runs on the Express version that it names', () => {
  const isExpress4 = typeof express.query === 'function';
  expect(isExpress4).toBe(globalThis.EXPRESS_VERSION === 4);
});
