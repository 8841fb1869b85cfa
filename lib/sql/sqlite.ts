import { closeSync, mkdirSync, openSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import type Libsql from 'libsql';
import { bundleFile } from '../bundle';
import { needPeers, peerNotLoaded } from '../peers';
import {
  checkParameters,
  type Connection,
  type Engine,
  type Parameter,
  type TableNamer,
} from './engine';
import { SqliteThread } from './sqlite-thread';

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
    execute(sql, given) {
      const parameters = checkParameters(given);
      return writer
        ? writer.execute(named(sql), parameters)
        : executeOn(local, named(sql), parameters);
    },
    release: () => undefined,
  };

  return {
    name: 'sqlite',
    places: 1,
    connect: () => connection,
    async close() {
      statements.clear();
      local.close();
      // So that a copy of the file alone holds everything.
      await writer?.execute('pragma wal_checkpoint', []).catch(() => undefined);
      await writer?.close();
    },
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

function executeOn(db: Libsql.Database, sql: string, parameters: readonly Parameter[]): object[] {
  if (parameters.length > 0 || sql.startsWith('select'))
    return db.prepare(sql).all(parameters) as object[];
  db.exec(sql);
  return [];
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
