import express from 'express';
import { oidc } from 'express-gatehouse/oidc';
import jwt from 'jsonwebtoken';
import Sqlite from 'libsql';
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { asBearer, DAY, MINUTE } from '../support/app';
import { INITDB, queryPostgres, startPostgres } from '../support/postgres';
import { REDIS_SERVER, startRedis } from '../support/redis';
import { describeWith, listen, scratchFolder } from '../support/servers';
import { CALLBACK, cookiesOf, openSite } from './site';
import { keyPair } from '../support/keys';

const FOLDER = path.join(__dirname, 'data');
const asJson = (value) => JSON.parse(JSON.stringify(value));

function loadSqlite({ sql }) {
  const database = path.join(scratchFolder(), 'site.sqlite');
  const db = new Sqlite(database);
  db.exec(`begin; ${sql.join('\n')} commit`);
  db.close();
  return { database };
}

describe('SQLite', () => describeReleases('sqlite', loadSqlite));

describeWith(INITDB, 'initdb')('PostgreSQL', () => {
  let postgres;
  beforeAll(async () => (postgres = await startPostgres()));
  afterAll(() => postgres.stop());
  describeReleases('postgres', async ({ sql }) => {
    const database = await postgres.newDatabase();
    await queryPostgres(database, sql.join('\n'));
    return { database };
  });
});

describeWith(REDIS_SERVER, 'redis-server')('Redis, with the accounts in SQLite', () => {
  let server, redis;
  beforeAll(async () => (redis = await (server = await startRedis()).connect()));
  afterAll(() => server.close());
  describeReleases('redis', async (data) => {
    await redis.flushAll();
    for (const { key, value, ttl } of data.redis) await redis.pSetEx(key, ttl, value);
    return { ...loadSqlite(data), redis };
  });
});

function describeReleases(kind, load) {
  const files = readdirSync(FOLDER).filter((name) => name.endsWith(`.${kind}.json`));
  describe.each(files)('%s', (file) =>
    defineTests(JSON.parse(readFileSync(path.join(FOLDER, file), 'utf8')), load),
  );
}

