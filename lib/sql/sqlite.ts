import { closeSync, mkdirSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type { DatabaseConnection, Dialect, Driver, QueryResult } from 'kysely';
import type Libsql from 'libsql';
import { bundleFile } from '../bundle';
import { needPeers, peerNotLoaded } from '../peers';
import type { Awaitable } from '../values';
import { checkParameters, type Engine, type Parameter, type TableNamer } from './engine';
import { kysely } from './kysely';
import { SqliteThread } from './sqlite-thread';

interface Connection {
  execute(sql: string, parameters: readonly Parameter[]): Awaitable<unknown[]>;
  close(): Promise<void>;
}

export const SQLITE_SETTINGS =
  'pragma foreign_keys = on; pragma journal_mode = wal; pragma synchronous = full';

/**
 * Writes go to a thread, and never wait there for a lock: a busy database is tried again later.
 * The reads of each request stay on this thread, since in WAL mode nothing blocks them.
 */
export function sqliteEngine(file: string, named: TableNamer): Engine {
  const Sqlite = loadLibsql();
  const isInMemory = file === ':memory:';
  if (!isInMemory) {
    mkdirSync(path.dirname(file), { recursive: true });
    createPrivately(file);
  }
  const local = new Sqlite(file);
  const statements = new Map<string, Libsql.Statement>();
  const writer = isInMemory ? undefined : new SqliteThread(libsqlPath(), path.resolve(file));
  const connection: Connection = {
    execute: (sql, parameters) =>
      writer ? writer.execute(named(sql), parameters) : executeOn(local, named(sql), parameters),
    async close() {
      statements.clear();
      local.close();
      // So that a copy of the file alone holds everything.
      await writer?.execute('pragma wal_checkpoint', []).catch(() => undefined);
      await writer?.close();
    },
  };

  return {
    name: 'sqlite',
    dialect: dialectOver(connection),
    isContention: (error) =>
      String((error as NodeJS.ErrnoException).code).startsWith('SQLITE_BUSY'),
    readNow(sql, parameters) {
      if (!local.open) throw new Error('The database is closed');
      const statement = statements.get(sql) ?? local.prepare(named(sql)).raw();
      statements.set(sql, statement);
      return statement.get(parameters) as unknown[] | undefined;
    },
  };
}

function executeOn(db: Libsql.Database, sql: string, parameters: readonly Parameter[]): unknown[] {
  if (parameters.length > 0 || sql.startsWith('select')) return db.prepare(sql).all(parameters);
  db.exec(sql);
  return [];
}

/** Kysely's own SQLite driver cannot wait for a thread. Its users take turns on the one connection. */
function dialectOver(connection: Connection): Dialect {
  async function run(sql: string): Promise<void> {
    await connection.execute(sql, []);
  }
  const shared: DatabaseConnection = {
    executeQuery: async <Row>({
      sql,
      parameters,
    }: {
      sql: string;
      parameters: readonly unknown[];
    }): Promise<QueryResult<Row>> => ({
      rows: (await connection.execute(sql, checkParameters(parameters))) as Row[],
    }),
    streamQuery() {
      throw new Error('Nothing here streams its rows');
    },
  };
  let lastTurn = Promise.resolve();
  let endTurn: () => void;

  const driver: Driver = {
    init: () => Promise.resolve(),
    acquireConnection: () =>
      new Promise((begin) => {
        lastTurn = lastTurn.then(
          () =>
            new Promise((end) => {
              endTurn = end;
              begin(shared);
            }),
        );
      }),
    releaseConnection: () => Promise.resolve().then(endTurn),
    beginTransaction: () => run('begin immediate'),
    commitTransaction: () => run('commit'),
    rollbackTransaction: () => run('rollback'),
    destroy: () => lastTurn.then(() => connection.close()),
  };
  return {
    createDriver: () => driver,
    createAdapter: () => new (kysely().SqliteAdapter)(),
    createQueryCompiler: () => new (kysely().SqliteQueryCompiler)(),
    createIntrospector: (db) => new (kysely().SqliteIntrospector)(db),
  };
}

/** An existing file is not opened: closing it again would drop this process's locks on it. */
function createPrivately(file: string): void {
  try {
    closeSync(openSync(file, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}

function libsqlPath(): string {
  return createRequire(bundleFile() ?? __filename).resolve('libsql');
}

function loadLibsql(): typeof Libsql {
  needPeers('A SQLite database', ['libsql']);
  try {
    return require('libsql') as typeof Libsql;
  } catch (cause) {
    throw peerNotLoaded('libsql', cause);
  }
}
