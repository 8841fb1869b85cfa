import { setTimeout as sleep } from 'node:timers/promises';
import type { Kysely } from 'kysely';
import { Queue } from '../queue';
import { batchedReads } from '../stores/batched-reads';
import { inTime } from '../stores/checked-store';
import { queriesOn } from './dialect';
import { checkParameters, type Connection, type Engine, type Parameter } from './engine';
import type { Tables } from './tables';

type Execute = Connection['execute'];
export type Reader = (id: string) => Promise<unknown[] | undefined>;

const MAX_WAITING = 2_000;
const MAX_BACKOFF = 25;

/** Runs queries in order, each within the deadline. Any failure is a 503. */
export class Database {
  private readonly queue: Queue;
  private readonly calls = new Set<Promise<unknown>>();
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
  async readRow(
    statement: string,
    ...parameters: (Parameter | string[])[]
  ): Promise<unknown[] | undefined> {
    const { readNow } = this.engine;
    try {
      if (readNow) return readNow(statement, checkParameters(parameters));
    } catch {
      // The slower way tries again, or reports it.
    }
    const [row] = await this.use(async (execute) => execute(statement, parameters));
    return row && Object.values(row);
  }

  /** One fixed statement that writes. Gives the number of its rows. */
  change(statement: string, ...parameters: Parameter[]): Promise<number> {
    return this.use(
      async (execute) =>
        (await execute(`${statement} returning 1`, checkParameters(parameters))).length,
    );
  }

  /** SQL for the rows of a table as one JSON list of lists. */
  listOf(columns: string, order?: string): string {
    const ordered = order === undefined ? '' : ` order by ${order}`;
    return this.engine.name === 'sqlite'
      ? `json_group_array(json_array(${columns})${ordered})`
      : `coalesce(json_agg(json_build_array(${columns})${ordered}), '[]')`;
  }

  /**
   * For the reads by `id` that every request makes. Those of one turn of the event loop are one
   * query, whose answer is one JSON text: drivers spend far more on each row and column.
   *
   * @param columns The first is `id`.
   * @param where A further condition, with `$2` for `parameter`.
   */
  readerOf(table: string, columns: string, where = 'true', ...parameter: Parameter[]): Reader {
    const isSqlite = this.engine.name === 'sqlite';
    const isListed = isSqlite ? 'id in (select value from json_each($1))' : 'id = any($1)';
    const statement = `select ${this.listOf(columns)} from ${table} where ${isListed} and ${where}`;
    return batchedReads(async (ids) => {
      const [text] = (await this.readRow(
        statement,
        isSqlite ? JSON.stringify(ids) : ids,
        ...parameter,
      )) as [string];
      const byId = new Map((JSON.parse(text) as unknown[][]).map((row) => [row[0], row]));
      return ids.map((id) => byId.get(id));
    });
  }

  /** After the calls that are under way, each of which has its deadline. */
  readonly close = (): Promise<void> =>
    (this.closing ??= Promise.allSettled(this.calls).then(() => {
      const { engine, queue } = this;
      // SQLite's thread may still be running a statement that is overdue.
      return engine.name === 'sqlite' ? queue.run(() => engine.close()) : engine.close();
    }));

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
      if (this.closing) throw new Error('The database is closed');
      for (let attempt = 1; ; attempt++) {
        try {
          return await this.queue.run(connected, (leave) => (stop = leave));
        } catch (error) {
          const pause = 1 + Math.random() * Math.min(attempt, MAX_BACKOFF);
          if (!engine.isContention(error) || performance.now() + pause > deadline) throw error;
          await sleep(pause);
        }
      }
    };
    const call = inTime(patience ?? this.timeout, attempts, () => {
      isOverdue = true;
      stop?.();
    });
    this.calls.add(call);
    return call.finally(() => this.calls.delete(call));
  }
}
