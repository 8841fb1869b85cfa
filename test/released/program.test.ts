import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { selfSigned } from '../support/certificates';
import { REDIS_SERVER, startRedis } from '../support/redis';
import { describeWith } from '../support/servers';

const FOLDER = path.join(__dirname, 'program');
// Each is named after its release's commit. The other files there are only compiled.
const PROGRAMS = readdirSync(FOLDER).filter((name) => /^[\da-f]+\.ts$/.test(name));

function node(args, env = {}) {
  const { status, stdout, stderr } = spawnSync(process.execPath, args, {
    cwd: FOLDER,
    env: { ...process.env, NODE_ENV: '', ...env },
    encoding: 'utf8',
    timeout: 50_000,
  });
  return { status, output: stdout + stderr };
}

test('a program that was written against a release still compiles strictly', () => {
  expect(node([require.resolve('typescript/bin/tsc')])).toEqual({ status: 0, output: '' });
});

describeWith(REDIS_SERVER, 'redis-server')('with Redis', () => {
  let redis;
  beforeEach(async () => (redis = await startRedis()));
  afterEach(() => redis.close());

  test.each(PROGRAMS)('the program %s still runs', (program) => {
    const env = { REDIS_URL: redis.url, PROVIDER_CERTIFICATE: selfSigned().certificate };

    expect(node(['--import', 'tsx', program], env)).toEqual({
      status: 0,
      output: expect.stringContaining('Every step passed.'),
    });
  });
});
