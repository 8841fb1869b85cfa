import type { Socket } from 'node:net';
import type { PostgresPool, PostgresPoolClient } from 'kysely';
import type * as Pg from 'pg';
import { needPeers, peerNotLoaded } from '../peers';
import { checkParameters, LOCK_WAIT, type Engine, type TableNamer } from './engine';
import { kysely } from './kysely';

const SERIALIZATION_FAILURE = '40001';
const DEADLOCK = '40P01';
/** The server has become a standby, and its address may by now lead to the new primary. */
const READ_ONLY = '25006';

export function postgresEngine(
  connectionString: string,
  timeout: number,
  named: TableNamer,
): Engine {
  const { Pool } = loadPg();
  const patience = Math.max(timeout, LOCK_WAIT);
  const pool = new Pool({
    connectionString,
    connectionTimeoutMillis: patience,
    query_timeout: patience,
    keepAlive: true,
  });
  // A connection that breaks is replaced; without these listeners it would end the process.
  pool.on('error', () => undefined).on('connect', (client) => client.on('error', () => undefined));
  return {
    name: 'postgres',
    dialect: new (kysely().PostgresDialect)({ pool: selfHealing(pool, named) }),
    isContention: (error) =>
      [SERIALIZATION_FAILURE, DEADLOCK].includes(String((error as Pg.DatabaseError).code)),
  };
}

/**
 * `pg` puts a connection that never answered back in the pool. Here such a failure retires it, with
 * every connection that is as old: whatever silenced one has probably silenced them all.
 */
function selfHealing(pool: Pg.Pool, named: TableNamer): PostgresPool {
  const generations = new WeakMap<object, number>();
  let generation = 0;
  pool.on('connect', (client) => generations.set(client, generation));
  const isRetired = (client: Pg.PoolClient): boolean => generations.get(client) !== generation;

  function release(client: Pg.PoolClient, isBroken = false): void {
    const isEnding = isBroken || isRetired(client);
    // A polite goodbye would wait for an answer too.
    if (isEnding) (client as unknown as Pg.Client).connection.stream.destroy();
    client.release(isEnding);
  }

  async function query(
    client: Pg.PoolClient,
    sql: string,
    parameters: readonly unknown[],
  ): Promise<unknown> {
    const values = [...checkParameters(parameters)];
    try {
      return await client.query(named(sql), values);
    } catch (error) {
      const { severity, code } = error as Partial<Pg.DatabaseError>;
      // Only an error from the server itself has a severity.
      if (severity === undefined) cancelQuery(client);
      if ((severity === undefined || code === READ_ONLY) && !isRetired(client)) generation++;
      throw error;
    }
  }

  return {
    async connect() {
      let client = await pool.connect();
      while (isRetired(client)) {
        release(client);
        client = await pool.connect();
      }
      return {
        query: query.bind(undefined, client),
        release: release.bind(undefined, client),
      } as PostgresPoolClient;
    },
    end: () => pool.end(),
  };
}

/** A query that waits for a lock does not notice that its client has gone, and would keep its place on the server. */
function cancelQuery(client: Pg.PoolClient): void {
  const { host, port, processID, secretKey } = client as unknown as Pg.Client & {
    processID: number;
    secretKey: number;
  };
  const side = new (loadPg().Connection)() as Pg.Connection & {
    connect(...address: unknown[]): void;
    cancel(processId: number, secretKey: number): void;
  };
  side.on('error', () => undefined).once('connect', () => side.cancel(processID, secretKey));
  side.connect(...(host.startsWith('/') ? [`${host}/.s.PGSQL.${port}`] : [port, host]));
  (side.stream as Socket).setTimeout(LOCK_WAIT, () => side.stream.destroy()).unref();
}

function loadPg(): typeof Pg {
  needPeers('A PostgreSQL database', ['pg']);
  try {
    return require('pg') as typeof Pg;
  } catch (cause) {
    throw peerNotLoaded('pg', cause);
  }
}
