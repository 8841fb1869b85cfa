import { RedisStore } from 'connect-redis';
import express from 'express';
import { redisStore } from 'express-gatehouse/redis';
import session from 'express-session';
import Ioredis from 'ioredis';
import { Passport } from 'passport';
import { createClient, createCluster, createSentinel, RESP_TYPES } from 'redis';
import request from 'supertest';
import {
  cookieOf,
  DAY,
  fakeClock,
  get,
  logIn,
  MINUTE,
  post,
  SECRET,
  sessionApp,
  sessionIdOf,
  USERS,
} from '../../support/app';
import { commandCounts, REDIS_SERVER, startCluster, startRedis } from '../../support/redis';
import { describeWith, eventually, times } from '../../support/servers';
import { storeContract } from '../../support/store-contract';

const withRedis = describeWith(REDIS_SERVER, 'redis-server');

test.each([
  ['a URL', () => 'redis://localhost', /is not a client/],
  ['a promise', () => Promise.resolve(createClient()), /Await it/],
  [
    'replica reads by ioredis',
    () => new Ioredis.Cluster([], { scaleReads: 'all', lazyConnect: true }),
    /replicas/,
  ],
  [
    "a Sentinel's replica, by ioredis",
    () =>
      new Ioredis({
        sentinels: [{ host: '127.0.0.1' }],
        name: 'm',
        role: 'slave',
        lazyConnect: true,
      }),
    /replicas/,
  ],
  [
    "a Sentinel's replicas",
    () => createSentinel({ name: 'm', sentinelRootNodes: [], replicaPoolSize: 1 }),
    /replicas/,
  ],
  ['some other object', () => new Map(), /version 5 or later/],
  ['replica reads', () => createCluster({ rootNodes: [], useReplicas: true }), /replicas/],
  ['a cache', () => createClient({ RESP: 3, clientSideCache: { ttl: 0 } }), /cache/],
  [
    'buffers',
    () => createClient().withTypeMapping({ [RESP_TYPES.BLOB_STRING]: Buffer }),
    /as text/,
  ],
])('%s as the client is refused at startup with the reason', (_, client, reason) => {
  expect(() => redisStore({ client: client() })).toThrow(reason);
});

test('a client that was never connected is named as the cause of the 503', async () => {
  await expect(redisStore({ client: createClient() }).get('a', 'b')).rejects.toMatchObject({
    status: 503,
    cause: { message: expect.stringContaining('client.connect()') },
  });
});