function defineTests(data, load) {
  const { held, shown } = data;
  const idOf = (name) => shown.accounts.find(({ userName }) => userName === name).id;
  let stored, site;
  const caller = (headers) => site.get('/caller', headers);
  const refresh = ({ refreshToken }) => site.post('/auth/refresh', { refreshToken });

  // The clock starts from the moment of the capture, so the data never grows old.
  async function reopen({ after = 2 * MINUTE, provider } = {}) {
    await site?.accounts.close();
    site = await openSite({ ...stored, now: data.now + after, provider });
  }
  beforeEach(async () => {
    site = undefined;
    stored = await load(data);
    await reopen();
  });
  afterEach(() => site.accounts.close());

  test('accounts, sessions and API keys are listed as the release listed them', async () => {
    expect(asJson(await site.accounts.list())).toMatchObject(shown.accounts);
    expect(asJson(await site.sessions.list(idOf('Ada')))).toMatchObject(shown.sessions);
    expect(asJson(await site.keys.list(idOf('Ada')))).toMatchObject(shown.keys);
  });

  test('cookies, access tokens and API keys give the same identity and session data', async () => {
    for (const { headers, identity } of Object.values(shown.callers))
      expect((await caller(headers).expect(200)).body).toMatchObject(identity);
    for (const headers of [held.session, held.visitor]) {
      await site.get('/cart', headers).expect(held.cart);
      await site.post('/cart', { items: [] }, headers).expect(200);
      await site.get('/cart', headers).expect({ items: [] });
    }
  });

  test('what was revoked stays revoked, and what was stored can be revoked', async () => {
    await caller(held.loggedOut).expect(401);
    await caller(asBearer(held.revokedTokens.accessToken)).expect(401);
    await refresh(held.revokedTokens).expect(401);
    await caller({ 'X-Api-Key': held.revokedKey.key }).expect(401);

    await site.sessions.revokeAll(idOf('Ada'));
    await site.keys.revoke(idOf('Ada'), held.key.id);
    for (const name of ['session', 'remembered', 'token', 'key'])
      await caller(shown.callers[name].headers).expect(401);
    await refresh(held.tokens).expect(401);
  });

  test('a refresh token rotates with its scopes, and a spent one ends its login', async () => {
    const { body: next } = await refresh(held.tokens).expect(200);
    expect((await caller(asBearer(next.accessToken))).body.scopes).toEqual(['tasks:read']);

    await refresh(held.spentTokens).expect(401);
    await caller(asBearer(next.accessToken)).expect(401);
  });

  test('each credential keeps the lifetime that it was given', async () => {
    await reopen({ after: 29 * DAY });
    await caller(held.session).expect(401);
    await caller(held.remembered).expect(200);
    const { body: next } = await refresh(held.tokens).expect(200);

    await reopen({ after: 31 * DAY });
    await caller(held.remembered).expect(401);
    await refresh(next).expect(401);
    await caller(shown.callers.key.headers).expect(200);

    await reopen({ after: 91 * DAY });
    await caller(shown.callers.key.headers).expect(401);
  });

  test('passwords log in, except to a disabled or locked-out account', async () => {
    for (const name of ['ADA', 'ada@site.example', 'imported']) await site.logIn(name).expect(200);
    await site.logIn('Ada', { password: 'not her password' }).expect(401);
    await site.logIn('disabled').expect(401);
    await site.logIn('locked').expect(429);
  });

  test('authenticator codes, unspent recovery codes and a half-finished login work', async () => {
    const withCode = async (code) => {
      const challenge = (await site.logIn('totp').expect(401)).headers['x-login-challenge'];
      return (await site.post('/auth/second-factor', { challenge, code })).status;
    };

    expect(await withCode(site.totp(held.totpSecret))).toBe(200);
    expect(await withCode(held.recoveryCodes[0])).toBe(401);
    expect(await withCode(held.recoveryCodes[1])).toBe(200);
    const { body } = await site.post('/auth/second-factor', held.halfLogin).expect(200);
    expect(body.userId).toBe(idOf('coded'));
  });

  test('mailed links verify an address and reset a password', async () => {
    await site.post('/auth/email/verify', { token: held.verifyToken }).expect(204);
    expect((await site.accounts.find(idOf('new'))).emailVerified).toBe(true);

    const newPassword = 'another good phrase';
    await site.post('/auth/password/reset', { token: held.resetToken, newPassword }).expect(204);
    await site.logIn('Ada', { password: newPassword }).expect(200);
    await caller(held.session).expect(401);
    await refresh(held.tokens).expect(401);
  });

  test('a login that had left for a provider comes back to the linked account', async () => {
    const { state, headers } = held.atProvider;
    const back = await site
      .get(`${CALLBACK}?code=outsider&state=${state}`, headers)
      .expect('Location', '/back');

    expect((await caller({ Cookie: cookiesOf(back) })).body.id).toBe(idOf('outsider'));
  });

  test("a provider's back-channel logout finds the session that it began", async () => {
    const { issuer, logoutToken, close } = await startProvider();
    try {
      const callbackUrl = `https://site.example${CALLBACK}`;
      await reopen({ provider: oidc({ name: 'company', issuer, clientId: 'site', callbackUrl }) });
      await caller(held.outside).expect(200);
      const body = `logout_token=${logoutToken('subject-outsider')}`;
      await site.post('/auth/providers/company/logout', body).expect(200);
      await caller(held.outside).expect(401);
    } finally {
      await close();
    }
  });

  // Schema 1 had no passkeys and no changes of address.
  if (!held.passkey) return;

  test('a passkey logs in, and keeps its name and its counter', async () => {
    const passkey = site.passkey(held.passkey);
    expect((await passkey.logIn({ counter: held.passkey.count })).status).toBe(401);
    const login = await passkey.logIn();

    expect(login.body.userId).toBe(idOf('keyed'));
    const { body } = await site.get('/auth/passkeys', { Cookie: cookiesOf(login) });
    expect(body).toMatchObject([{ id: held.passkey.id, name: 'Laptop' }]);
  });

  test('a pending address takes over when its link is used', async () => {
    await site.post('/auth/email/verify', { token: held.newAddressToken }).expect(204);
    expect(await site.accounts.find(idOf('moving'))).toMatchObject({
      email: 'moved@site.example',
      emailVerified: true,
    });
  });

  test('a reset removes the passkey and the key from before the address was verified', async () => {
    const { passkey, key, resetToken: token } = held.squatted;
    await caller({ 'X-Api-Key': key }).expect(200);
    await site
      .post('/auth/password/reset', { token, newPassword: 'mine at long last' })
      .expect(204);

    await caller({ 'X-Api-Key': key }).expect(401);
    expect((await site.passkey(passkey).logIn()).status).toBe(401);
  });
}

/** As much of an OpenID provider as a back-channel logout needs. */
async function startProvider() {
  const { publicKey, privateKey } = keyPair('ec', { namedCurve: 'P-256' });
  const app = express();
  const { url: issuer, close } = await listen(app);
  app.get('/keys', (_req, res) => res.json({ keys: [publicKey.export({ format: 'jwk' })] }));
  app.get('/.well-known/openid-configuration', (_req, res) =>
    res.json({ issuer, jwks_uri: `${issuer}/keys` }),
  );
  const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
  const options = { algorithm: 'ES256', issuer, audience: 'site', expiresIn: 60, jwtid: 'one' };
  return { issuer, close, logoutToken: (sub) => jwt.sign({ sub, events }, privateKey, options) };
}
