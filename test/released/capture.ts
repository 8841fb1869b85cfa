// Records what a release stores, and what its users hold, as data/RELEASE.{redis,sqlite,postgres}.json.
// Unpack the release into a folder with `git archive`, and run `npm run build` there. Copy this
// folder and test/support into its test/, so that 'express-gatehouse' means the release, and run there:
//   npx tsx test/released/capture.ts THIS_PROJECT/test/released/data/RELEASE
// Then format the new files. Never change those of an earlier release.
import { hash } from '@node-rs/bcrypt';
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { realpathSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { querySqlite } from '../support/databases';
import { INITDB, startPostgres } from '../support/postgres';
import { startRedis } from '../support/redis';
import { eventually, scratchFolder } from '../support/servers';
import { CALLBACK, cookiesOf, openSite, PASSWORD } from './site';

async function useSite(site) {
  const { accounts, tokens, keys, messages, get, post, logIn } = site;
  const create = (userName, more = { password: PASSWORD }) =>
    accounts.create({ userName, email: `${userName}@site.example`, ...more });
  const session = async (name, fields) => ({
    Cookie: cookiesOf(await logIn(name, fields).set('User-Agent', 'Browser/1').expect(200)),
  });
  const sent = (type) =>
    eventually(() => messages.findLast((each) => each.type === type) ?? assert.fail(`No ${type}`));
  const linkToken = async (type) => new URL((await sent(type)).url).searchParams.get('token');
  const startAtProvider = async () => {
    const response = await get('/auth/providers/company?returnUrl=/back');
    const state = new URL(response.headers.location).searchParams.get('state');
    return { state, headers: { Cookie: cookiesOf(response) } };
  };
  const held = {};

  const ada = await create('Ada', {
    password: PASSWORD,
    displayName: "Ada O'Brien 李",
    emailVerified: true,
    roles: ['admin', 'member'],
    permissions: 'tasks:delete',
  });
  held.session = await session('Ada');
  held.remembered = await session('Ada', { rememberMe: true });
  held.loggedOut = await session('Ada');
  await post('/auth/logout', {}, held.loggedOut).expect(204);
  held.cart = { items: [{ name: "crème d'été", count: 2 }] };
  await post('/cart', held.cart, held.session).expect(200);
  held.visitor = { Cookie: cookiesOf(await post('/cart', held.cart)) };

  held.spentTokens = await tokens.issue(ada, { scopes: 'tasks:read' });
  held.tokens = await tokens.refresh(held.spentTokens.refreshToken);
  held.revokedTokens = await tokens.issue(ada);
  await tokens.revoke(held.revokedTokens.refreshToken);
  held.key = await keys.issue(ada.id, { name: 'Backups', scopes: 'export', expiresIn: '90d' });
  held.revokedKey = await keys.issue(ada.id);
  await keys.revoke(ada.id, held.revokedKey.id);
  await post('/auth/password/forgot', { email: ada.email }).expect(202);
  held.resetToken = await linkToken('reset-password');

  await create('imported', { passwordHash: await hash(PASSWORD, 4) });
  await accounts.disable((await create('disabled')).id);
  await create('locked');
  for (const password of ['wrong once', 'wrong twice'])
    await logIn('locked', { password }).expect(401);
  const registration = { userName: 'new', email: 'new@site.example', password: PASSWORD };
  await post('/auth/register', registration).expect(201);
  held.verifyToken = await linkToken('verify-email');

  await create('totp');
  const totp = await session('totp');
  held.totpSecret = (await post('/auth/totp', {}, totp).expect(200)).body.secret;
  const code = site.totp(held.totpSecret);
  held.recoveryCodes = (await post('/auth/totp/confirm', { code }, totp)).body.recoveryCodes;
  const challenge = (await logIn('totp')).headers['x-login-challenge'];
  await post('/auth/second-factor', { challenge, code: held.recoveryCodes[0] }).expect(200);

  await create('coded', { password: PASSWORD, emailVerified: true });
  const coded = await session('coded');
  await post('/auth/sent-code', {}, coded).expect(202);
  await post('/auth/sent-code/confirm', { code: (await sent('code')).code }, coded).expect(200);
  held.halfLogin = {
    challenge: (await logIn('coded')).headers['x-login-challenge'],
    code: (await sent('code')).code,
  };

  const { state, headers } = await startAtProvider();
  held.outside = {
    Cookie: cookiesOf(await get(`${CALLBACK}?code=outsider&state=${state}`, headers)),
  };
  held.atProvider = await startAtProvider();

  await create('keyed', { password: PASSWORD, emailVerified: true });
  const passkey = site.passkey();
  assert.equal(
    (await passkey.add((await session('keyed')).Cookie, { name: 'Laptop' })).status,
    201,
  );
  assert.equal((await passkey.logIn()).status, 200);
  held.passkey = passkey.save();

  await create('moving', { password: PASSWORD, emailVerified: true });
  messages.length = 0;
  await post('/auth/email', { email: 'moved@site.example' }, await session('moving')).expect(202);
  held.newAddressToken = await linkToken('verify-email');

  // A stranger registers with somebody's address, and leaves a passkey and a key behind.
  messages.length = 0;
  const squatter = { userName: 'squatter', email: 'owner@site.example', password: PASSWORD };
  const registered = await post('/auth/register', squatter).expect(201);
  const planted = site.passkey();
  assert.equal((await planted.add(cookiesOf(registered))).status, 201);
  const { key } = await keys.issue(registered.body.userId);
  await post('/auth/email/verify', { token: await linkToken('verify-email') }).expect(204);
  await post('/auth/password/forgot', { email: squatter.email }).expect(202);
  held.squatted = { passkey: planted.save(), key, resetToken: await linkToken('reset-password') };

  const shown = {
    accounts: await accounts.list(),
    sessions: await site.sessions.list(ada.id),
    keys: await keys.list(ada.id),
    callers: {},
  };
  for (const [name, headers] of Object.entries({
    session: held.session,
    remembered: held.remembered,
    outside: held.outside,
    token: { Authorization: `Bearer ${held.tokens.accessToken}` },
    key: { 'X-Api-Key': held.key.key },
  })) {
    const { body } = await get('/caller', headers).expect(200);
    shown.callers[name] = { headers, identity: body };
  }
  return { held, shown };
}

function dumpSqlite(file) {
  const literal = (value) =>
    typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value);
  const schema = querySqlite(file, 'select type, name, sql from sqlite_master where sql not null');
  return schema.flatMap(({ type, name, sql }) => [
    `${sql};`,
    ...(type === 'table' ? querySqlite(file, `select * from ${name}`) : []).map(
      (row) => `insert into ${name} values (${Object.values(row).map(literal).join(', ')});`,
    ),
  ]);
}

