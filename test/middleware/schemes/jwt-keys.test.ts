import { jwtBearer, opaqueBearer, requireAuth } from 'express-gatehouse';
import { SignJWT } from 'jose';
import { createPublicKey } from 'node:crypto';
import request from 'supertest';
import {
  appWith,
  asBearer,
  bearer,
  fakeClock,
  get,
  HOUR,
  JWT,
  MINUTE,
  post,
  SECRET,
} from '../../support/app';
import { selfSigned } from '../../support/certificates';
import { startOidcProvider } from '../../support/oidc';
import { listen, statusCounts, times } from '../../support/servers';
import { keyPair } from '../../support/keys';

const rsa = keyPair('rsa', { modulusLength: 2048 });
const ec = keyPair('ec', { namedCurve: 'P-256' });
const jwkOf = (key, kid, more) => ({ ...key.export({ format: 'jwk' }), kid, ...more });
const guarded = (middleware) =>
  appWith((app) =>
    app.use(middleware, requireAuth(), (req, res) => res.json({ ...req.identity, user: req.user })),
  );
const mint = (header, key, claims) =>
  new SignJWT({ sub: 'u1', iss: 'issuer', aud: 'audience', ...claims })
    .setProtectedHeader(header)
    .setExpirationTime('1d')
    .sign(key);

const servers = [];
const serve = async (app) => servers[servers.push(await listen(app)) - 1];
afterEach(() => Promise.all(servers.splice(0).map(({ close }) => close())));

describe('published keys', () => {
  async function site(options) {
    const provider = { keys: [jwkOf(rsa.publicKey, 'rsa')], fetches: 0, answer: undefined };
    const { url } = await serve((req, res) => {
      provider.fetches++;
      return provider.answer
        ? provider.answer(res)
        : res.end(JSON.stringify({ keys: provider.keys }));
    });
    const clock = fakeClock();
    const app = await serve(
      guarded(
        jwtBearer({
          jwksUri: url,
          issuer: ['other', 'issuer'],
          audience: ['more', 'audience'],
          clock,
          ...options,
        }),
      ),
    );
    const call = (token) => request(app.url).get('/').set(asBearer(token));
    return {
      provider,
      clock,
      call,
      token: await mint({ alg: 'RS256', kid: 'rsa' }, rsa.privateKey),
    };
  }

  test('RS, PS and ES tokens pass, beside keys that cannot be used, with one shared fetch', async () => {
    const { provider, call, token } = await site();
    const weak = keyPair('rsa', { modulusLength: 1024 });
    provider.keys.unshift(
      null,
      { kty: 'RSA', kid: 'broken' },
      { kty: 'oct', k: 'YQ' },
      jwkOf(weak.publicKey, 'weak'),
      jwkOf(ec.publicKey, 'ec'),
    );
    const tokens = [
      token,
      await mint({ alg: 'PS384', kid: 'rsa' }, rsa.privateKey),
      await mint({ alg: 'ES256', kid: 'ec' }, ec.privateKey),
    ];
    expect(statusCounts(await times(21, (n) => call(tokens[n % 3])))).toEqual({ 200: 21 });
    expect(provider.fetches).toBe(1);
  });

  test.each([
    ['for encryption', jwkOf(ec.publicKey, 'ec', { use: 'enc' })],
    ['for another algorithm', jwkOf(ec.publicKey, 'ec', { alg: 'ES384' })],
    ['with its private half', jwkOf(ec.privateKey, 'ec')],
  ])('a key published %s is not used', async (_, jwk) => {
    const { provider, call } = await site();
    provider.keys.push(jwk);
    await call(await mint({ alg: 'ES256', kid: 'ec' }, ec.privateKey)).expect(401);
  });

  test("a token's own headers never supply a key", async () => {
    const { call } = await site();
    let asked = false;
    const { url } = await serve((req, res) =>
      res.end(JSON.stringify({ asked: (asked = true), keys: [jwkOf(ec.publicKey, 'ec')] })),
    );
    await call(
      await mint(
        { alg: 'ES256', kid: 'ec', jwk: jwkOf(ec.publicKey, 'ec'), jku: url, x5u: url },
        ec.privateKey,
      ),
    ).expect(401);
    expect(asked).toBe(false);
  });

  test('unknown key ids are throttled, a new key is then found, and a removed one takes its cached tokens along', async () => {
    const { provider, call, clock, token } = await site();
    const next = await mint({ alg: 'ES256', kid: 'ec' }, ec.privateKey);
    await call(token).expect(200);
    provider.keys = [jwkOf(ec.publicKey, 'ec')];
    expect(statusCounts(await times(10, () => call(next)))).toEqual({ 401: 10 });
    expect(provider.fetches).toBe(1);
    clock.advance(MINUTE);
    await call(next).expect(200);
    await call(token).expect(401);
  });

  test('known keys go on working for a bounded time while the provider is down', async () => {
    const { provider, call, clock, token } = await site();
    await call(token).expect(200);
    provider.answer = (res) => res.writeHead(500).end();
    clock.advance(HOUR);
    await call(token).expect(200);
    clock.advance(11 * MINUTE);
    await call(token).expect(503);
    provider.answer = undefined;
    clock.advance(1000);
    await call(token).expect(200);
  });

  test.each([
    ['never answers', () => {}],
    ['stalls in its body', (res) => res.write('{')],
    [
      'sends too much',
      (res) =>
        res.end(JSON.stringify({ keys: [jwkOf(rsa.publicKey, 'rsa')], more: 'x'.repeat(300_000) })),
    ],
    ['redirects', (res) => res.writeHead(302, { Location: '/' }).end()],
    ['sends HTML', (res) => res.end('<html>')],
    ['has no key', (res) => res.end('{"keys":[]}')],
  ])('a provider that %s gives 503, not 401', async (_, answer) => {
    const { provider, call, token } = await site({ jwks: { timeout: '300ms' } });
    provider.answer = answer;
    await call(token).expect(503).expect('Retry-After', '1');
    expect(provider.fetches).toBeLessThanOrEqual(1);
  });
});

