import Sqlite from 'libsql';
import path from 'node:path';
import { INITDB, queryPostgres, startPostgres } from './postgres';
import { describeWith, scratchFolder } from './servers';

export function querySqlite(file, text) {
  const db = new Sqlite(file);
  const rows = db.prepare(text).all();
  db.close();
  return rows;
}

/** Runs one suite on both databases. Its tests get `fresh()`, which names a new database, and `query`. */
export function describeEachDatabase(define) {
  describe('SQLite', () =>
    define({ fresh: () => path.join(scratchFolder(), 'new/site.sqlite'), query: querySqlite }));

  describeWith(INITDB, 'initdb')('PostgreSQL', () => {
    let postgres;
    beforeAll(async () => (postgres = await startPostgres()));
    define({ fresh: () => postgres.newDatabase(), query: queryPostgres, server: () => postgres });
    afterAll(() => postgres.stop());
  });
}

/** For a test of our own tables, or of what differs on the app's users. Those have tests in test/lib/users. */
export const testOnOurTables = globalThis.ON_USERS ? test.skip : test;
