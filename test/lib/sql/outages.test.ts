import { gatehouse, tokenIssuer } from 'express-gatehouse';
import { openAccounts, openSqlStore } from 'express-gatehouse/accounts';
import Sqlite from 'libsql';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fakeClock, appWith, get, HOUR, JWT, logIn, SECRET, verify } from '../../support/app';
import { selfSigned } from '../../support/certificates';
import { querySqlite } from '../../support/databases';
import { PGBOUNCER, startPgbouncer } from '../../support/pgbouncer';
import { INITDB, queryPostgres, startPostgres } from '../../support/postgres';
import { startRelay } from '../../support/relay';
import { describeWith, eventually, scratchFolder, startNode, times } from '../../support/servers';
import { Client, Pool, types } from 'pg';

const entry = (value) => ({ value, ttl: 60_000 });
const opened = [];
const closedLater = (thing) => (opened.push(thing), thing);
const closeAll = () => Promise.all(opened.splice(0).map((each) => each.close()));
const open = async (database, options) =>
  closedLater(await openSqlStore({ database, timeout: '20s', ...options }));

describe('SQLite', () => {
  let database;
  beforeEach(() => void (database = path.join(scratchFolder(), 'site.sqlite')));
  afterEach(closeAll);

  function lock() {
    const other = new Sqlite(database);
    other.exec('pragma busy_timeout = 20000; begin immediate');
    return () => (other.exec('rollback'), other.close());
  }

  test('while another connection holds the write lock, reads go on and a write waits for it', async () => {
    const store = await open(database);
    await store.swap('a', 'old', undefined, entry('1'));
    const unlock = lock();
    const writing = store.swap('a', 'new', undefined, entry('2'));
    // This very thread holds the lock, so a write that blocked the thread could never succeed.
    await sleep(100);
    expect([await store.get('a', 'old'), await store.get('a', 'new')]).toEqual(['1', undefined]);
    unlock();
    expect([await writing, await store.get('a', 'new')]).toEqual([true, '2']);
  });

  test('a lock that outlasts the deadline is a 503, and the store works afterwards', async () => {
    const store = await open(database, { timeout: '1s' });
    const unlock = lock();
    await expect(store.swap('a', 'b', undefined, entry('1'))).rejects.toMatchObject({
      status: 503,
    });
    unlock();
    await eventually(() => store.swap('a', 'c', undefined, entry('2')));
    expect(await store.get('a', 'c')).toBe('2');
  });

  test('writes whose deadline has passed are not run later, and the queue has a bound', async () => {
    const store = await open(database, { timeout: '200ms' });
    const writes = Array.from({ length: 3_000 }, (_, n) =>
      store.swap('a', `${n}`, undefined, entry('1')).catch((error) => error),
    );
    // Their deadlines pass while this thread is busy.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    const answers = await Promise.all(writes);
    await closeAll();
    const [{ n }] = querySqlite(database, 'select count(*) as n from gatehouse_store');
    expect(n - answers.filter((answer) => answer === true).length).toBeLessThanOrEqual(1);
    expect(answers.at(-1).cause.message).toBe('Too many calls wait for sqlite');
    expect(answers[1_500]).toMatchObject({ status: 503 });
  });

  test('expired rows are swept in steps, between which other writes get their turn', async () => {
    const clock = fakeClock();
    const store = await open(database, { clock });
    const db = new Sqlite(database);
    db.exec(`with recursive n(i) as (select 1 union all select i + 1 from n where i < 30000)
      insert into gatehouse_store select 'a', i, 'x', ${clock()} from n`);
    db.close();
    clock.advance(HOUR);
    const left = () => querySqlite(database, 'select count(*) as n from gatehouse_store')[0].n;
    await store.swap('a', 'live', undefined, entry('1'));
    expect(left()).toBeGreaterThan(1);
    await eventually(() => expect(left()).toBe(1), 40_000);
    expect(await store.get('a', 'live')).toBe('1');
  });

  test('a process that never closes its store ends by itself, after its last write', async () => {
    const program = `require('express-gatehouse/accounts').openSqlStore({ database: process.argv[1], timeout: '20s' })
      .then((store) => store.swap('a', 'b', undefined, { value: '1', ttl: 60000 })).then(console.log)`;
    const { exited } = await startNode(['-e', program, database], { ready: /true/ });
    expect(await exited).toBe(0);
    expect(await (await open(database)).get('a', 'b')).toBe('1');
  });

  test('a closed store is a 503', async () => {
    const store = await openSqlStore({ database });
    await store.get('a', 'b');
    await store.close();
    for (const call of [store.get, store.delete])
      await expect(call('a', 'b')).rejects.toMatchObject({ status: 503 });
  });
});

