import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { Kysely } from 'kysely';
import { Queue } from '../queue';
import { batchedReads } from '../stores/batched-reads';
import { inTime } from '../stores/checked-store';
import { queriesOn } from './dialect';
import type { Connection, Engine, Parameter } from './engine';
import type { Tables } from './tables';

type Execute = Connection['execute'];
export type Reader = (id: string) => Promise<unknown[] | undefined>;

const MAX_WAITING = 2_000;
const MAX_BACKOFF = 25;

/** Runs queries in order, each within the deadline. Any failure is a 503. */
export class Database {
  private readonly queue: Queue;
  private turn: Promise<unknown> | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    readonly engine: Engine,
    private readonly timeout: number,
  ) {
    this.queue = new Queue(engine.name, engine.places, MAX_WAITING);
  }

  /** Runs one statement or one transaction, again if it must. With `patience`, that is its deadline. */
  run<Result>(
    queries: (db: Kysely<Tables>) => Promise<Result>,
    patience?: number,
  ): Promise<Result> {
    return this.use((execute) => queries(queriesOn(this.engine, { execute })), patience);
  }

  /** Fixed SQL with `$1` and `$2`, which gives one row's values. */
  async readRow(statement: string, ...parameters: Parameter[]): Promise<unknown[] | undefined> {
    const { readNow } = this.engine;
    if (readNow) {
      // The reads of one turn of the event loop run back to back, which the CPU's caches reward.
      await (this.turn ??= nextTurn().then(() => (this.turn = undefined)));
      try {
        return readNow(statement, parameters);
      } catch {
        // The slower way tries again, or reports it.
      }
    }
    const [row] = await this.use(async (execute) => execute(statement, parameters));
    return row && Object.values(row);
  }

  /**
   * For the reads that every request makes. On PostgreSQL, those of one turn of the event loop are one query.
   *
   * @param statement Selects `id` first, and has the condition `id = $1`.
   */
  readerOf(statement: string, ...others: Parameter[]): Reader {
    if (this.engine.readNow) return (id) => this.readRow(statement, id, ...others);
    const forMany = statement.replace('id = $1', () => 'id = any($1)');
    return batchedReads(async (ids) => {
      const rows = await this.use(async (execute) => execute(forMany, [ids, ...others]));
      const byId = new Map(
        rows.map((row) => Object.values(row) as unknown[]).map((values) => [values[0], values]),
      );
      return ids.map((id) => byId.get(id));
    });
  }

  /** After the calls that are already waiting. */
  readonly close = (): Promise<void> =>
    (this.closing ??= this.queue.run(() => this.engine.close()));

  /** Once its deadline has passed, a call leaves the queue, its statement is cancelled, and no more of it runs. */
  private use<Result>(
    work: (execute: Execute) => Promise<Result>,
    patience?: number,
  ): Promise<Result> {
    const { engine } = this;
    const deadline = performance.now() + (patience ?? this.timeout);
    let isOverdue = false;
    let stop: (() => void) | undefined;

    async function connected(): Promise<Result> {
      const connection = await engine.connect(patience !== undefined);
      stop = () => connection.cancel?.();
      try {
        return await work((sql, parameters) => {
          if (isOverdue && sql !== 'rollback') throw new Error('Its deadline has passed');
          return connection.execute(sql, parameters);
        });
      } finally {
        stop = undefined;
        connection.release();
      }
    }

    const attempts = async (): Promise<Result> => {
      for (let attempt = 1; ; attempt++) {
        if (this.closing) throw new Error('The database is closed');
        try {
          return await this.queue.run(connected, (leave) => (stop = leave));
        } catch (error) {
          const pause = 1 + Math.random() * Math.min(attempt, MAX_BACKOFF);
          if (!engine.isContention(error) || performance.now() + pause > deadline) throw error;
          await sleep(pause);
        }
      }
    };
    return inTime(patience ?? this.timeout, attempts, () => {
      isOverdue = true;
      stop?.();
    });
  }
}
