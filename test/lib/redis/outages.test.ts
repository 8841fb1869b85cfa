import { apiKey, tokenIssuer } from 'express-gatehouse';
import { redisStore } from 'express-gatehouse/redis';
import Ioredis from 'ioredis';
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { createClient, createCluster, createSentinel } from 'redis';
import { cookieOf, get, JWT, logIn, post, postLogin, sessionApp } from '../../support/app';
import { REDIS_SERVER, startCluster, startRedis } from '../../support/redis';
import { startRelay } from '../../support/relay';
import {
  describeWith,
  eventually,
  freePort,
  scratchFolder,
  startProcess,
  times,
} from '../../support/servers';

const PATIENCE = 40_000;
const endings = [];
const untilTestEnds = (thing, end = () => thing.close()) => (endings.push(end), thing);
afterEach(async () => {
  for (const end of endings.splice(0).reverse()) await end();
});

const server = async (...args) =>
  untilTestEnds(await startRedis({ args: ['--repl-diskless-sync-delay', '0', ...args] }));
const siteOn = (client, routes) =>
  sessionApp({ session: { store: redisStore({ client }) }, routes });

async function opened(client) {
  untilTestEnds(
    client.on('error', () => {}),
    () => (client.destroy ? client.isOpen && client.destroy() : client.disconnect()),
  );
  await client.connect();
  return client;
}

async function masterAndReplica() {
  const master = await server();
  const replica = await server('--replicaof', '127.0.0.1', `${master.port}`);
  const [old, next] = [await master.connect(), await replica.connect()];
  await eventually(async () =>
    expect(await next.info('replication')).toContain('master_link_status:up'),
  );
  const replicated = () =>
    eventually(async () => expect(await next.keys('sess:*')).toHaveLength(1));
  return { master, replica, old, next, replicated };
}

const CLIENTS = {
  redis: {
    cluster: (port) => createCluster({ rootNodes: [{ url: `redis://127.0.0.1:${port}` }] }),
    at: (port, login) => createClient({ socket: { host: '127.0.0.1', port }, ...login }),
    bySentinel: (port) =>
      createSentinel({ name: 'main', sentinelRootNodes: [{ host: '127.0.0.1', port }] }),
  },
  ioredis: {
    cluster: (port) => new Ioredis.Cluster([{ host: '127.0.0.1', port }], { lazyConnect: true }),
    at: (port, login) =>
      new Ioredis({
        host: '127.0.0.1',
        port,
        lazyConnect: true,
        enableReadyCheck: !login,
        ...login,
      }),
    bySentinel: (port) =>
      new Ioredis({ name: 'main', sentinels: [{ host: '127.0.0.1', port }], lazyConnect: true }),
  },
};

