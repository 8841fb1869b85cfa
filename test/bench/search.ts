import { openAccounts } from 'express-gatehouse/accounts';
import Sqlite from 'libsql';
import path from 'node:path';
import { queryPostgres, startPostgres } from '../support/postgres';
import { scratchFolder } from '../support/servers';
import { median, printTable } from './report';

const FILL = `with recursive numbers (n) as (select 1 union all select n + 1 from numbers where n < 100000)
  insert into gatehouse_accounts (id, user_name, name_key, email, email_key, email_verified, display_name, stamp, disabled, totp_step, created_at)
  select 'id' || n, 'user' || n, 'user' || n, 'u' || n || '@example.com', 'u' || n || '@example.com', 1, 'User ' || n, 's', 0, 0, 0 from numbers`;

const CALLS = [
  (accounts) => accounts.list({ limit: 50 }),
  (accounts) => accounts.list({ search: 'user99999', limit: 50 }),
  (accounts) => accounts.list({ search: 'example', limit: 50 }),
  (accounts) => accounts.count({ search: 'example' }),
];

async function timesOn(database, run) {
  const accounts = await openAccounts({ database });
  await run(FILL);
  await run('analyze');
  const times = CALLS.map(() => []);
  for (let round = 0; round < 11; round++)
    for (const [position, call] of CALLS.entries()) {
      const start = performance.now();
      await call(accounts);
      times[position].push(performance.now() - start);
    }
  await accounts.close();
  return times.map((each) => median(each).toFixed(0));
}

export async function search() {
  const [file, postgres] = [path.join(scratchFolder(), 'site.sqlite'), await startPostgres()];
  try {
    const url = await postgres.newDatabase();
    printTable(
      'Searching 100,000 accounts, in ms',
      ['Database', 'A page', 'One match', 'All match', 'Counting them'],
      [
        ['SQLite', ...(await timesOn(file, (text) => new Sqlite(file).exec(text)))],
        ['PostgreSQL', ...(await timesOn(url, (text) => queryPostgres(url, text)))],
      ],
    );
  } finally {
    await postgres.stop();
  }
}
