// Step 5: accounts on the app's own table.
import { memoryStore } from 'express-gatehouse';
import { openAccounts, type Accounts, type Message, type Users } from 'express-gatehouse/accounts';
import { randomSecret } from '../listen';
import type { Row, Table } from './table';

/** The names in `changes` are the library's own, and never come from a request. */
export const usersIn = ({ query }: Table): Users<Row> => ({
  findById: (id) => query('select * from users where id = ?', id)[0],
  findByEmail: (email) => query('select * from users where email = ?', email)[0],
  findByName: (userName) => query('select * from users where userName = ?', userName)[0],
  update(id, changes, { authState, email, passwordHash }) {
    const cells = Object.entries(changes);
    const sql = `update users set ${cells.map(([name]) => `${name} = ?`).join()}
      where id = ? and authState is ? and email is ? and passwordHash is ? returning *`;
    return (
      query(sql, ...cells.map(([, value]) => value), id, authState, email, passwordHash).length ===
      1
    );
  },
  create: ({ userName, email, passwordHash, authState }) =>
    query(
      'insert into users (userName, email, passwordHash, authState) values (?, ?, ?, ?) returning *',
      userName,
      email,
      passwordHash,
      authState,
    )[0],
  delete: (id) => query('delete from users where id = ? returning *', id),
  columns: ['userName'],
});

export function accountsOn(
  table: Table,
  siteUrl: string,
  send: (message: Message) => void,
): Promise<Accounts<Row>> {
  table.query('alter table users add column authState text');
  return openAccounts({
    users: usersIn(table),
    store: memoryStore(),
    passwords: { format: 'bcrypt', cost: 10 },
    // The table ends with this process. A real app keeps its key.
    encryptionKey: randomSecret(),
    passkeys: { origin: siteUrl },
    siteUrl,
    send,
  });
}