describeWith(REDIS_SERVER, 'redis-server').each(Object.keys(CLIENTS))('with %s', (library) => {
  const { at, bySentinel, cluster } = CLIENTS[library];

  test('a logout works again after a failover behind one address', async () => {
    const { master, replica, old, next, replicated } = await masterAndReplica();
    const relay = untilTestEnds(await startRelay(master.port));
    const app = siteOn(await opened(at(relay.port)));
    const cookie = await logIn(app);
    await replicated();
    await next.sendCommand(['REPLICAOF', 'NO', 'ONE']);
    await old.sendCommand(['REPLICAOF', '127.0.0.1', `${replica.port}`]);
    relay.target = replica.port;
    await post(app, '/auth/logout', cookie).expect(503);
    await eventually(() => post(app, '/auth/logout', cookie).expect(204), PATIENCE);
    await get(app, '/private', cookie).expect(401);
  });

  test("a connection that goes silent is replaced, in its database, and the app's command is not repeated", async () => {
    const relay = untilTestEnds(await startRelay((await server()).port));
    const client = await opened(at(relay.port));
    await client.select(3);
    const app = siteOn(client);
    const cookie = await logIn(app);
    relay.dropAnswers();
    const counting = client.incr('visits').catch(() => 'failed');
    await get(app, '/private', cookie).expect(503);
    await eventually(() => get(app, '/private', cookie).expect(200), PATIENCE);
    expect([await counting, await client.get('visits')]).toEqual(['failed', '1']);
  });

  test("a cluster's new master is found while the old one is frozen", async () => {
    const nodes = (await startCluster(['--cluster-node-timeout', '2000'])).map((node) =>
      untilTestEnds(node),
    );
    const spare = await server(
      '--cluster-enabled',
      'yes',
      '--cluster-port',
      `${await freePort()}`,
      '--cluster-node-timeout',
      '2000',
    );
    const [admin, frozen] = [await spare.connect(), nodes[1]];
    const [id, , busPort] = /^(\w+) \S+?:(\d+)@(\d+).*myself/m
      .exec(await frozen.client.clusterNodes())
      .slice(1);
    await admin.sendCommand(['CLUSTER', 'MEET', '127.0.0.1', `${frozen.port}`, busPort]);
    await eventually(() => admin.sendCommand(['CLUSTER', 'REPLICATE', id]));
    for (const { client } of nodes)
      await eventually(
        async () => expect(await client.clusterNodes()).toContain('slave'),
        PATIENCE,
      );
    await eventually(async () =>
      expect(await admin.info('replication')).toContain('master_link_status:up'),
    );

    const store = redisStore({ client: await opened(cluster(nodes[0].port)) });
    const deleteAll = () => times(12, (n) => store.delete('a', `${n}`));
    await deleteAll();
    frozen.freeze();
    await expect(deleteAll()).rejects.toMatchObject({ status: 503 });
    await eventually(deleteAll, PATIENCE);
  }, 120_000);

  test('a write whose answer is lost is not applied twice', async () => {
    const redis = await server();
    const [relay, direct] = [untilTestEnds(await startRelay(redis.port)), await redis.connect()];
    const store = redisStore({ client: await opened(at(relay.port)), timeout: '20s' });
    relay.dropAnswers();
    const outcome = store
      .swap('sessions', 'a', undefined, { value: '1', ttl: 60_000 })
      .catch(({ status }) => status);
    await eventually(async () => expect(await direct.get('sess:a')).toBe('1'));
    relay.cut();
    // Not `false`, on which the caller would make its change again.
    expect(await outcome).toBe(503);
  });

  test('a session survives a Sentinel failover, and can then be ended', async () => {
    const { master, replicated } = await masterAndReplica();
    const [port, cwd] = [await freePort(), scratchFolder()];
    const lines = [
      `port ${port}`,
      'bind 127.0.0.1',
      `sentinel monitor main 127.0.0.1 ${master.port} 1`,
      'sentinel down-after-milliseconds main 2000',
      'sentinel failover-timeout main 4000',
    ];
    writeFileSync(path.join(cwd, 'conf'), lines.join('\n'));
    const sentinel = await startProcess(REDIS_SERVER, ['conf', '--sentinel'], {
      cwd,
      ready: /\+slave/,
    });
    untilTestEnds(sentinel, sentinel.stop);
    const app = siteOn(await opened(bySentinel(port)));
    const cookie = await logIn(app);
    await replicated();
    await master.kill();
    await eventually(() => get(app, '/private', cookie).expect(200), PATIENCE);
    await eventually(() => post(app, '/auth/logout', cookie).expect(204), PATIENCE);
    await get(app, '/private', cookie).expect(401);
  }, 120_000);

  test('when Redis is full nobody can log in, but every kind of revocation works', async () => {
    const redis = await server('--maxmemory-policy', 'noeviction');
    const client = await opened(at(redis.port));
    const store = redisStore({ client });
    const [tokens, keys] = [tokenIssuer({ ...JWT, store }), apiKey({ store })];
    const app = siteOn(client, { tokens });
    const [first, second, third] = [
      await postLogin(app),
      await postLogin(app),
      await postLogin(app),
    ];
    const [{ id }] = [await keys.issue('u1'), await keys.issue('u1')];
    await (await redis.connect()).configSet('maxmemory', '1');

    await postLogin(app).expect(503);
    await post(app, '/auth/logout', cookieOf(first)).expect(204);
    expect(await tokens.revoke(second.body.refreshToken)).toBe(true);
    expect(await keys.revoke('u1', id)).toBe(true);
    await app.sessions.revokeAll('u1');
    await app.sessions.revokeAll('somebody who never logged in');
    for (const login of [first, second, third]) {
      await get(app, '/private', cookieOf(login)).expect(401);
      await expect(tokens.refresh(login.body.refreshToken)).rejects.toMatchObject({ status: 401 });
    }
  });

  test.each([
    ['EVAL', '~* +@all -eval', "'eval'"],
    ['SET', '~* +@all -set', "can't run this command"],
    ['our keys', '~sess:* +@all', 'keys'],
  ])('an ACL without %s is named in the log, with rules that work', async (_, rules, named) => {
    const warn = untilTestEnds(
      jest.spyOn(console, 'warn').mockImplementation(() => {}),
      () => warn.mockRestore(),
    );
    const redis = await server();
    const admin = await redis.connect();
    const allow = (text) =>
      admin.sendCommand([
        'ACL',
        'SETUSER',
        'app',
        'resetkeys',
        '-@all',
        'on',
        '>pass',
        ...text.split(' '),
      ]);
    await allow(rules);
    const app = siteOn(await opened(at(redis.port, { username: 'app', password: 'pass' })));
    await postLogin(app).expect(503);
    const { message } = app.log.error.mock.calls[0][0].err.cause;
    expect(message).toContain(named);
    await allow(message.split('needs: ')[1]);
    await post(app, '/auth/logout', await logIn(app)).expect(204);
  });
});
