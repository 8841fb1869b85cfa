import type { DatabaseConnection, Kysely, QueryResult } from 'kysely';
import { checkParameters, type Connection, type Engine } from './engine';
import { kysely } from './kysely';
import type { Tables } from './tables';

/** Kysely over one connection that is already ours. Its own drivers would queue without a bound or a deadline. */
export function queriesOn(
  { name }: Engine,
  connection: Pick<Connection, 'execute'>,
): Kysely<Tables> {
  const library = kysely();
  const isSqlite = name === 'sqlite';
  const nothing = (): Promise<void> => Promise.resolve();
  async function run(sql: string): Promise<void> {
    await connection.execute(sql, []);
  }
  const own: DatabaseConnection = {
    executeQuery: async <Row>(query: {
      sql: string;
      parameters: readonly unknown[];
    }): Promise<QueryResult<Row>> => ({
      rows: (await connection.execute(query.sql, checkParameters(query.parameters))) as Row[],
    }),
    streamQuery() {
      throw new Error('Nothing here streams its rows');
    },
  };
  return new library.Kysely<Tables>({
    dialect: {
      createDriver: () => ({
        init: nothing,
        acquireConnection: () => Promise.resolve(own),
        releaseConnection: nothing,
        destroy: nothing,
        beginTransaction: () => run(isSqlite ? 'begin immediate' : 'begin'),
        commitTransaction: () => run('commit'),
        rollbackTransaction: () => run('rollback'),
      }),
      createAdapter: () => new (isSqlite ? library.SqliteAdapter : library.PostgresAdapter)(),
      createQueryCompiler: () =>
        new (isSqlite ? library.SqliteQueryCompiler : library.PostgresQueryCompiler)(),
      createIntrospector: (db) =>
        new (isSqlite ? library.SqliteIntrospector : library.PostgresIntrospector)(db),
    },
  });
}
