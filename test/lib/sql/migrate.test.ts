import { openAccounts, openSqlStore } from 'express-gatehouse/accounts';
import Sqlite from 'libsql';
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { bin } from '../../../package.json';
import { describeEachDatabase } from '../../support/databases';
import { ROOT, scratchFolder } from '../../support/servers';
import { sql as SCHEMA_1 } from '../stored-data-v1.json';

const command = async (...args) =>
  (
    await promisify(execFile)(process.execPath, [
      path.join(ROOT, bin['express-gatehouse']),
      ...args,
    ])
  ).stdout;

async function works(options) {
  const accounts = await openAccounts({ timeout: '20s', ...options });
  const { id } = await accounts.create({ userName: 'ada', roles: 'admin' });
  await accounts.setEmail(id, 'ada@example.com');
  expect(await accounts.findByName('ada@example.com')).toMatchObject({ id, roles: ['admin'] });
  await accounts.close();
}

describeEachDatabase(({ fresh, query, server }) => {
  let database;
  beforeEach(
    async () => (database = server ? await fresh() : path.join(scratchFolder(), 'site.sqlite')),
  );
  const runScript = (text) =>
    server ? query(database, text) : void new Sqlite(database).exec(text);
  const tables = async () =>
    (
      await query(
        database,
        server
          ? "select tablename as name from pg_tables where schemaname = 'public'"
          : "select name from sqlite_master where type = 'table'",
      )
    ).map(({ name }) => name);
  const withSchema1 = () =>
    runScript(`${SCHEMA_1.filter((each) => /^create/i.test(each)).join(';')}; insert into gatehouse_schema values (1);
      insert into gatehouse_accounts values ('o''1', 'kim', 'kim', 'o''kim@maıl.example', 'o''kim@mail.example', 1, null, null, 's', 0, null, null, null, 0, 0)`);

  test('openSqlStore makes only its table, and accounts can be added later', async () => {
    const store = await openSqlStore({ database, timeout: '20s' });
    await store.swap('a', 'b', undefined, { value: 'kept', ttl: 60_000 });
    expect(await tables()).toEqual(['gatehouse_store']);
    await works({ database });
    expect(await store.get('a', 'b')).toBe('kept');
    await store.close();
  });

  test('tables that a later release has only added to are accepted', async () => {
    await command('migrate', database);
    await runScript(`alter table gatehouse_accounts add column later integer not null default 0;
      create table gatehouse_later (id text); insert into gatehouse_schema values (49)`);
    await works({ database, migrate: false });
    await runScript('insert into gatehouse_schema values (50)');
    await expect(openSqlStore({ database })).rejects.toThrow('schema version 50');
  });

  test('migrate: false refuses old tables, changes nothing, and names the command, which mends that', async () => {
    await withSchema1();
    await expect(openAccounts({ database, migrate: false })).rejects.toThrow(
      /npx express-gatehouse migrate <database>$/,
    );
    expect(await tables()).not.toContain('gatehouse_passkeys');
    expect(await command('migrate', database)).toMatch(/Step 1 of \d+: alter table[^]*up to date/);
    await works({ database, migrate: false });
  });

  test('the command takes the prefix, and can make the store alone', async () => {
    const options = { database, prefix: 'shop_', migrate: false };
    await expect(openSqlStore(options)).rejects.toThrow(
      'migrate <database> --prefix shop_ --store-only',
    );
    await command('migrate', database, '--prefix', 'shop_', '--store-only');
    await (await openSqlStore(options)).close();
    expect(await tables()).toEqual(['shop_gatehouse_store']);
  });

  test('--sql prints statements that make the tables, and makes none itself', async () => {
    const script = await command('migrate', database, '--sql', '--prefix', 'shop_');
    expect(server ? (await tables()).length > 0 : existsSync(database)).toBe(false);
    await runScript(script);
    await works({ database, prefix: 'shop_', migrate: false });
    expect(await command('migrate', database, '--sql', '--prefix', 'shop_')).toBe(
      '-- The tables are up to date.\n',
    );
  });

  test('--sql includes what depends on the data', async () => {
    await withSchema1();
    await runScript(await command('migrate', database, '--sql'));
    const accounts = await openAccounts({ database, migrate: false, timeout: '20s' });
    const found = [
      await accounts.findByName("o'kim@maıl.example"),
      await accounts.findByName("o'kim@mail.example"),
    ];
    await accounts.close();
    expect(found).toMatchObject([{ userName: 'kim' }, undefined]);
  });
});

test.each([
  [[], 'Usage:'],
  [['migrate'], 'Usage:'],
  [['migrate', ''], 'Usage:'],
  [['migrate', 'mysql://user:hunter2@db/site', '--sql'], 'a postgres:// URL'],
  [['migrate', 'a.sqlite', '--slq'], "Unknown option '--slq'"],
  [['migrate', 'postgres://user:hunter2@127.0.0.1:1/site'], 'PostgreSQL cannot be opened'],
])('the command fails for %j, and says why without the password', async (args, message) => {
  const { code, stderr } = await command(...args).catch((error) => error);
  expect([code, stderr.includes('hunter2')]).toEqual([1, false]);
  expect(stderr).toContain(message);
});

test("migrate: false does not take another database's URL for a file, and quote it", () =>
  expect(
    openSqlStore({ database: 'mysql://user:hunter2@db/site', migrate: false }),
  ).rejects.toThrow(/^(?!.*hunter2).*postgres:/));
