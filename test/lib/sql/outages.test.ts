import { openAccounts, openSqlStore } from 'express-gatehouse/accounts';
import Sqlite from 'libsql';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fakeClock, HOUR } from '../../support/app';
import { querySqlite } from '../../support/databases';
import { INITDB, queryPostgres, startPostgres } from '../../support/postgres';
import { startRelay } from '../../support/relay';
import { describeWith, eventually, scratchFolder, startNode, times } from '../../support/servers';
import { Client } from 'pg';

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
    await times(10, () => store.get('a', 'b'));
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
    await open(database);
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
