import assert from 'node:assert';
import { startRedis } from '../support/redis';
import { cookiesOfUsers, startServer } from './load';
import { median, printTable } from './report';

const SIZES = [100_000, 100_000, 1_000_000];
const ROUNDS = 500;
const BATCH = 50_000;

// Copies of one real session and its user's list, each under its own id and user.
const FILL = `for n = tonumber(ARGV[1]), tonumber(ARGV[2]) do
  local id = string.format('%032d', n)
  redis.call('SET', 'sess:' .. id, ARGV[3], 'EX', 3600)
  redis.call('SET', 'gatehouse:sess:user-sessions:user' .. n, ARGV[4], 'EX', 3600)
end`;

async function filled(size) {
  const redis = await startRedis();
  const client = await redis.connect();
  const server = await startServer('./session-apps', 'gatehouse', { redisUrl: redis.url });
  const [cookie] = await cookiesOfUsers(server, { username: 'member' }, 1);
  const headers = { cookie };
  const [[session], [list]] = await Promise.all(
    ['sess:*', 'gatehouse:sess:user-sessions:*'].map(async (pattern) =>
      client.mGet(await client.keys(pattern)),
    ),
  );
  for (let first = 0; first < size; first += BATCH) {
    await client.eval(FILL, { arguments: [`${first}`, `${first + BATCH - 1}`, session, list] });
  }
  const bytes = Number(/used_memory:(\d+)/.exec(await client.info('memory'))[1]) / size;
  return { size, redis, server, headers, bytes, reads: [], revocations: [] };
}

async function timed(url, init, status) {
  const start = performance.now();
  const response = await fetch(url, init);
  await response.text();
  assert.equal(response.status, status);
  return (performance.now() - start) * 1000;
}

export async function scale() {
  const sites = [];
  try {
    for (const size of SIZES) sites.push(await filled(size));
    for (let round = 0; round < ROUNDS; round++) {
      for (const {
        server: { url },
        headers,
        reads,
        revocations,
      } of sites) {
        await timed(
          `${url}/auth/credentials`,
          { method: 'POST', body: new URLSearchParams({ username: 'member', password: 'any' }) },
          200,
        );
        reads.push(await timed(`${url}/me`, { headers }, 200));
        revocations.push(await timed(`${url}/auth/sessions`, { method: 'DELETE', headers }, 204));
      }
    }
    printTable(
      'Latency by the number of stored sessions, in µs',
      ['Sessions', 'A request', 'Log out everywhere', 'Redis bytes/session'],
      sites.map(({ size, reads, revocations, bytes }, position) => [
        size.toLocaleString('en') + (position === 1 ? ' (control)' : ''),
        ...[median(reads), median(revocations), bytes].map((value) => value.toFixed(0)),
      ]),
    );
  } finally {
    await Promise.all(sites.map(({ server, redis }) => (server.stop(), redis.close())));
  }
}
