import express from 'express';
import {
  apiKey,
  asyncHandler,
  basicAuth,
  jwtBearer,
  signedIdentity,
  userFetch,
} from 'express-gatehouse';
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import request from 'supertest';
import {
  appWith,
  asBasic,
  bearer,
  JWT,
  logIn,
  SECRET,
  sessionApp,
  verify,
} from '../../support/app';
import { listen, ROOT } from '../../support/servers';

const keys = apiKey({ optional: true });
const PROOF = { secret: SECRET, service: 'inner' };
const CREDENTIALS = ['authorization', 'cookie', 'x-api-key', 'x-signed-identity'];
let inner, stranger;

beforeAll(async () => {
  const service = () =>
    appWith((app) => {
      app.all('/go', (req, res) => res.redirect(307, req.query.to));
      app.all('/headers', (req, res) =>
        res.json(Object.fromEntries(CREDENTIALS.map((name) => [name, req.headers[name]]))),
      );
      app.all('/who', signedIdentity(PROOF), express.text(), (req, res) =>
        res.json([req.identity.id, req.identity.roles, req.body]),
      );
      app.all('/never', () => {});
    });
  [inner, stranger] = await Promise.all([listen(service()), listen(service())]);
});
afterAll(() => Promise.all([inner.close(), stranger.close()]));

function gateway(options) {
  const asUser = userFetch({ origins: inner.url, ...options });
  return sessionApp({
    before: (app) =>
      app.use(jwtBearer({ ...JWT, optional: true }), basicAuth({ verify, optional: true }), keys),
    mount: (app) =>
      app.get(
        '/call',
        asyncHandler(async (req, res) =>
          res.json(
            await (await asUser(req, req.query.url, { method: 'POST', body: 'sent' })).json(),
          ),
        ),
      ),
  });
}
const call = (app, url, headers) => request(app).get('/call').query({ url }).set(headers);
const via = (host, to) => `${host.url}/go?to=${encodeURIComponent(to)}`;

describe.each([
  ['a session', async (app) => ({ cookie: await logIn(app) })],
  ['Basic', () => ({ authorization: asBasic().Authorization })],
  ['an API key', async () => ({ 'x-api-key': (await keys.issue('u1')).key })],
  ['a JWT', () => ({ authorization: bearer({ sub: 'u1' }).Authorization })],
])('for a user who came in by %s', (_, credentialFor) => {
  test('that credential alone is passed on, to listed origins alone, redirects included', async () => {
    const app = gateway();
    const credential = await credentialFor(app);
    const headers = { ...credential, cookie: `${credential.cookie ?? 'a=b'}; tracker=1` };
    await call(app, via(inner, '/headers'), headers).expect(credential);
    for (const url of [
      `${stranger.url}/headers`,
      via(inner, `${stranger.url}/headers`),
      via(stranger, `${inner.url}/headers`),
    ]) {
      await call(app, url, headers).expect({});
    }
  });

  test('a signed identity is made for each hop', async () => {
    const app = gateway({ signedIdentity: PROOF });
    const { body } = await call(app, via(inner, '/who'), await credentialFor(app));
    expect([body[0], body[2]]).toEqual(['u1', 'sent']);
  });
});

test('an anonymous or refused caller passes nothing on', async () => {
  for (const headers of [{}, { Authorization: 'Bearer bad' }])
    await call(gateway(), `${inner.url}/headers`, headers).expect({});
});

test('a call has a deadline', () =>
  call(gateway({ timeout: '50ms' }), `${inner.url}/never`, {}).expect(500));

test('it holds through garbage collection, and so does a signal given to our client', () => {
  const script = `const url = process.argv[1], path = '/never';
    const collecting = setInterval(gc, 10);
    Promise.allSettled([
      require('express-gatehouse').userFetch({ origins: url, timeout: '300ms' })({}, url + path),
      require('express-gatehouse/client').createClient({ baseUrl: url }).get(path, { signal: AbortSignal.timeout(300) }),
    ]).then((results) => console.log(results.map(({ reason }) => reason.name).join(), void clearInterval(collecting) ?? ''));`;
  return expect(
    promisify(execFile)(process.execPath, ['--expose-gc', '-e', script, inner.url], {
      cwd: ROOT,
      timeout: 30_000,
    }),
  ).resolves.toMatchObject({ stdout: 'TimeoutError,TimeoutError \n' });
});

test('a session from HTTPS is understood by a service on plain HTTP', async () => {
  const app = gateway();
  const https = { 'X-Forwarded-Proto': 'https' };
  const { body } = await call(app, `${inner.url}/headers`, {
    ...https,
    Cookie: await logIn(app, {}, https),
  });
  await request(app).get('/private').set('Cookie', body.cookie).expect(200);
});
