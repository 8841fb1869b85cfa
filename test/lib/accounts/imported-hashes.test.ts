import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';
import { openAccounts } from 'express-gatehouse/accounts';
import { readFileSync } from 'node:fs';
import path from 'node:path';
import ts from 'typescript';
import { fakeLog, PASSWORD } from '../../support/app';
import { querySqlite, testOnOurTables } from '../../support/databases';
import { ROOT, scratchFolder } from '../../support/servers';

let accounts, database, log;
async function open(options) {
  [database, log] = [path.join(scratchFolder(), 'site.sqlite'), fakeLog()];
  accounts = await openAccounts({ database, log, timeout: '20s', ...options });
}
afterEach(() => accounts.close());
const accepts = async (password) => (await accounts.verify('ada', password)) !== undefined;
const storedHash = () =>
  querySqlite(database, 'select password_hash from gatehouse_accounts')[0].password_hash;

/** The functions of the manual's recipe. */
function recipes() {
  const [, source] = /```ts\n(import \{ pbkdf2[^]*?)```/.exec(
    readFileSync(path.join(ROOT, 'docs/passwords.md'), 'utf8'),
  );
  const exported = {};
  new Function(
    'require',
    'exports',
    ts.transpile(source, { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 }),
  )(require, exported);
  return exported;
}

testOnOurTables.each([
  // Made by Django 5.2.
  [
    'django',
    'lètmein wörds',
    'pbkdf2_sha256$20000$seasalt$vcrfde7r8Bv8bdNj/KOyihoHXLs2JSNqp8LtE4MgUVI=',
  ],
  ['django', 'lètmein wörds', 'pbkdf2_sha1$20000$seasalt$0oZCdqnEp3P8lNYINO/7DbyF8SM='],
  // From the tests of ASP.NET Core's PasswordHasher: version 3 with SHA-256 and SHA-512, and version 2.
  [
    'aspNetIdentity',
    'my password',
    'AQAAAAEAACcQAAAAEAABAgMEBQYHCAkKCwwNDg+yWU7rLgUwPZb1Itsmra7cbxw2EFpwpVFIEtP+JIuUEw==',
  ],
  [
    'aspNetIdentity',
    'my password',
    'AQAAAAIAAYagAAAAEAABAgMEBQYHCAkKCwwNDg/Q8A0WMKbtHQJQ2DHCdoEeeFBrgNlldq6vH4qX/CGqGQ==',
  ],
  [
    'aspNetIdentity',
    'my password',
    'AAABAgMEBQYHCAkKCwwNDg+ukCEMDf0yyQ29NYubggHIVY0sdEUfdyeM+E1LtH1uJg==',
  ],
])(
  "the manual's %s recipe checks a real hash, which is then upgraded (%#)",
  async (name, password, passwordHash) => {
    const verifyImportedHash = recipes()[name];
    await open({ verifyImportedHash });
    await accounts.create({ userName: 'ada', passwordHash });
    expect([await accepts('a guess'), storedHash()]).toEqual([false, passwordHash]);
    expect([await accepts(password), await accepts(password)]).toEqual([true, true]);
    expect(storedHash()).toMatch(/^\$argon2id/);
    for (let length = 0; length < passwordHash.length - 4; length++)
      expect(await verifyImportedHash(passwordHash.slice(0, length), 'a guess')).toBe(false);
  },
);

test('only true from verifyImportedHash accepts a password', async () => {
  await open({ verifyImportedHash: () => 'no' });
  await accounts.create({ userName: 'ada', passwordHash: 'md5$abc' });
  expect(await accepts(PASSWORD)).toBe(false);
});

test('a typo that bcrypt does not see never becomes the password', async () => {
  await open();
  const real = `${'é'.repeat(36)} and the rest`;
  await accounts.create({ userName: 'ada', passwordHash: await bcrypt.hash(real, 4) });
  expect([
    await accepts(`${real}x`),
    await accepts(real.slice(0, 36)),
    await accepts(real),
  ]).toEqual([true, true, true]);
});

test('a hash that was cut short, or is of another kind, is refused with the reason', async () => {
  await open();
  const create = (passwordHash) => accounts.create({ userName: 'ada', passwordHash });
  const [argon, crypt] = [await argon2.hash(PASSWORD), await bcrypt.hash(PASSWORD, 4)];
  for (const cut of [
    argon.slice(0, 60),
    argon.slice(0, -1),
    argon.slice(0, -3),
    crypt.slice(0, 50),
  ])
    await expect(create(cut)).rejects.toThrow('cut it short');
  await expect(create('pbkdf2_sha256$1$a$b')).rejects.toThrow('"verifyImportedHash"');
});

/** Past the checks of `accounts.create`, as an earlier release or a narrow column leaves it. */
async function openWithStored(hash) {
  await open();
  await accounts.create({ userName: 'ada', password: PASSWORD });
  if (globalThis.ON_USERS)
    querySqlite(`${database}.users`, `update users set passwordHash = '${hash}' returning id`);
  else
    querySqlite(database, `update gatehouse_accounts set password_hash = '${hash}' returning id`);
}

const ARGON2_START = '$argon2id$v=19$m=19456,t=2,p=1$c2l4dGVlbiBieXRlcy4uLg';

test.each([
  ['Argon2, cut to what is not Base64', `${ARGON2_START}$q83vEh`],
  ['Argon2, cut to what reads as a short digest', `${ARGON2_START}$q83vEg`],
  ['Argon2, without its digest', ARGON2_START],
  ['bcrypt, cut short', `$2b$04$${'a'.repeat(43)}`],
  ['of another kind', 'md5$abc'],
])('a stored hash that is damaged is a wrong password, and is logged: %s', async (_, hash) => {
  await openWithStored(hash);
  expect(await accepts(PASSWORD)).toBe(false);
  expect(log.error.mock.calls).toEqual([
    [expect.anything(), expect.stringContaining('is damaged')],
  ]);
});

test('a stored Argon2 hash with a digest of an unusual length still takes its password', async () => {
  await openWithStored(await argon2.hash(PASSWORD, { outputLen: 10 }));
  expect(await accepts(PASSWORD)).toBe(true);
  expect(log.error).not.toHaveBeenCalled();
});

test('a wrong password for a whole hash logs nothing', async () => {
  await openWithStored(await argon2.hash(PASSWORD));
  expect(await accepts('a guess')).toBe(false);
  expect(log.error).not.toHaveBeenCalled();
});
