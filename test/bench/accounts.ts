import { openSqlStore } from 'express-gatehouse/accounts';
import Sqlite from 'libsql';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import path from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { startMongo } from '../support/mongodb';
import { startPostgres } from '../support/postgres';
import { startRedis } from '../support/redis';
import { scratchFolder } from '../support/servers';
import { PASSWORD } from './account-apps';
import { compare, cookiesOfUsers, measure, startServer, USERS } from './load';
import { printTable } from './report';

async function contender(label, name, options, given?) {
  const server = await startServer('./account-apps', name, { ...options, count: USERS });
  const cookies = given ?? (await cookiesOfUsers(server, { password: PASSWORD }));
  return { label, server, cookies, path: '/me', expectBody: '{"hasEmail":true}' };
}

/** Runs `work` with a contender for each row. */
async function withContenders(rowsFor, work) {
  const [redis, postgres, mongo] = [await startRedis(), await startPostgres(), await startMongo()];
  const folder = scratchFolder();
  const contenders = [];
  try {
    const sqlite = (name) => path.join(folder, `${name}.sqlite`);
    const rows = await rowsFor({
      folder,
      sqlite,
      redisUrl: redis.url,
      postgres: postgres.newDatabase,
      mongo: (name) => `${mongo.url}/${name}`,
    });
    for (const row of rows) contenders.push(await contender(...row));
    await work(contenders, folder);
  } finally {
    for (const { server } of contenders) server.stop();
    await Promise.all([redis.close(), postgres.stop(), mongo.stop()]);
    rmSync(folder, { recursive: true });
  }
}

const ours = async ({ sqlite, redisUrl, postgres, mongo }) => [
  ['accounts on SQLite', 'withAccounts', { database: sqlite('ours') }],
  [
    'accounts on SQLite, sessions on Redis',
    'withAccounts',
    { database: sqlite('ours'), redisUrl, prefix: 'r_' },
  ],
  ['accounts on PostgreSQL', 'withAccounts', { database: await postgres() }],
  ["the app's users on PostgreSQL", 'withOwnUsers', { database: await postgres() }],
  ["the app's users on MongoDB", 'withOwnUsers', { database: mongo('ours') }],
];

async function theirs({ folder, sqlite, redisUrl, postgres, mongo }) {
  // Not a dev dependency, because its optional peers clash with ours.
  const flags = ['--legacy-peer-deps', '--ignore-scripts', '--no-audit', '--prefix', folder];
  execFileSync('npm', ['install', ...flags, 'better-auth@1.7.30', 'mongodb@7']);
  return [
    ['better-auth on SQLite', { database: sqlite('theirs') }],
    ['better-auth on SQLite, sessions on Redis', { database: sqlite('other'), redisUrl }],
    ['better-auth on PostgreSQL', { database: await postgres() }],
    ['better-auth on MongoDB', { database: mongo('theirs') }],
  ].map(([label, options]) => [label, 'withBetterAuth', { ...options, folder }]);
}

export const accounts = () =>
  withContenders(
    async (places) => [...(await ours(places)), ...(await theirs(places))],
    async (contenders, folder) => {
      const floors = [];
      for (const label of ['no guard, `req` as a hash table', 'the same again (control)'])
        floors.push(await contender(label, 'floor', {}, contenders[0].cookies));
      contenders.unshift(...floors);
      await compare('A signed-in read with accounts', contenders);
      await sqliteStalls(path.join(folder, 'stalls.sqlite'));
    },
  );

/** All of our servers at once, each at a steady rate. Memory is read after a garbage collection. */
export const soak = () =>
  withContenders(ours, async (contenders) => {
    const minutes = Number(process.env.MINUTES ?? 10);
    const rows = contenders.map(({ label }) => ({ label, requests: 0, refused: 0, readings: [] }));
    for (let minute = 0; minute < minutes; minute++)
      await Promise.all(
        contenders.map(async (each, position) => {
          const { rate, refused } = await measure(
            { ...each, overallRate: 320, mayRefuse: true },
            60,
          );
          rows[position].requests += rate * 60;
          rows[position].refused += refused;
          rows[position].readings.push(await each.server.memory());
        }),
      );
    const megabytes = (readings, name) =>
      [readings[0], readings[minutes >> 1], readings.at(-1)]
        .map((each) => (each[name] / 1e6).toFixed(1))
        .join(', ');
    printTable(
      `A soak of ${minutes} minutes: memory after the first, the middle and the last`,
      ['Server', 'Requests', '503s', 'Heap, MB', 'Resident, MB'],
      rows.map(({ label, requests, refused, readings }) => [
        label,
        requests.toFixed(0),
        refused,
        megabytes(readings, 'heapUsed'),
        megabytes(readings, 'rss'),
      ]),
    );
  });

async function longestStall(work) {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  delays.enable();
  await work();
  delays.disable();
  return (delays.max / 1e6).toFixed(1);
}

async function sqliteStalls(database) {
  const store = await openSqlStore({ database });
  const other = new Sqlite(database);
  const write = (id) => store.swap('a', id, undefined, { value: '1', ttl: 60_000 });
  const oldest = other.prepare('select min(expires_at) as at from gatehouse_store');
  other.exec(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 200000)
    insert into gatehouse_store select 'a', hex(randomblob(16)), hex(randomblob(150)), 1 from n`);
  const rows = [
    ['Nothing (control)', await longestStall(() => sleep(1_000))],
    [
      'Sweeping 200,000 expired rows',
      await longestStall(async () => {
        await write('first');
        while (oldest.get().at === 1) await sleep(100);
      }),
    ],
  ];
  other.exec('begin immediate');
  rows.push([
    "A write behind another connection's lock",
    await longestStall(() => write('second').catch(() => {})),
  ]);
  other.exec('rollback');
  await store.close();
  printTable('SQLite and the event loop', ['Work', 'Longest stall, ms'], rows);
}
