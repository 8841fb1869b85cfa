import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { run } from '../package/project';
import { SECRET } from '../support/app';
import { ROOT, scratchFolder } from '../support/servers';

const SESSIONS = `require('express-gatehouse').sessionAuth({ secret: '${SECRET}' })`;
const ACCOUNTS = "require('express-gatehouse/accounts')";
const REDIS =
  "require('express-gatehouse/redis').redisStore({ client: require('redis').createClient() })";
const IMPORT_ONLY = { type: 'module', exports: { import: './index.js' } };

/** Runs `setUp` in an app where these peers are stand-ins with this manifest, or missing. Gives the error's message. */
async function messageWith(peers, manifest, setUp) {
  const names = [peers].flat();
  const folder = scratchFolder();
  const installed = (...parts) => path.join(folder, 'node_modules', ...parts);
  for (const part of ['package.json', 'dist'])
    cpSync(path.join(ROOT, part), installed('express-gatehouse', part), { recursive: true });
  for (const other of readdirSync(path.join(ROOT, 'node_modules')))
    if (!names.includes(other))
      symlinkSync(path.join(ROOT, 'node_modules', other), installed(other));
  for (const name of manifest ? names : []) {
    mkdirSync(installed(name));
    writeFileSync(installed(name, 'package.json'), JSON.stringify({ name, ...manifest }));
    writeFileSync(installed(name, 'index.js'), "throw new Error('no such function');");
  }
  const program = `(async () => ${setUp})().then(() => 'works', (error) => error.message).then(console.log)`;
  return (await run(folder, process.execPath, '-e', program)).trim();
}

test.each([
  ['import-only', { version: '11.0.0', ...IMPORT_ONLY }],
  ['not installed', undefined],
])('redisStore works where connect-redis is %s', async (_, manifest) =>
  expect(await messageWith('connect-redis', manifest, REDIS)).toBe('works'),
);

test.each([
  ['is missing', 'passport', undefined, SESSIONS, /passport is not installed\. Run: npm install/],
  [
    'is too old',
    'express-session',
    { version: '1.9.3' },
    SESSIONS,
    /express-session 1\.9\.3 is too old \(1\.17 or later is needed\)/,
  ],
  [
    'is broken',
    'passport',
    { version: '0.5.0' },
    SESSIONS,
    /0\.5\.0 is known to be broken.*req\.login/,
  ],
  [
    'needs a newer Node',
    'kysely',
    { version: '0.99.0', engines: { node: '>=99.1' } },
    ACCOUNTS,
    /kysely 0\.99\.0 is installed, but needs Node 99\.1 or later.*npm install kysely@0\.28/,
  ],
  [
    'fails as it loads',
    'otpauth',
    { version: '9.0.0', engines: { node: '>= 8' } },
    ACCOUNTS,
    /otpauth 9\.0\.0 is installed, but cannot be loaded\..*no such function/,
  ],
  [
    'is import-only',
    'passport',
    { version: '9.0.0', ...IMPORT_ONLY },
    SESSIONS,
    /passport 9\.0\.0 is installed, but cannot be loaded\..*"exports"/,
  ],
])('the message says so when a peer %s', async (_, name, manifest, setUp, message) =>
  expect(await messageWith(name, manifest, setUp)).toMatch(message),
);

test('gatehouse names all the peers that are too old at once', async () => {
  const setUp = `require('express-gatehouse').gatehouse({ secret: '${SECRET}', verify() {} })`;
  expect(await messageWith(['express', 'passport'], { version: '0.3.2' }, setUp)).toMatch(
    /^gatehouse: express .+; passport .+ Run: npm install express@4 passport@latest$/,
  );
});

test.each(['kysely', 'libsql'])("accounts on the app's users open without %s", async (name) => {
  const users = '{ findById() {}, findByEmail() {}, update() {} }';
  const options = `{ users: ${users}, store: require('express-gatehouse').memoryStore(), passwords: { format: 'argon2' } }`;
  const setUp = `${ACCOUNTS}.openAccounts(${options})`;
  expect(await messageWith(name, undefined, setUp)).toBe('works');
});
