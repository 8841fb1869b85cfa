// Uses each peer dependency through the package, and prints what came of it as JSON.
const { once } = require('node:events');
const { inflateRawSync } = require('node:zlib');
const bcrypt = require('@node-rs/bcrypt');
const { Transform } = require('class-transformer');
const { Length } = require('class-validator');
const express = require('express');
const { errorHandler, gatehouse, parseBody, requireAuth, validate } = require('express-gatehouse');
const { openAccounts } = require('express-gatehouse/accounts');
const { createClient } = require('express-gatehouse/client');
const { oidc } = require('express-gatehouse/oidc');
const { apiDocs } = require('express-gatehouse/openapi');
const { redisStore } = require('express-gatehouse/redis');
const { saml } = require('express-gatehouse/saml');
const { TOTP } = require('otpauth');

const { database, redisUrl, certificate } = JSON.parse(process.argv[2]);
const password = 'a long and unusual phrase';

const METADATA = `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="campus">
  <IDPSSODescriptor>
    <KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>
      <X509Certificate>${certificate}</X509Certificate>
    </X509Data></KeyInfo></KeyDescriptor>
    <SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect"
      Location="https://campus.example/login"/>
  </IDPSSODescriptor>
</EntityDescriptor>`;

class Note {}
Length(3, 3)(Note.prototype, 'title');
Transform(({ value }) => value.trim())(Note.prototype, 'title');

async function listen(app) {
  const server = app.listen(0, '127.0.0.1');
  await once(server, 'listening');
  return server.address().port;
}

async function startIssuer() {
  const app = express();
  const issuer = `http://127.0.0.1:${await listen(app)}`;
  app.get('/.well-known/openid-configuration', (req, res) =>
    res.json({
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/keys`,
    }),
  );
  return issuer;
}

async function main() {
  const app = express();
  const port = await listen(app);
  const url = `http://127.0.0.1:${port}`;
  const redis = await require('redis').createClient({ url: redisUrl }).connect();
  await redis.flushAll();
  const accounts = await openAccounts({
    database,
    timeout: '20s',
    store: redisStore({ client: redis, timeout: '20s' }),
    passkeys: { origin: `http://localhost:${port}` },
  });
  const callbackUrl = (name) => `${url}/auth/providers/${name}/callback`;
  const providers = [
    oidc({
      name: 'work',
      issuer: await startIssuer(),
      clientId: 'app',
      clientSecret: 'secret',
      callbackUrl: callbackUrl('work'),
    }),
    saml({ name: 'campus', providerMetadata: METADATA, callbackUrl: callbackUrl('campus') }),
  ];
  app.use('/docs', apiDocs(app, { title: 'Notes', version: '1' }));
  app.use(gatehouse({ secret: 'a-test-secret-of-at-least-32-bytes', accounts, providers }));
  app.post('/notes', requireAuth(), parseBody(), validate(Note), (req, res) => res.json(req.body));
  app.use(errorHandler());

  const api = createClient({ baseUrl: url });
  const codeOf = (call) => call.catch((error) => error.errorCode);
  const get = (path) => fetch(url + path, { redirect: 'manual' });
  const sentTo = async (name) =>
    new URL((await get(`/auth/providers/${name}`)).headers.get('location'));
  const sessions = async () => (await redis.keys('sess:*')).length;
  const seen = {};

  seen.commonPassword = await api
    .post('/auth/register', { userName: 'bob', email: 'bob@example.com', password: 'password123' })
    .catch((error) => error.status);
  await accounts.create({
    userName: 'ada',
    passwordHash: await bcrypt.hash(password, { cost: 4 }),
  });
  // The first login checks the bcrypt hash, and the second the Argon2 hash that replaced it.
  await api.login({ username: 'ada', password });
  seen.sessions = [await sessions()];
  await api.logout();
  seen.sessions.push(await sessions());
  await api.login({ username: 'ada', password });

  seen.notes = [
    await api.post('/notes', { title: ' abc ' }),
    await codeOf(api.post('/notes', { title: ' a ' })),
  ];
  seen.passkeyFor = (await api.post('/auth/passkeys/options')).user.name;
  const { secret, qrCode } = await api.post('/auth/totp');
  seen.qrCode = qrCode.slice(0, 18);
  const confirmed = await api.post('/auth/totp/confirm', { code: new TOTP({ secret }).generate() });
  seen.hasRecoveryCodes = confirmed.recoveryCodes.length > 0;
  seen.oidcPath = (await sentTo('work')).pathname;
  const samlRequest = (await sentTo('campus')).searchParams.get('SAMLRequest');
  seen.samlRequest = String(inflateRawSync(Buffer.from(samlRequest, 'base64')));
  seen.explorer = (await get('/docs/swagger-ui-bundle.js')).status;
  seen.isDocumented = '/notes' in (await api.get('/docs/openapi.json')).paths;

  let row;
  const create = (fields) => (row = { ...fields, id: 1 });
  const users = { findById: () => row, findByEmail: () => row, update: () => false, create };
  const own = await openAccounts({
    users,
    store: accounts.store,
    passwords: { format: 'bcrypt', cost: 10 },
  });
  await own.create({ email: 'own@example.com', password });
  seen.ownHash = (await own.verify('own@example.com', password)).passwordHash.slice(0, 7);

  await accounts.close();
  process.stdout.write(JSON.stringify(seen), () => process.exit());
}

void main();