withRedis('on one server', () => {
  let redis, client;
  beforeAll(async () => {
    redis = await startRedis();
    client = await redis.connect();
  });
  afterAll(() => redis.close());
  const ours = (options = {}) =>
    sessionApp({ session: { store: redisStore({ client }), ...options } });

  storeContract(() => redisStore({ client }));

  describe('through ioredis', () => {
    let ioredis;
    beforeAll(() => void (ioredis = new Ioredis(redis.url, { stringNumbers: true })));
    afterAll(() => ioredis.disconnect());
    storeContract(() => redisStore({ client: ioredis }));

    test('a session is shared with the other client', async () => {
      const cookie = await logIn(ours({ store: redisStore({ client: ioredis }) }));
      await get(ours(), '/private', cookie).expect(200);
    });
  });

  test("with an empty prefix, a session's id cannot spell another collection's key", async () => {
    const store = redisStore({ client, prefix: '' });
    await store.swap('api-keys', 'k', undefined, { value: 'kept', ttl: 60_000 });
    await store.delete('sessions', 'gatehouse:api-keys:k');
    expect(await store.get('api-keys', 'k')).toBe('kept');
  });

  test('a signed-in read is one command, and refreshes the expiry only now and then', async () => {
    const clock = fakeClock();
    const app = ours({ clock });
    const cookie = await logIn(app);
    await commandCounts(client);
    await get(app, '/private', cookie).expect(200);
    expect(await commandCounts(client)).toEqual({ mget: 1 });

    clock.advance(2 * MINUTE);
    await get(app, '/private', cookie).expect(200);
    expect(await commandCounts(client)).toHaveProperty('set');
    await get(app, '/private', cookie).expect(200);
    expect(await commandCounts(client)).toEqual({ mget: 1 });
  });

  test('the key lives as long as the session', async () => {
    const app = ours();
    for (const [rememberMe, lifetime] of [
      [false, 30 * MINUTE],
      [true, 30 * DAY],
    ]) {
      const left = await client.pTTL(`sess:${sessionIdOf(await logIn(app, { rememberMe }))}`);
      expect(left).toBeGreaterThan(lifetime - MINUTE);
      expect(left).toBeLessThanOrEqual(lifetime);
    }
  });

  test('logging out everywhere scans nothing', async () => {
    const app = ours();
    const cookie = await logIn(app);
    await commandCounts(client);
    await app.sessions.revokeAll('u1');
    expect(Object.keys(await commandCounts(client)).sort()).toEqual([
      'del',
      'eval',
      'get',
      'mget',
      'set',
    ]);
    await get(app, '/private', cookie).expect(401);
  });

  test('a frozen server is sent a bounded number of commands', async () => {
    const store = redisStore({ client, timeout: '50ms' });
    const flood = () =>
      times(1500, (n) => store.delete('a', `${n}`).catch((error) => error.status));
    await commandCounts(client);
    redis.freeze();
    const statuses = [...(await flood()), ...(await flood()), ...(await flood())];
    redis.thaw();
    expect(new Set(statuses)).toEqual(new Set([503]));
    await eventually(() => store.get('a', 'b'));
    expect((await commandCounts(client)).del).toBe(1500);
  });

  describe('beside express-session, connect-redis and Passport', () => {
    const loadUser = (id) => Object.values(USERS).find((user) => user.id === id);
    const switched = () => ours({ loadUser, cookie: { name: 'connect.sid' } });
    beforeEach(() => client.flushAll());

    function plain(cookie = {}) {
      const passport = new Passport();
      passport.serializeUser((user, done) => done(null, user.id));
      passport.deserializeUser((id, done) => done(null, loadUser(id)));
      const store = new RedisStore({ client });
      return express()
        .use(session({ store, secret: SECRET, cookie, resave: false, saveUninitialized: false }))
        .use(passport.session())
        .post('/login', (req, res) =>
          req.login(USERS.member, () => res.json((req.session.cart = []))),
        )
        .get('/me', (req, res) => res.json({ id: req.user?.id, cart: req.session.cart }))
        .get('/count', async (req, res) => res.json(await store.length()));
    }

    test.each([{}, { maxAge: DAY }])(
      'an app switches and switches back with nobody signed out (cookie %j)',
      async (options) => {
        const cookie = cookieOf(await request(plain(options)).post('/login'));
        expect((await get(switched(), '/private', cookie).expect(200)).body.user.id).toBe('u1');
        await post(switched(), '/set/theme/dark', cookie).expect(200);
        await get(plain(options), '/me', cookie).expect({ id: 'u1', cart: [] });
        await get(plain(options), '/me', await logIn(switched())).expect({ id: 'u1' });
        await request(plain()).get('/count').expect('2');
      },
    );

    test('logging out everywhere also ends a session from before the switch', async () => {
      const [seen, unseen] = await times(2, async () =>
        cookieOf(await request(plain()).post('/login')),
      );
      const app = switched();
      await get(app, '/private', seen).expect(200);
      await app.sessions.revokeAll('u1');
      await get(app, '/private', seen).expect(401);
      await get(app, '/private', unseen).expect(401);
    });
  });
});

withRedis('on a cluster', () => {
  let nodes, client;
  beforeAll(async () => {
    nodes = await startCluster();
    client = await createCluster({ rootNodes: [{ url: nodes[0].url }] }).connect();
  });
  afterAll(async () => {
    client.destroy();
    await Promise.all(nodes.map((node) => node.close()));
  });

  storeContract(() => redisStore({ client }));

  describe('through ioredis', () => {
    let ioredis;
    beforeAll(() => void (ioredis = new Ioredis.Cluster([nodes[0].url])));
    afterAll(() => ioredis.disconnect());
    storeContract(() => redisStore({ client: ioredis }));
  });

  test('sessions on every node are listed and revoked', async () => {
    const app = sessionApp({ session: { store: redisStore({ client }) } });
    const cookies = await times(50, () => logIn(app));
    for (const node of nodes) expect(await node.client.keys('sess:*')).not.toEqual([]);
    expect(await app.sessions.list('u1')).toHaveLength(50);
    await app.sessions.revokeAll('u1');
    for (const cookie of cookies) await get(app, '/private', cookie).expect(401);
  });
});
