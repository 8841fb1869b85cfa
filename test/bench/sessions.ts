import { startRedis } from '../support/redis';
import { compare, startServer } from './load';
import { orderWith } from './order';

export async function signedIn(label, name, options) {
  const server = await startServer('./session-apps', name, options);
  const body = new URLSearchParams({ username: 'member', password: 'any' });
  const login = await fetch(`${server.url}/auth/credentials`, { method: 'POST', body });
  await login.text();
  return { label, server, headers: { cookie: login.headers.get('set-cookie').split(';')[0] } };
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
      contenders.map((each) => ({ ...each, path: '/me', expectBody: '{"id":"u1"}' })),
    );
    const unguarded = async (label, name) => {
      const server = await startServer('./session-apps', name);
      others.push(server);
      return { label, server, headers: contenders.at(-1).headers };
    };
    await compare(
      'A signed-in read, against the floor',
      [
        await unguarded('no guard, `req` as a hash table', 'floor'),
        await unguarded('the same again (control)', 'floor'),
        await unguarded('no guard', 'bare'),
        contenders.at(-1),
      ].map((each) => ({ ...each, path: '/me', expectBody: '{"id":"u1"}' })),
    );
    await compare(
      'Session, guard and validation together',
      contenders.map((each) => ({
        ...each,
        method: 'POST',
        path: '/orders',
        headers: { ...each.headers, 'content-type': 'application/json' },
        body: JSON.stringify(orderWith(10)),
        expectBody: '{"lines":10}',
      })),
    );
  } finally {
    for (const server of [...others, ...contenders.map((each) => each.server)]) server.stop();
    await redis.close();
  }
}
