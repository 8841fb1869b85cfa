import { apiKey, memoryStore, tokenIssuer } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { redisStore } from 'express-gatehouse/redis';
import fc from 'fast-check';
import Ioredis from 'ioredis';
import { randomBytes } from 'node:crypto';
import request from 'supertest';
import {
  cookieOf,
  get,
  JWT,
  PASSWORD,
  postLogin,
  sessionApp,
  sessionIdOf,
} from '../../support/app';
import { describeEachDatabase } from '../../support/databases';
import { holds } from '../../support/random';
import { REDIS_SERVER, startRedis } from '../../support/redis';
import { describeWith } from '../../support/servers';

const LONG = randomBytes(30_000).toString('hex');

/** What JSON or a query string can hold in place of an id, much of it close to a real one. */
function oddIds(real) {
  const near = fc
    .constantFrom(...real)
    .chain((id) =>
      fc.constantFrom(
        [id],
        { id },
        { $ne: id },
        `${id}\0`,
        `${id}\0x`,
        `${id}${LONG}`,
        `${id.slice(0, -1)}%`,
        `${id.slice(0, -1)}_`,
        `${id}\ud800`,
      ),
    );
  const plain = fc.constantFrom(
    undefined,
    null,
    true,
    false,
    0,
    -1,
    1e308,
    '',
    '*',
    '%',
    '\0',
    '\ud800',
    LONG,
    [],
    [true],
    {},
    { toString: 1 },
    "' or ''='",
  );
  return fc
    .oneof(near, plain, fc.jsonValue({ maxDepth: 2 }))
    .filter((value) => !real.includes(value));
}

function noOtherEntryIsReached(open) {
  test('no odd id crashes a call, or reads or changes the entries of others', async () => {
    const accounts = await open();
    const { store } = accounts;
    const { id } = await accounts.create({
      userName: 'victim',
      email: 'victim@example.com',
      password: PASSWORD,
      roles: 'member',
    });
    const [tokens, keys] = [tokenIssuer({ ...JWT, store }), apiKey({ store })];
    let sessionStore;
    const app = sessionApp({
      session: { store },
      routes: { tokens, verify: () => ({ id }) },
      mount: (app) =>
        app.get('/store', (req, res) => ((sessionStore = req.sessionStore), res.end())),
    });
    const { sessions } = app;
    const login = await postLogin(app).expect(200);
    const key = await keys.issue(id);
    await request(app).get('/store');
    await store.swap('notes', `${id}\ufffd`, undefined, { value: id, ttl: 600_000 });
    const stateOf = async () => [
      await accounts.list(),
      await sessions.list(id),
      await keys.list(id),
      await store.get('notes', `${id}\ufffd`),
      await store.get('user-tokens', id),
    ];
    const before = await stateOf();

    const inSessionStore =
      (method, ...more) =>
      (odd) =>
        new Promise((resolve, reject) =>
          sessionStore[method](odd, ...more, (error, found) =>
            error ? reject(error) : resolve(found),
          ),
        );
    const calls = [
      ...[
        'find',
        'findByName',
        'loadUser',
        'disable',
        'enable',
        'delete',
        'links',
        'removeSecondFactor',
      ].map((name) => accounts[name]),
      (odd) => accounts.verify(odd, PASSWORD),
      (odd) => accounts.setPassword(odd, 'another good phrase'),
      (odd) => accounts.assign(odd, { roles: 'admin' }),
      (odd) => accounts.unassign(odd, { roles: 'member' }),
      (odd) => accounts.unassign(id, { permissions: odd }),
      (odd) => accounts.unlink(odd, 'github'),
      (odd) => accounts.unlink(id, odd),
      ...[sessions, keys].flatMap((owner) => [
        (odd) => owner.list(odd),
        (odd) => owner.revoke(id, odd),
      ]),
      (odd) => sessions.revoke(odd, before[1][0].id),
      (odd) => keys.revoke(odd, key.id),
      (odd) => sessions.revokeAll(odd),
      ...['refresh', 'revoke', 'revokeAll'].map((name) => (odd) => tokens[name](odd)),
      (odd) => store.get('notes', odd),
      (odd) => store.get(odd, id),
      (odd) => store.swap('notes', odd, id, undefined),
      (odd) => store.delete('notes', odd),
      inSessionStore('get'),
      inSessionStore('destroy'),
      inSessionStore('touch', {}),
    ];
    const real = [id, key.id, before[1][0].id, sessionIdOf(cookieOf(login)), 'victim'];

    await holds(
      fc.asyncProperty(fc.constantFrom(...calls), oddIds(real), async (call, odd) => {
        const result = await call(odd).catch((error) => {
          // A refusal is fine. A 503 would mean that the value got as far as the database.
          if (error.status >= 500) throw error;
        });
        expect([undefined, null, false, []]).toContainEqual(result);
        expect(await stateOf()).toEqual(before);
      }),
      1_000,
    );
    await get(app, '/private', cookieOf(login)).expect(200);
    expect(await tokens.refresh(login.body.refreshToken)).toHaveProperty('accessToken');
    await accounts.close();
  }, 300_000);
}

describeEachDatabase(({ fresh }) =>
  noOtherEntryIsReached(async () => openAccounts({ database: await fresh(), timeout: '20s' })),
);

const accountsOn = (store) => openAccounts({ database: ':memory:', store });

describe('memory', () => noOtherEntryIsReached(() => accountsOn(memoryStore())));

describeWith(REDIS_SERVER, 'redis-server')('Redis', () => {
  let redis, ioredis;
  beforeAll(async () => (ioredis = new Ioredis((redis = await startRedis()).url)).ping());
  afterAll(() => (ioredis.disconnect(), redis.close()));
  describe('redis', () =>
    noOtherEntryIsReached(async () =>
      accountsOn(redisStore({ client: await redis.connect(), timeout: '20s' })),
    ));
  describe('ioredis', () =>
    noOtherEntryIsReached(() => accountsOn(redisStore({ client: ioredis, timeout: '20s' }))));
});
