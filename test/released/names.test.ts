import { spawnSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { ROOT, scratchFolder } from '../support/servers';

test('the API check fails and names what was released and is gone, even with a fresh report', () => {
  const copy = scratchFolder();
  for (const name of ['package.json', 'dist', 'scripts', 'docs/api-report.md'])
    cpSync(path.join(ROOT, name), path.join(copy, name), { recursive: true });
  symlinkSync(path.join(ROOT, 'node_modules'), path.join(copy, 'node_modules'), 'junction');
  const edit = (name, change) =>
    writeFileSync(path.join(copy, name), change(readFileSync(path.join(copy, name), 'utf8')));
  const api = (...args) =>
    spawnSync(process.execPath, ['scripts/api-report.js', ...args], {
      cwd: copy,
      encoding: 'utf8',
    });

  edit('package.json', (text) => text.replace('"./saml"', '"./renamed"'));
  edit('dist/middleware/index.js', (text) => text.replaceAll('ArgumentException', 'Renamed'));
  edit('dist/lib/tokens/issuer-options.d.ts', (text) =>
    text.replace('user: AppUser', 'user: object'),
  );
  for (const name of readdirSync(path.join(copy, 'dist'), { recursive: true })) {
    if (name.endsWith('.d.ts'))
      edit(`dist/${name}`, (text) =>
        text.replace(/\b(ignoreActivity|conflict|keepOnLogin|staleFor|cognito)\b/g, '$1Renamed'),
      );
  }
  expect(api().status).toBe(0);
  const { status, stderr } = api('--check');

  expect(status).toBe(1);
  expect(stderr).not.toContain('is stale');
  expect(stderr.split(/\n */)).toEqual(
    expect.arrayContaining([
      'express-gatehouse/saml',
      'express-gatehouse ignoreActivity',
      'express-gatehouse ArgumentException',
      'express-gatehouse HttpError.conflict',
      'express-gatehouse gatehouse(0).keepOnLogin',
      'express-gatehouse jwtBearer(0).jwks.staleFor',
      'express-gatehouse jwtBearer(0).preset = cognito',
      'express-gatehouse type TokenIssuer.issue(0).roles',
    ]),
  );
  expect(stderr).not.toContain('idleTimeout');
});