describeWith(INITDB, 'initdb')('PostgreSQL', () => {
  let postgres, database;
  beforeAll(async () => (postgres = await startPostgres()));
  beforeEach(async () => (database = await postgres.newDatabase()));
  afterEach(closeAll);
  afterAll(() => postgres.stop());
  const setDefault = (setting) =>
    queryPostgres(
      database.replace(/\w+$/, 'postgres'),
      `alter database ${database.split('/').pop()} set default_transaction_${setting}`,
    );

  test('once one connection has gone silent, none of its age is used again', async () => {
    const url = new URL(database);
    const relay = await startRelay(Number(url.port));
    url.port = relay.port;
    const store = await open(url.href, { timeout: '5s' });
    await times(10, (n) => store.delete('a', `${n}`));
    relay.silence();
    await expect(store.get('a', 'b')).rejects.toMatchObject({ status: 503 });
    // Less than it would take for each of the other nine to time out in turn.
    expect(await eventually(() => store.swap('a', 'b', undefined, entry('1')), 12_000)).toBe(true);
    expect(await times(10, () => store.get('a', 'b'))).toEqual(Array(10).fill('1'));
    await closeAll();
    relay.close();
  });

  test('a query that times out behind a lock leaves nothing waiting on the server', async () => {
    const store = await open(database, { timeout: '5s' });
    const locker = new Client({ connectionString: database });
    await locker.connect();
    await locker.query('begin; lock table gatehouse_store');
    await times(3, () => expect(store.get('a', 'b')).rejects.toMatchObject({ status: 503 }));
    const waiting = () =>
      queryPostgres(database, "select pid from pg_stat_activity where wait_event_type = 'Lock'");
    await eventually(async () => expect(await waiting()).toEqual([]));
    await locker.end();
  });

  async function locked(table) {
    const locker = new Client({ connectionString: database });
    await locker.connect();
    await locker.query(`begin; lock table ${table}`);
    return locker;
  }
  const blocked = () =>
    queryPostgres(database, "select pid from pg_stat_activity where wait_event_type = 'Lock'");

  test('writes that got 503 behind a lock are not run when it is gone', async () => {
    const store = await open(database, { timeout: '500ms', pool: { max: 2 } });
    const locker = await locked('gatehouse_store');
    await times(20, (n) =>
      expect(store.swap('a', `${n}`, undefined, entry('1'))).rejects.toMatchObject({ status: 503 }),
    );
    await eventually(async () => expect(await blocked()).toEqual([]));
    await locker.end();
    await eventually(() => store.delete('a', 'other'));
    expect(await queryPostgres(database, 'select * from gatehouse_store')).toEqual([]);
  });

  test('close lets a write finish that is under way', async () => {
    const store = await openSqlStore({ database, timeout: '20s' });
    const [written] = await Promise.all([
      store.swap('a', 'b', undefined, entry('1')),
      store.close(),
    ]);
    expect(written).toBe(true);
  });

  test("a connection that the server ends does not go back into the app's Pool", async () => {
    const pool = new Pool({ connectionString: database, max: 1 });
    const store = await open(pool);
    const locker = await locked('gatehouse_store');
    const failing = expect(store.delete('a', 'b')).rejects.toMatchObject({ status: 503 });
    const pid = await eventually(async () => (await blocked())[0].pid);
    const appsOwn = pool.query('select 1 as n');
    await queryPostgres(database, `select pg_terminate_backend(${pid})`);
    await failing;
    expect((await appsOwn).rows).toEqual([{ n: 1 }]);
    await Promise.all([locker.end(), pool.end()]);
  });

  test('pool.max is the most connections', async () => {
    const store = await open(database, { pool: { max: 3 } });
    await times(30, (n) => store.delete('a', `${n}`));
    const others =
      'select pid from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()';
    expect(await queryPostgres(database, others)).toHaveLength(3);
  });

  test("the app's own Pool is used, and neither changed nor closed, whatever its parsers", async () => {
    const asText = {
      getTypeParser: (type) =>
        type === types.builtins.FLOAT8 ? String : types.getTypeParser(type),
    };
    const pool = new Pool({ connectionString: database, max: 1, types: asText });
    const before = JSON.stringify([pool.options, pool.eventNames()]);
    const accounts = await openAccounts({ database: pool, timeout: '20s', clock: () => 5_000 });
    const { id } = await accounts.create({ userName: 'ada' });
    expect((await accounts.find(id)).createdAt).toEqual(new Date(5_000));
    await accounts.close();
    expect(JSON.stringify([pool.options, pool.eventNames()])).toBe(before);
    expect((await pool.query('select 1.5::float8 as n')).rows).toEqual([{ n: '1.5' }]);
    await expect(openSqlStore({ database: pool, pool: { max: 2 } })).rejects.toThrow(
      'only with a postgres:// URL',
    );
    await expect(openSqlStore({ database: new Client() })).rejects.toThrow(
      'a Pool of the pg package',
    );
    await pool.end();
  });

  test('many reads are a few queries: those of parallel requests, and the 990 of one list of devices', async () => {
    const pool = new Pool({ connectionString: database });
    const store = await open(pool);
    const tokens = tokenIssuer(JWT);
    const app = appWith((app) => app.use(gatehouse({ secret: SECRET, store, verify, tokens })));
    const cookie = await logIn(app);
    await times(990, () => tokens.issue({ id: 'u1' }));
    let queries = 0;
    pool.on('acquire', () => queries++);
    expect((await get(app, '/auth/sessions', cookie).expect(200)).body).toHaveLength(991);
    expect(queries).toBeLessThan(20);
    queries = 0;
    await times(200, (n) => store.get('a', `{"${n}",\\`));
    expect(queries).toBe(1);
    await pool.end();
  });

  test("a migration outlasts every timeout of the requests and the server's, and a second process waits for it", async () => {
    await (await openAccounts({ database })).close();
    await queryPostgres(
      database,
      `drop table gatehouse_passkeys; alter table gatehouse_accounts drop column pending_email;
      delete from gatehouse_schema where version = 3; alter database ${database.split('/').pop()} set statement_timeout = '2s'`,
    );
    const locker = await locked('gatehouse_accounts in access share mode');
    const log = { error: jest.fn(), warn: jest.fn() };
    const starting = times(2, async () =>
      closedLater(await openAccounts({ database: `${database}?query_timeout=2000`, log })),
    );
    await eventually(() => expect(log.warn).toHaveBeenCalledTimes(2));
    // Readers are not held up until the lock is gone.
    await queryPostgres(
      database,
      "set statement_timeout = '15s'; select * from gatehouse_accounts",
    );
    await locker.end();
    await starting;
    expect(await queryPostgres(database, 'select * from gatehouse_passkeys')).toEqual([]);
  });

  describeWith(PGBOUNCER, 'pgbouncer')('behind PgBouncer in transaction mode', () => {
    test('accounts migrate and work, and a query that times out leaves nothing waiting', async () => {
      const pooler = await startPgbouncer(database);
      try {
        const accounts = await openAccounts({ database: pooler.url, timeout: '20s' });
        const made = await times(20, (n) =>
          accounts.create({ userName: `user${n}`, roles: `role${n}` }),
        );
        expect(await times(20, (n) => accounts.loadUser(made[n].id))).toEqual(made);
        // Reads between parallel writes meet other sessions of the server than the one that prepared them.
        for (const { id } of made) {
          const [account] = await Promise.all([
            accounts.loadUser(id),
            times(8, (n) => accounts.store.delete('a', `${n}`)),
          ]);
          expect(account.id).toBe(id);
        }
        await accounts.close();

        const store = await open(pooler.url, { timeout: '500ms' });
        const locker = await locked('gatehouse_store');
        for (let round = 0; round < 3; round++)
          await times(10, (n) =>
            expect(store.delete('a', `${n}`)).rejects.toMatchObject({ status: 503 }),
          );
        await eventually(async () => expect(await blocked()).toEqual([]));
        await locker.end();
        await eventually(() => store.delete('a', 'b'));
        await closeAll();
      } finally {
        await pooler.close();
      }
    });
  });

  test('a URL that asks for TLS of a server without it names the parameter', () =>
    expect(open(`${database}?sslmode=verify-full`)).rejects.toThrow('sslmode=disable'));

  test('with a private authority, each URL opens or names what mends it', async () => {
    const tls = selfSigned();
    const hosted = await startPostgres({ tls });
    const url = (await hosted.newDatabase()).replace('127.0.0.1', 'localhost');
    try {
      for (const query of [
        'sslmode=verify-full',
        'sslmode=verify-full&sslrootcert=system',
        'sslrootcert=system',
      ])
        await expect(open(`${url}?${query}`)).rejects.toThrow('sslrootcert=/path/to/ca.pem');
      await expect(open(`${url}?sslrootcert=/no/such/file`)).rejects.toThrow(
        'Check the paths in sslrootcert',
      );
      for (const query of [
        'sslmode=no-verify',
        `sslmode=verify-full&sslrootcert=${tls.certificateFile}`,
      ])
        expect(await (await open(`${url}?${query}`)).get('a', 'b')).toBeUndefined();
    } finally {
      await closeAll();
      await hosted.stop();
    }
  });

  test('connections to a server that has become read-only are replaced', async () => {
    await open(database);
    await setDefault('read_only = on');
    const store = await open(database);
    await setDefault('read_only = off');
    await expect(store.delete('a', 'b')).rejects.toMatchObject({ status: 503 });
    expect(await store.swap('a', 'b', undefined, entry('1'))).toBe(true);
  });

  test('a role without CREATE opens a current schema, and is told what a missing one needs', async () => {
    await queryPostgres(
      database,
      'create role app login; revoke create on schema public from public',
    );
    const asApp = database.replace('test@', 'app@');
    await expect(open(asApp)).rejects.toThrow('Open it once with a role that has CREATE');
    closedLater(await openAccounts({ database }));
    await queryPostgres(
      database,
      'grant select, insert, update, delete on all tables in schema public to app',
    );
    const accounts = closedLater(await openAccounts({ database: asApp, timeout: '20s' }));
    expect(await accounts.create({ userName: 'ada' })).toMatchObject({ userName: 'ada' });
  });

  test.each(['repeatable read', 'serializable'])(
    'under %s, parallel starts and writes all succeed',
    async (level) => {
      await setDefault(`isolation = '${level}'`);
      const stores = await times(4, () => open(database));
      for (const [old, next] of [
        [undefined, 'first'],
        ['first', 'second'],
      ]) {
        const won = await times(40, (n) => stores[n % 4].swap('a', 'b', old, entry(next)));
        expect(won.filter(Boolean)).toHaveLength(1);
      }
    },
  );
});
