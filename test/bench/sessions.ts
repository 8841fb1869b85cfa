import { startRedis } from '../support/redis';
import { compare, cookiesOfUsers, startServer } from './load';
import { orderWith } from './order';

async function signedIn(label, name, options) {
  const server = await startServer('./session-apps', name, options);
  return { label, server, cookies: await cookiesOfUsers(server) };
}

export async function sessions() {
  const redis = await startRedis();
  const redisUrl = redis.url;
  const [contenders, others] = [[], []];
  try {
    contenders.push(
      await signedIn('express-session, connect-redis, Passport', 'plain', { redisUrl }),
      await signedIn('the same again (control)', 'plain', { redisUrl }),
      await signedIn('the same with `disableTouch`', 'plain', { redisUrl, disableTouch: true }),
      await signedIn('express-gatehouse', 'gatehouse', { redisUrl }),
    );
    await compare(
      'A signed-in read on Redis',
      contenders.map((each) => ({ ...each, path: '/me', expectBody: '{"plan":"free"}' })),
    );
    const unguarded = async (label, name) => {
      const server = await startServer('./session-apps', name);
      others.push(server);
      return { label, server, cookies: contenders.at(-1).cookies };
    };
    await compare(
      'A signed-in read, against the floor',
      [
        await unguarded('no guard, `req` as a hash table', 'floor'),
        await unguarded('the same again (control)', 'floor'),
        await unguarded('no guard', 'bare'),
        contenders.at(-1),
      ].map((each) => ({ ...each, path: '/me', expectBody: '{"plan":"free"}' })),
    );
    await compare(
      'Session, guard and validation together',
      contenders.map((each) => ({
        ...each,
        method: 'POST',
        path: '/orders',
        headers: { 'content-type': 'application/json' },
        body: JSON.stringify(orderWith(10)),
        expectBody: '{"lines":10}',
      })),
    );
  } finally {
    for (const server of [...others, ...contenders.map((each) => each.server)]) server.stop();
    await redis.close();
  }
}
