import { openSqlStore } from 'express-gatehouse/accounts';
import Sqlite from 'libsql';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import path from 'node:path';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPostgres } from '../support/postgres';
import { startRedis } from '../support/redis';
import { scratchFolder } from '../support/servers';
import { MEMBER } from './account-apps';
import { compare, startServer } from './load';
import { printTable } from './report';

async function contender(label, name, options) {
  const server = await startServer('./account-apps', name, options);
  const login = await fetch(`${server.url}/auth/credentials`, {
    method: 'POST',
    body: new URLSearchParams(MEMBER),
  });
  await login.text();
  const cookie = login.headers.get('set-cookie')?.split(';')[0] ?? '';
  return {
    label,
    server,
    headers: { cookie },
    path: '/me',
    expectBody: JSON.stringify({ email: MEMBER.email }),
  };
}

export async function accounts() {
  const folder = scratchFolder();
  // Not a dev dependency, because its optional peers clash with ours.
  const flags = ['--legacy-peer-deps', '--ignore-scripts', '--no-audit', '--prefix', folder];
  execFileSync('npm', ['install', ...flags, 'better-auth@1.7.30']);
  const [redis, postgres] = [await startRedis(), await startPostgres()];
  const [sqlite, pg] = [path.join(folder, 'site.sqlite'), await postgres.newDatabase()];
  const contenders = [];
  try {
    for (const each of [
      ['no guard', 'bare'],
      ['no guard again (control)', 'bare'],
      ['accounts on SQLite', 'withAccounts', { database: sqlite }],
      [
        'accounts on SQLite, sessions on Redis',
        'withAccounts',
        { database: sqlite, redisUrl: redis.url, prefix: 'r_' },
      ],
      ['better-auth on SQLite', 'withBetterAuth', { database: sqlite, folder }],
      [
        'better-auth on SQLite, sessions on Redis',
        'withBetterAuth',
        { database: path.join(folder, 'other.sqlite'), folder, redisUrl: redis.url },
      ],
      ['accounts on PostgreSQL', 'withAccounts', { database: pg }],
      ['better-auth on PostgreSQL', 'withBetterAuth', { database: pg, folder }],
    ])
      contenders.push(await contender(...each));
    await compare('A signed-in read with accounts', contenders);
  } finally {
    for (const { server } of contenders) server.stop();
    await Promise.all([redis.close(), postgres.stop()]);
  }
  await sqliteStalls(path.join(folder, 'stalls.sqlite'));
  rmSync(folder, { recursive: true });
}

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