describe('against oidc-provider', () => {
  async function provider(accessTokenFormat) {
    const running = await startOidcProvider({
      clients: [
        {
          client_id: 'job',
          client_secret: 'a b:%+',
          grant_types: ['client_credentials'],
          redirect_uris: [],
          response_types: [],
        },
      ],
      features: {
        clientCredentials: { enabled: true },
        introspection: { enabled: true, allowedPolicy: () => true },
        revocation: { enabled: true, allowedPolicy: () => true },
        resourceIndicators: {
          getResourceServerInfo: (context, audience) => ({
            scope: 'read',
            audience,
            accessTokenFormat,
          }),
        },
      },
    });
    servers.push(running);
    const { url } = running;
    const ask = (path, fields) =>
      request(url)
        .post(path)
        .type('form')
        .send({ client_id: 'job', client_secret: 'a b:%+', ...fields })
        .expect(200);
    const tokenFor = async (resource) =>
      (await ask('/token', { grant_type: 'client_credentials', scope: 'read', resource })).body
        .access_token;
    return { url, ask, tokenFor };
  }

  test("keys are discovered for each issuer, and one's keys do not vouch for another", async () => {
    const [first, second] = [await provider('jwt'), await provider('jwt')];
    const rogue = await serve((req, res) =>
      res.end(
        JSON.stringify({ issuer: rogue.url, jwks_uri: rogue.url, keys: [jwkOf(rsa.publicKey)] }),
      ),
    );
    const app = guarded(
      jwtBearer({ issuer: [first.url, second.url, rogue.url], audience: 'urn:api' }),
    );
    const call = async (token) =>
      request(app)
        .get('/')
        .set(asBearer(await token));
    expect((await call(first.tokenFor('urn:api'))).body).toMatchObject({
      id: 'job',
      scopes: ['read'],
    });
    const asIssuer = (iss) => mint({ alg: 'RS256' }, rsa.privateKey, { iss, aud: 'urn:api' });
    const answers = await Promise.all(
      [
        second.tokenFor('urn:api'),
        first.tokenFor('urn:other'),
        asIssuer(rogue.url),
        asIssuer(first.url),
      ].map(call),
    );
    expect(answers.map(({ status }) => status)).toEqual([200, 401, 200, 401]);
  });

  test('a misspelt issuer is named in the log', async () => {
    const { url } = await provider('jwt');
    const app = guarded(jwtBearer({ issuer: `${url}/`, audience: 'audience' }));
    await request(app)
      .get('/')
      .set(asBearer(await mint({ alg: 'RS256' }, rsa.privateKey, { iss: `${url}/` })))
      .expect(503);
    expect(app.log.error.mock.calls[0][0].err.cause.message).toContain('calls itself');
  });

  test('introspection accepts its tokens, and sees a revocation once the cache has run out', async () => {
    const { url, ask, tokenFor } = await provider('opaque');
    const clock = fakeClock();
    const introspection = {
      url: `${url}/token/introspection`,
      clientId: 'job',
      clientSecret: 'a b:%+',
      audience: 'urn:api',
    };
    const app = guarded(opaqueBearer({ introspection, clock }));
    const call = (token, target = app) => request(target).get('/').set(asBearer(token));
    const token = await tokenFor('urn:api');
    expect((await call(token)).body).toMatchObject({
      scheme: 'opaque',
      id: 'job',
      scopes: ['read'],
    });
    await call(await tokenFor('urn:other')).expect(401);
    await call(
      token,
      guarded(opaqueBearer({ introspection: { ...introspection, clientSecret: 'wrong' } })),
    ).expect(503);
    await ask('/token/revocation', { token });
    await call(token).expect(200);
    clock.advance(MINUTE);
    await call(token).expect(401);
  });
});

