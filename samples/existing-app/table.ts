// The app's own users table, and its own password check. Step 5 adds the column `authState`.
import { hashSync, verifySync } from '@node-rs/bcrypt';
import Sqlite from 'libsql';
import type { Member, Users } from '../demo-users';

export interface Row extends Member {
  readonly email: string;
  readonly passwordHash: string;
  readonly authState?: string | null;
}

export interface Table extends Users {
  readonly query: (sql: string, ...values: unknown[]) => Row[];
}

/** In memory, with one member. */
export function openTable(password: string): Table {
  const db = new Sqlite(':memory:');
  db.exec(`create table users (
    id text primary key default (lower(hex(randomblob(8)))),
    userName text not null unique collate nocase,
    email text not null unique collate nocase,
    passwordHash text not null)`);
  const query: Table['query'] = (sql, ...values) => db.prepare(sql).all(values) as Row[];
  query(
    "insert into users values ('1', 'member', 'member@example.com', ?) returning *",
    hashSync(password, 10),
  );
  return {
    query,
    find: (id) => query('select * from users where id = ?', id)[0],
    check(userName, attempt) {
      const [row] = query('select * from users where userName = ?', userName);
      return row && verifySync(attempt, row.passwordHash) ? row : undefined;
    },
  };
}
