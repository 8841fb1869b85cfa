import { setTimeout as sleep } from 'node:timers/promises';
import type * as Pg from 'pg';
import { LONGEST_TIMER } from '../options/duration';
import { needPeers, peerNotLoaded } from '../peers';
import type { Connection, Engine, TableNamer } from './engine';
import { cancelQuery } from './postgres-cancel';
import { OTHER_SESSION, Statements } from './postgres-statements';
import { withSystemRoots } from './postgres-tls';

const SERIALIZATION_FAILURE = '40001';
const DEADLOCK = '40P01';
/** The server has become a standby, and its address may by now lead to the new primary. */
const READ_ONLY = '25006';
/** By its code too, because the severity may be in the server's language. */
const ENDS_SESSION = /^(08|57P)/;
const LOCK_TIMEOUT = '55P03';
const CONNECT_WITHIN = 5_000;
/** A connection that has not answered this long after its query was cancelled is taken for dead. */
const MAX_SILENCE = 3_000;
const MAX_CANCEL_PAUSE = 200;
/** After pg's own ten seconds, each burst would pay for new backends and plans. NAT gateways forget a connection after four minutes. */
const KEEP_IDLE_FOR = 120_000;
const DEFAULT_POOL_SIZE = 10;

/** The app may have changed pg's parsers for the whole process. These are the ids of integer and double precision. */
const NUMBERS = [23, 701];
const TYPES = {
  getTypeParser: (type: number) => (NUMBERS.includes(type) ? Number : String),
};

const ignore = (): void => undefined;

export function postgresByUrl(
  url: string,
  max: number | undefined,
  timeout: number,
  named: TableNamer,
): Engine {
  const pool = new (loadPg().Pool)({
    connectionString: withSystemRoots(url),
    connectionTimeoutMillis: Math.max(timeout, CONNECT_WITHIN),
    idleTimeoutMillis: KEEP_IDLE_FOR,
    allowExitOnIdle: true,
    keepAlive: true,
    max: max ?? DEFAULT_POOL_SIZE,
  });
  const statements = new Statements(named);
  const generations = new WeakMap<object, number>();
  let generation = 0;
  // A connection that breaks is replaced; without these listeners it would end the process.
  pool
    .on('error', ignore)
    .on('connect', (client) => generations.set(client.on('error', ignore), generation));
  const isRetired = (client: Pg.PoolClient): boolean => generations.get(client) !== generation;

  return {
    ...factsOf(pool),
    close: () => pool.end(),
    async connect(isPatient) {
      let client = await pool.connect();
      while (isRetired(client)) {
        discard(client);
        client = await pool.connect();
      }
      // Whatever has silenced one connection has probably silenced all that are as old.
      return connectionOver(client, statements, isPatient, () => {
        if (!isRetired(client)) generation++;
      });
    },
  };
}

/** It only borrows connections, and ends none but one that has failed in its hands. */
export function postgresOver(pool: Pg.Pool, named: TableNamer): Engine {
  const statements = new Statements(named);
  return {
    ...factsOf(pool),
    connect: async (isPatient) =>
      connectionOver(await pool.connect(), statements, isPatient, ignore),
    close: () => Promise.resolve(),
  };
}

const factsOf = (pool: Pg.Pool): Pick<Engine, 'name' | 'places' | 'isContention'> => ({
  name: 'postgres',
  places: (pool.options as Pg.PoolConfig | undefined)?.max ?? DEFAULT_POOL_SIZE,
  isContention: (error) =>
    [SERIALIZATION_FAILURE, DEADLOCK, LOCK_TIMEOUT, ...OTHER_SESSION].includes(
      String((error as Pg.DatabaseError).code),
    ),
});

function connectionOver(
  client: Pg.PoolClient,
  statements: Statements,
  isPatient: boolean,
  onBroken: () => void,
): Connection {
  let [isRunning, isBroken] = [false, false];
  let cancelling: Promise<void> | undefined;

  /** Again and again, because a pooler drops the request while the query is still in its own queue. */
  async function cancelUntilStopped(): Promise<void> {
    const silence = setTimeout(() => socketOf(client).destroy(), MAX_SILENCE).unref();
    for (let pause = 10; isRunning; pause = Math.min(pause * 2, MAX_CANCEL_PAUSE)) {
      await cancelQuery(client, MAX_SILENCE);
      await sleep(pause);
    }
    clearTimeout(silence);
  }

  client.on('error', ignore);
  return {
    async execute(sql, values) {
      const patience = isPatient && { query_timeout: LONGEST_TIMER };
      isRunning = true;
      try {
        return (
          await client.query<object>({
            ...statements.configOf(sql, Array.isArray(values[0])),
            values: [...values],
            types: TYPES,
            ...patience,
          })
        ).rows;
      } catch (error) {
        const { severity, code } = error as Partial<Pg.DatabaseError>;
        statements.noteFailure(code);
        // Only an error from the server itself has a severity.
        isBroken ||=
          severity === undefined ||
          severity === 'FATAL' ||
          code === READ_ONLY ||
          ENDS_SESSION.test(String(code));
        throw error;
      } finally {
        isRunning = false;
      }
    },
    cancel() {
      if (isRunning) cancelling = cancelUntilStopped();
    },
    release() {
      if (isBroken) onBroken();
      // A pooler forgets a request to cancel once its client has gone. A late one could hit the connection's next query.
      if (cancelling) void cancelling.then(() => discard(client));
      else if (isBroken) discard(client);
      else client.off('error', ignore).release();
    },
  };
}

const socketOf = (client: Pg.PoolClient): { destroy(): void } =>
  (client as unknown as Pg.Client).connection.stream;

function discard(client: Pg.PoolClient): void {
  // A polite goodbye would wait for an answer too.
  socketOf(client).destroy();
  client.release(true);
}

function loadPg(): typeof Pg {
  needPeers('A PostgreSQL database', ['pg']);
  try {
    return require('pg') as typeof Pg;
  } catch (cause) {
    throw peerNotLoaded('pg', cause);
  }
}