function dumpPostgres(url) {
  const pgDump = path.join(path.dirname(realpathSync(INITDB)), 'pg_dump');
  const dump = execFileSync(pgDump, ['--inserts', '-O', url]);
  // Comments, psql's commands and settings depend on the version of the server.
  return String(dump)
    .split('\n')
    .filter((line) => !/^(--|\\|SET |SELECT pg_catalog|$)/.test(line));
}

async function dumpRedis(client) {
  const entry = async (key) => ({ key, value: await client.get(key), ttl: await client.pTTL(key) });
  return Promise.all((await client.keys('*')).sort().map(entry));
}

async function capture(kind, database, dump, redis) {
  const now = Date.now();
  const site = await openSite({ database, redis, now });
  const used = await useSite(site).finally(() => site.accounts.close());
  const data = { now, ...used, sql: dump(database), redis: redis && (await dumpRedis(redis)) };
  writeFileSync(`${process.argv[2]}.${kind}.json`, JSON.stringify(data));
}

async function main() {
  const newFile = () => path.join(scratchFolder(), 'site.sqlite');
  const [redis, postgres] = await Promise.all([startRedis(), startPostgres()]);
  try {
    await capture('sqlite', newFile(), dumpSqlite);
    await capture('redis', newFile(), dumpSqlite, await redis.connect());
    await capture('postgres', await postgres.newDatabase(), dumpPostgres);
  } finally {
    await Promise.all([redis.close(), postgres.stop()]);
  }
}

void main();
