import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Parameter } from './engine';

interface Failure {
  readonly message: string;
  readonly code?: string;
}

type Reply = { rows: object[]; error?: undefined } | { error: Failure };

// As text, so that a bundler has no second file to take along. A write takes the lock by a statement
// of its own: a prepared one that finds the database locked would stay open.
const SOURCE = `
const { parentPort, workerData: { libsql, file } } = require('node:worker_threads');
const db = new (require(libsql))(file);
const statements = new Map();

function rowsOf(sql, parameters) {
  const statement = statements.get(sql) ?? db.prepare(sql);
  if (statements.size < 200) statements.set(sql, statement);
  return statement.reader ? statement.all(parameters) : (statement.run(parameters), []);
}

function execute(sql, parameters) {
  if (!/^(select|insert|update|delete)/.test(sql)) return db.exec(sql), [];
  if (db.inTransaction || sql.startsWith('select')) return rowsOf(sql, parameters);
  db.exec('begin immediate');
  try {
    const rows = rowsOf(sql, parameters);
    db.exec('commit');
    return rows;
  } finally {
    if (db.inTransaction) db.exec('rollback');
  }
}

parentPort.on('message', (query) => {
  if (!query) return db.close(), parentPort.close();
  try {
    parentPort.postMessage({ rows: execute(...query) });
  } catch ({ message, code }) {
    parentPort.postMessage({ error: { message, code } });
  }
});`;

/** A SQLite connection on a thread of its own, where waiting for the disk holds up no request. */
export class SqliteThread {
  private readonly worker: Worker;
  private waiting: ((reply: Reply) => void) | undefined;
  private failure: Failure | undefined;

  constructor(libsql: string, file: string) {
    this.worker = new Worker(SOURCE, { eval: true, execArgv: [], workerData: { libsql, file } });
    this.worker
      .on('error', (error) => this.stop(error))
      .on('exit', () => this.stop(new Error('The database is closed')));
    this.worker.on('message', (reply: Reply) => {
      // An idle thread must not keep the process alive.
      this.worker.unref();
      this.waiting?.(reply);
    });
  }

  /** One at a time. */
  execute(sql: string, parameters: readonly Parameter[]): Promise<object[]> {
    return new Promise((resolve, reject) => {
      this.waiting = (reply) =>
        reply.error
          ? reject(Object.assign(new Error(reply.error.message), { code: reply.error.code }))
          : resolve(reply.rows);
      if (this.failure) this.waiting({ error: this.failure });
      else {
        this.worker.ref();
        this.worker.postMessage([sql, parameters]);
      }
    });
  }

  async close(): Promise<void> {
    if (this.failure) return;
    this.worker.ref();
    this.worker.postMessage(undefined);
    await once(this.worker, 'exit');
  }

  private stop({ message }: Error): void {
    this.failure ??= { message };
    this.waiting?.({ error: this.failure });
  }
}
