import { pack, projectWith, run, SLOW } from '../package/project';

test(
  "the oldest redis's Sentinel client is accepted, and its replica-reading cluster is refused",
  async () => {
    const folder = await projectWith(
      await pack(),
      'express',
      'express-session',
      'redis@5.0.0',
      'connect-redis@9',
      '--legacy-peer-deps',
    );
    const open = (client) =>
      run(
        folder,
        process.execPath,
        '-p',
        `Object.keys(require('express-gatehouse/redis').redisStore({ client: require('redis').${client} })).join()`,
      );
    expect(await open("createSentinel({ name: 'm', sentinelRootNodes: [] })")).toBe(
      'get,swap,delete\n',
    );
    await expect(open('createCluster({ rootNodes: [], useReplicas: true })')).rejects.toThrow(
      'replicas',
    );
  },
  SLOW,
);
