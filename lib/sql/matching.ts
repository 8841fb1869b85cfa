import type { Expression, ExpressionBuilder, SqlBool } from 'kysely';
import type { Uninferred } from '../values';
import type { Tables } from './tables';

/** A `where` in which every column must equal its value. Kysely's own `and` drops an `undefined`, and so matches more rows. */
export function matching<Table extends keyof Tables>(
  values: Partial<Tables[Uninferred<Table>]>,
): (is: ExpressionBuilder<Tables, Table>) => Expression<SqlBool> {
  const given = Object.values(values);
  if (given.length === 0 || given.includes(undefined))
    throw new TypeError('A query must name the rows that it is about.');
  return (is) => is.and(values as never);
}
