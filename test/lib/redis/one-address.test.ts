import { redisStore } from 'express-gatehouse/redis';
import { checkStore } from 'express-gatehouse/testing';
import { Redis } from 'ioredis';
import { get, logIn, sessionApp } from '../../support/app';
import { REDIS_SERVER, startRedis } from '../../support/redis';
import { describeWith, eventually, freePort, times } from '../../support/servers';

// As ElastiCache Serverless is: one node has all slots, and still refuses a command that spans two.
describeWith(REDIS_SERVER, 'redis-server')('a cluster behind one address', () => {
  let redis, client, other;
  beforeAll(async () => {
    redis = await startRedis({
      args: ['--cluster-enabled', 'yes', '--cluster-port', `${await freePort()}`],
    });
    [client, other] = [await redis.connect(), new Redis(redis.url)];
    await client.sendCommand(['CLUSTER', 'ADDSLOTSRANGE', '0', '16383']);
    await eventually(async () => expect(await client.clusterInfo()).toContain('state:ok'));
  });
  afterAll(() => (other.disconnect(), redis.close()));

  test.each([
    ['redis', () => client],
    ['ioredis', () => other],
  ])('works with a plain %s client, from the first request on', async (_, clientOf) => {
    await expect(client.mGet(['a', 'b'])).rejects.toThrow('CROSSSLOT');
    const store = redisStore({ client: clientOf(), timeout: '20s' });
    const app = sessionApp({ session: { store } });
    const cookies = await times(5, () => logIn(app));
    await times(5, (n) => get(app, '/private', cookies[n]).expect(200));
    await checkStore(store);
  });
});
