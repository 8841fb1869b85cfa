import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createClient } from 'redis';
import { eventually, findProgram, freePort, scratchFolder, startProcess } from './servers';

export const REDIS_SERVER = findProgram('redis-server');

/** A real Redis on a free port. With `durable`, it keeps every acknowledged write across a kill. */
export async function startRedis({ durable = false, args = [] } = {}) {
  const port = await freePort();
  const cwd = scratchFolder();
  // The file outlives a killed process without fsync, for which a busy disk could miss our deadline.
  const persistence = durable ? ['--appendonly', 'yes', '--appendfsync', 'no'] : [];
  const url = `redis://127.0.0.1:${port}`;
  const clients = [];
  let server;

  const redis = {
    port,
    url,
    async start() {
      const all = [
        '--bind',
        '127.0.0.1',
        '--port',
        `${port}`,
        '--save',
        '',
        ...persistence,
        ...args,
      ];
      server = await startProcess(REDIS_SERVER, all, { cwd, ready: /Ready to accept/ });
    },
    kill: () => server.stop(),
    freeze: () => server.child.kill('SIGSTOP'),
    thaw: () => server.child.kill('SIGCONT'),
    async connect(options = {}) {
      const client = createClient({ url, ...options }).on('error', () => {});
      clients.push(client);
      return client.connect();
    },
    async close() {
      for (const client of clients) if (client.isOpen) client.destroy();
      await server.stop();
      rmSync(cwd, { recursive: true });
    },
  };
  await redis.start();
  return redis;
}

/** Three masters and no replicas. */
export async function startCluster(more = []) {
  const nodes = [];
  while (nodes.length < 3) {
    const args = ['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`, ...more];
    nodes.push(await startRedis({ args }));
  }
  const addresses = nodes.map(({ port }) => `127.0.0.1:${port}`);
  execFileSync('redis-cli', ['--cluster', 'create', ...addresses, '--cluster-yes']);
  for (const node of nodes) {
    node.client = await node.connect();
    await eventually(async () => expect(await node.client.clusterInfo()).toContain('state:ok'));
  }
  return nodes;
}

/** How often Redis has run each command since the last call. */
export async function commandCounts(client) {
  const stats = await client.info('commandstats');
  await client.configResetStat();
  const counts = [...stats.matchAll(/cmdstat_(\w+):calls=(\d+)/g)].filter(
    ([, name]) => name !== 'info',
  );
  return Object.fromEntries(counts.map(([, name, calls]) => [name, Number(calls)]));
}
