import { X509Certificate } from 'node:crypto';
import { peerDependencies } from '../../package.json';
import { emptyProject, pack, run, SLOW } from '../package/project';
import { selfSigned } from '../support/certificates';
import { INITDB, startPostgres } from '../support/postgres';
import { REDIS_SERVER, startRedis } from '../support/redis';

jest.setTimeout(SLOW);

(REDIS_SERVER ? describe : describe.skip)(
  'with the latest version of every peer, on Node 24,',
  () => {
    const certificate = new X509Certificate(selfSigned().certificate).raw.toString('base64');
    let folder, node, redis;

    beforeAll(async () => {
      folder = emptyProject();
      const latest = Object.keys(peerDependencies).map((name) => `${name}@latest`);
      // Without --prefer-offline, which would take "latest" from an old copy of the registry's answer.
      await run(folder, 'npm', 'install', '--no-audit', '--no-fund', await pack(), ...latest);
      const findNode = [
        'exec',
        '--yes',
        '--package=node@24',
        '--',
        'node',
        '-p',
        'process.execPath',
      ];
      node = (await run(folder, 'npm', ...findNode)).trim();
      redis = await startRedis();
    });
    afterAll(() => redis?.close());

    async function expectEveryPeerToWork(database) {
      const settings = JSON.stringify({ database, redisUrl: redis.url, certificate });
      expect(JSON.parse(await run(folder, node, 'every-peer.cjs', settings))).toEqual({
        commonPassword: 400,
        sessions: [1, 0],
        notes: [{ title: 'abc' }, 'Length'],
        passkeyFor: 'ada',
        qrCode: 'data:image/svg+xml',
        hasRecoveryCodes: true,
        oidcPath: '/authorize',
        samlRequest: expect.stringContaining('Destination="https://campus.example/login"'),
        explorer: 200,
        isDocumented: true,
        ownHash: '$2b$10$',
      });
    }

    test('an app that uses them all works on SQLite', () => expectEveryPeerToWork('site.sqlite'));

    (INITDB ? test : test.skip)('an app that uses them all works on PostgreSQL', async () => {
      const postgres = await startPostgres();
      try {
        await expectEveryPeerToWork(await postgres.newDatabase());
      } finally {
        await postgres.stop();
      }
    });
  },
);
