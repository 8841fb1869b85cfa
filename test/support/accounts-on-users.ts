// Stands in for 'express-gatehouse/accounts', so that the accounts' tests also run on a table of an
// app's: in the database that the test names, with integer keys. SQLite has only the columns that
// the tests need, and PostgreSQL has them all.
import Sqlite from 'libsql';
import { mkdirSync } from 'node:fs';
import path from 'node:path';
import { Pool } from 'pg';
import * as real from '../../dist/middleware/accounts';

export const { openSqlStore } = real;
/** A test may replace it, to cut a write. */
export const writes = { around: (write) => write() };

/** Long enough for a test to look for it in a text. */
const FIRST_ID = 7_000_001;
const LISTS = ['roles', 'permissions', 'links'];
const FLAGS = ['emailVerified', 'disabled'];

function connect(database) {
  if (database.startsWith('postgres')) {
    const pool = new Pool({ connectionString: database }).on('error', () => {});
    const query = async (text, values) => (await pool.query(text, values)).rows;
    const columns = ['userName', 'displayName', ...FLAGS, ...LISTS];
    return {
      query,
      close: () => pool.end(),
      key: `integer primary key generated always as identity (start ${FIRST_ID})`,
      columns,
    };
  }
  if (database !== ':memory:') mkdirSync(path.dirname(database), { recursive: true });
  const db = new Sqlite(database === ':memory:' ? database : `${database}.users`);
  const query = async (text, values = []) => db.prepare(text.replaceAll('$', '?')).all(values);
  const key = 'integer primary key autoincrement';
  return { query, close: () => db.close(), key, columns: ['userName', 'links'] };
}

export async function usersIn(database) {
  const { query, close, key, columns } = connect(database);
  const typeOf = (name) => (FLAGS.includes(name) ? 'boolean' : 'text');
  await query(`create table if not exists users (id ${key}, email text not null,
    "passwordHash" text not null, "authState" text, "emailKey" text unique, "nameKey" text unique,
    ${columns.map((name) => `"${name}" ${typeOf(name)}`)})`);

  if (key.includes('autoincrement') && (await query('select 1 from sqlite_sequence')).length === 0)
    await query(`insert into sqlite_sequence values ('users', ${FIRST_ID})`);

  const fold = (name) =>
    name
      .normalize('NFKC')
      .replace(/\p{DI}/gu, '')
      .toLowerCase();
  const parsed = (row) => {
    for (const name of LISTS) if (name in row) row[name] = JSON.parse(row[name]);
    return row;
  };
  const rows = async (text, ...values) => (await query(text, values)).map(parsed);
  const one = async (where, value) => (await rows(`select * from users where ${where}`, value))[0];
  const cells = (fields) =>
    Object.entries({
      ...fields,
      ...(fields.userName && { nameKey: fold(fields.userName) }),
      ...(fields.email && { emailKey: fields.email.toLowerCase() }),
    }).map(([name, value]) => [`"${name}"`, LISTS.includes(name) ? JSON.stringify(value) : value]);
  const write = (text, given, ...values) =>
    writes.around(() => rows(text, ...values, ...given.map(([, value]) => value)));

  const users = {
    columns,
    findById: (id) => /^\d{1,9}$/.test(id) && one('id = $1', Number(id)),
    findByEmail: (email) => one('"emailKey" = $1', email.toLowerCase()),
    findByName: (name) => one('"nameKey" = $1', fold(name)),
    findByLink: (link) => one(`replace(links, $1, '') <> links`, JSON.stringify(link)),
    list: ({ after = 0, limit }) =>
      rows('select * from users where id > $1 order by id limit $2', Number(after), limit),
    async create(fields) {
      const given = cells(fields);
      const text = `insert into users (${given.map(([name]) => name)})
        values (${given.map((_, n) => `$${n + 1}`)}) returning *`;
      return (await write(text, given))[0];
    },
    async update(id, changes, { authState, email, passwordHash }) {
      const given = cells(changes);
      const text = `update users set ${given.map(([name], n) => `${name} = $${n + 5}`)}
        where id = $1 and "authState" is not distinct from $2 and email = $3 and "passwordHash" = $4
        returning *`;
      return (await write(text, given, Number(id), authState, email, passwordHash)).length === 1;
    },
    delete: (id) => write('delete from users where id = $1 returning *', [], Number(id)),
  };
  return { users, query, close };
}

export async function openAccounts({ database, prefix, ...options }) {
  const { clock, timeout } = options;
  const own = !options.store && (await openSqlStore({ database, prefix, clock, timeout }));
  const table = await usersIn(database);
  const close = () => Promise.all([table.close(), own && own.close()]);
  const accounts = await real
    .openAccounts({
      encryptionKey: 'a key for the secrets in the users table',
      ...options,
      store: options.store ?? own,
      users: table.users,
      passwords: options.passwords !== false && { format: 'argon2', ...options.passwords },
    })
    .catch(async (error) => {
      await close();
      throw error;
    });
  return Object.assign(accounts, { close });
}
