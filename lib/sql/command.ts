#!/usr/bin/env node
// npx express-gatehouse migrate <database>
import { parseArgs } from 'node:util';
import { tableNamer } from './engine';
import { migrate, pendingIn, plannedIn, type Scope } from './migrate';
import { isMissingFile, withDatabase } from './open';
import type { DatabaseOptions } from './options';

const OWNER = 'express-gatehouse migrate';
const REPORT_EVERY = 5_000;
const USAGE = `Usage: npx express-gatehouse migrate <database> [options]

Makes the tables, or brings them up to date. <database> is a SQLite file or a postgres:// URL.

  --prefix <text>  The "prefix" that your app gives
  --store-only     Only the table of openSqlStore
  --sql            Prints the statements, and changes nothing`;

async function printStatements(options: DatabaseOptions, scope: Scope): Promise<void> {
  const named = tableNamer(OWNER, options.prefix);
  const where = isMissingFile(options) ? { ...options, database: ':memory:' } : options;
  const statements = await withDatabase(OWNER, where, (database) =>
    plannedIn(database, scope).finally(database.close),
  );
  const lines = statements.map(({ sql, parameters }) =>
    named(sql).replace(
      /\$(\d)/g,
      (_, n: string) => `'${String(parameters[Number(n) - 1]).replaceAll("'", "''")}'`,
    ),
  );
  console.log(
    lines.length > 0
      ? `${['begin', ...lines, 'commit'].join(';\n')};`
      : '-- The tables are up to date.',
  );
}

function runMigration(options: DatabaseOptions, scope: Scope): Promise<void> {
  return withDatabase(OWNER, options, async (database) => {
    if ((await pendingIn(database, scope)).length > 0) {
      const start = performance.now();
      const timer = setInterval(
        () =>
          console.log(
            `  still running, ${Math.round((performance.now() - start) / 1000)} s so far`,
          ),
        REPORT_EVERY,
      );
      await migrate(database, scope, console.log).finally(() => clearInterval(timer));
    }
    await database.close();
    console.log('The tables are up to date.');
  });
}

async function main(): Promise<void> {
  const flag = { type: 'boolean' } as const;
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      prefix: { type: 'string' },
      'store-only': flag,
      sql: flag,
      help: { ...flag, short: 'h' },
    },
  });
  const [command, database, ...more] = positionals;
  if (values.help) console.log(USAGE);
  else if (command !== 'migrate' || !database || more.length > 0) throw new Error(USAGE);
  else
    await (values.sql ? printStatements : runMigration)(
      { database, prefix: values.prefix },
      values['store-only'] ? 'store' : 'accounts',
    );
}

main().catch((error: unknown) => {
  console.error((error as Error).message);
  process.exitCode = 1;
});
