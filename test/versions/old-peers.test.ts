import { readFileSync } from 'node:fs';
import path from 'node:path';
import { emptyProject, install, pack, projectWith, run, SLOW } from '../package/project';
import { SECRET } from '../support/app';

jest.setTimeout(SLOW);
let tarball;
beforeAll(async () => (tarball = await pack()));

const OLDEST = {
  express: '4.16.0',
  passport: '0.4.0',
  'express-session': '1.17.0',
  'class-validator': '0.13.0',
};
const specsOf = (versions) => Object.entries(versions).map((entry) => entry.join('@'));
const pnpm = (folder, ...args) =>
  run(folder, 'npm', 'exec', '--yes', '--prefer-offline', '--', 'pnpm@10', ...args);

test.each([
  ['npm', install],
  ['pnpm', (folder, ...packages) => pnpm(folder, 'add', '--prefer-offline', ...packages)],
])(
  '%s adds it to an app with the oldest peers, where login and validation work',
  async (_, add) => {
    const folder = emptyProject();
    await add(folder, '--save-exact', ...specsOf(OLDEST));
    await add(folder, tarball);

    for (const [name, version] of Object.entries(OLDEST)) {
      const manifest = readFileSync(
        path.join(folder, 'node_modules', name, 'package.json'),
        'utf8',
      );
      expect(JSON.parse(manifest)).toMatchObject({ name, version });
    }
    expect(await run(folder, process.execPath, 'use.cjs')).toBe(
      'Unauthorized {"count":1} Int string\n',
    );
  },
);

describe('beside a peer that is too old', () => {
  const SET_UP_EACH_PART = `
    const { errorHandler, jwtBearer, parseBody, sessionAuth, validate } = require('express-gatehouse');
    const secret = '${SECRET}';
    class Count {}
    require('class-validator').IsInt()(Count.prototype, 'count');
    const parts = {
      errorHandler: () => errorHandler(),
      jwtBearer: () => jwtBearer({ secret, issuer: 'a', audience: 'b' }),
      parseBody: () => parseBody(),
      sessionAuth: () => sessionAuth({ secret }),
      validate: () => validate(Count),
    };
    const failures = {};
    for (const [name, setUp] of Object.entries(parts)) {
      try { setUp(); } catch (error) { failures[name] = error.message; }
    }
    JSON.stringify(failures);`;
  let folder;
  beforeAll(async () => (folder = await projectWith(tarball, ...specsOf(OLDEST))));

  test.each([
    ['express-session', '1.15', 'sessionAuth', 'express-session@latest'],
    ['passport', '0.5.0', 'sessionAuth', 'passport@latest'],
    ['class-validator', '0.12', 'validate', 'class-validator@latest'],
    ['express', '4.15', 'parseBody', 'express@4'],
  ])('%s %s stops only %s, which names the upgrade', async (name, version, part, upgrade) => {
    await install(folder, ...specsOf({ ...OLDEST, [name]: version }));
    expect(JSON.parse(await run(folder, process.execPath, '-p', SET_UP_EACH_PART))).toEqual({
      [part]: expect.stringContaining(`Run: npm install ${upgrade}`),
    });
  });
});