describe('claims', () => {
  const read = (options, claims) =>
    request(guarded(jwtBearer({ ...JWT, ...options })))
      .get('/')
      .set(bearer(claims));

  test.each([
    [
      { preset: 'auth0', claims: { roles: 'https://example.com/roles' } },
      { 'https://example.com/roles': ['a'], permissions: ['p'], scope: 'x y' },
      { roles: ['a'], permissions: ['p'], scopes: ['x', 'y'] },
    ],
    [
      { preset: 'keycloak', audience: 'my.api' },
      {
        aud: ['my.api', 'account'],
        typ: 'Bearer',
        realm_access: { roles: ['a'] },
        resource_access: { 'my.api': { roles: ['b'] }, account: { roles: ['c'] } },
      },
      { roles: ['a', 'b'] },
    ],
    [
      { preset: 'entra' },
      { oid: 'object', roles: ['a'], scp: 'x y', upn: 'name' },
      { id: 'object', roles: ['a'], scopes: ['x', 'y'], user: { userName: 'name' } },
    ],
    [
      { preset: 'cognito' },
      { aud: undefined, client_id: 'audience', token_use: 'access', 'cognito:groups': ['a'] },
      { roles: ['a'] },
    ],
    [
      { preset: 'firebase' },
      { email: 'a@example.com', auth_time: 5 },
      { authTime: 5, user: { userName: 'a@example.com' } },
    ],
    [{}, { scope: ['x', 'y'] }, { scopes: ['x', 'y'] }],
  ])('%j reads its claims', async (options, claims, identity) =>
    expect((await read(options, claims).expect(200)).body).toMatchObject(identity),
  );

  test.each([
    [{ preset: 'cognito' }, { token_use: 'id' }],
    [{ preset: 'keycloak' }, { typ: 'ID' }],
    [{}, { aud: undefined, client_id: 'audience' }],
    [{}, { cnf: { jkt: 'bound' } }],
    [{}, { events: {} }],
  ])('%j refuses %j', (options, claims) => read(options, claims).expect(401));

  test('one request cannot alter them for the next', async () => {
    const app = appWith((app) =>
      app.use(jwtBearer(JWT), (req, res) => {
        const seen = JSON.stringify([req.identity, req.user]);
        req.user.id = 'other';
        for (const list of [req.identity.roles, req.identity.claims.roles, req.user.roles])
          Reflect.set(list, 0, 'admin');
        res.send(seen);
      }),
    );
    const headers = bearer({ roles: ['member'] });
    const { text } = await request(app).get('/').set(headers).expect(200);
    await request(app).get('/').set(headers).expect(text);
  });
});

test('a token comes from a named header, cookie or query, and a cookie gets the CSRF check', async () => {
  const app = guarded(
    jwtBearer({ ...JWT, from: [{ cookie: 'jwt' }, { header: 'X-Token' }, { unsafeQuery: 't' }] }),
  );
  const token = await mint({ alg: 'HS256' }, Buffer.from(SECRET));
  await request(app).get('/').set('X-Token', token).expect(200);
  await request(app).get(`/?t=${token}`).expect(200);
  await request(app).get('/').set(asBearer(token)).expect(401);
  await get(app, '/', `jwt=${token}`).expect(200);
  await get(app, '/', `jwt=${token}`).set('X-Token', 'bad').expect(401);
  await post(app, '/', `jwt=${token}`).set('Sec-Fetch-Site', 'cross-site').expect(403);
});

describe('key files', () => {
  const { privateKey, certificate } = selfSigned();
  const key = createPublicKey(certificate);
  const pem = key.export({ type: 'spki', format: 'pem' });

  test.each([
    ['Windows line ends', pem.replaceAll('\n', '\r\n')],
    ['a byte-order mark', Buffer.from(`\ufeff${pem}`)],
    ['UTF-16', Buffer.from(`\ufeff${pem}`, 'utf16le')],
    ['escapes and quotes', JSON.stringify(pem)],
    ['spaces for line ends', pem.replaceAll('\n', ' ')],
    ['PKCS #1', key.export({ type: 'pkcs1', format: 'pem' })],
    ['a certificate', `subject=CN = local-host\n${certificate}`],
    ['a JWK', key.export({ format: 'jwk' })],
    ["a JWK's JSON", `\ufeff${JSON.stringify(key.export({ format: 'jwk' }), null, 2)}`],
  ])('a public key with %s loads', (_, publicKey) =>
    request(guarded(jwtBearer({ ...JWT, secret: undefined, publicKey })))
      .get('/')
      .set(bearer({}, privateKey, { algorithm: 'RS256' }))
      .expect(200),
  );

  test.each([
    [{ publicKey: pem.slice(0, 200) }, /not a whole PEM/],
    [{ publicKey: jwkOf(ec.privateKey) }, /private/],
    [{ secret: undefined, issuer: 'https://id.example.com' }, /"secret" is undefined/],
    [{ jwksUri: 'http://id.example.com/keys' }, /https/],
    [{}, /https "issuer"/],
  ])('a wrong one is a setup error that names the cause (%#)', (options, cause) => {
    expect(() => jwtBearer({ issuer: 'issuer', audience: 'audience', ...options })).toThrow(cause);
  });
});
