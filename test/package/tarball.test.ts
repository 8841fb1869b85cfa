import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import request from 'supertest';
import { NAVIGATION, SCRIPT } from '../support/app';
import { freePort, ROOT, startNode } from '../support/servers';
import { pack, projectWith, run, SLOW, spellOutMiddlewares } from './project';

jest.setTimeout(SLOW);
let tarball;
beforeAll(async () => (tarball = await pack()));

test('publint and arethetypeswrong are clean', async () => {
  expect(await run(ROOT, 'npx', 'publint', 'run', tarball, '--strict')).toContain('All good');
  expect(await run(ROOT, 'npx', 'attw', tarball)).toContain('No problems found');
});

test('an app with an older connect-redis can install it, and is told to upgrade only if it uses the store', async () => {
  const folder = await projectWith(tarball, 'connect-redis@7', 'redis@5');
  expect(await run(folder, process.execPath, 'use.cjs')).toMatch(/^Unauthorized/);
  const useStore =
    "require('express-gatehouse/redis').redisStore({ client: require('redis').createClient() })";
  await expect(run(folder, process.execPath, '-e', useStore)).rejects.toThrow(
    'npm install connect-redis@9',
  );
});

describe.each([
  ['Express 5', ['express@5']],
  ['Express 4', ['express@4', '@types/express@4']],
])('installed beside %s and no optional peer', (_, packages) => {
  let folder;
  const node = (...args) => run(folder, process.execPath, ...args);
  beforeAll(async () => (folder = await projectWith(tarball, 'zod', ...packages)));

  test('it works from CommonJS', async () =>
    expect(await node('use.cjs')).toBe('Unauthorized {"count":1} Int string\n'));

  test('its names import from ESM', async () =>
    expect(await node('use.mjs')).toMatch(/^\d\d names/));

  test.each(['node20', 'preserve'])(
    'strict TypeScript infers the types and refuses misuse (module %s)',
    async (module) => {
      const flags = [
        '--noEmit',
        '--strict',
        '--experimentalDecorators',
        '--target',
        'es2022',
        '--module',
        module,
      ];
      expect(
        await node(path.join(ROOT, 'node_modules/typescript/bin/tsc'), ...flags, 'types.ts'),
      ).toBe('');
    },
  );

  test.each([
    ['a route knows its user and its input, and typed handlers still mount', 'route-types.ts'],
    ["code written for passport-jwt's types compiles", 'passport-jwt-types.ts'],
    ['/errors and /validation leave the type of req.user to the app', 'own-user.ts'],
    ["accounts on the app's users keep the type of its rows", 'own-users.ts'],
    ['a feature adds its texts and its mail to the types', 'mailed-login.ts'],
    ['an app declares the type of its claims', 'claims.ts'],
    ['every middleware mounts beside an ordinary handler', 'beside-handlers.ts'],
  ])('in strict TypeScript, %s', async (_, file) => {
    if (file === 'beside-handlers.ts') expect(spellOutMiddlewares(folder)).toContain('apiDocs');
    const tsc = path.join(ROOT, 'node_modules/typescript/bin/tsc');
    const flags = '--noEmit --strict --experimentalDecorators --target es2022 --module node20';
    expect(await node(tsc, ...flags.split(' '), file)).toBe('');
  });

  test('importing the root loads no other package', async () => {
    const script = "require('express-gatehouse'); JSON.stringify(Object.keys(require.cache))";
    const files = JSON.parse(await node('-p', script));
    const packages = files.map((file) => file.split('node_modules').at(-1).split(path.sep)[1]);
    expect([...new Set(packages)]).toEqual(['express-gatehouse']);
  });

  test('an entry point whose peers are missing says what to install', async () => {
    await expect(node('-e', "require('express-gatehouse/accounts')")).rejects.toThrow(
      /npm install kysely@0\.28 .*otpauth/,
    );
  });

  test("the README's first program is a working app", async () => {
    const [, program] = /```js\n([^]*?)```/.exec(
      readFileSync(path.join(ROOT, 'README.md'), 'utf8'),
    );
    writeFileSync(path.join(folder, 'app.mjs'), program);
    const PORT = `${await freePort()}`;
    const app = await startNode(['app.mjs'], { cwd: folder, env: { PORT, NODE_ENV: '' } });
    const browser = request.agent(`http://localhost:${PORT}`);
    try {
      await browser.get('/').set(SCRIPT).expect(999);
      await browser
        .get('/')
        .set(NAVIGATION)
        .redirects(1)
        .expect(200, /name="password"/);
      await browser
        .post('/auth/credentials')
        .set(NAVIGATION)
        .type('form')
        .send({ username: 'demo', password: 'demo' })
        .expect('Location', '/');
      await browser.get('/').expect(200, /demo/);
    } finally {
      await app.stop();
    }
  });
});
