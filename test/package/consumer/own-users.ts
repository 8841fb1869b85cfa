// The app's row keeps its type through openAccounts.
import { gatehouse, memoryStore } from 'express-gatehouse';
import { openAccounts, type Users } from 'express-gatehouse/accounts';
import { mongoStore } from 'express-gatehouse/mongodb';
import { checkStore, checkUsers } from 'express-gatehouse/testing';

interface Row {
  user_id: number;
  email: string;
  plan: 'free' | 'paid';
}
declare const rows: Row[];

export async function setUp(db: object): Promise<string> {
  const users: Users<Row> = {
    findById: (id) => rows.find((row) => String(row.user_id) === id),
    findByEmail: async (email) => rows.find((row) => row.email === email) ?? null,
    update: (id, changes, expected) => changes.authState !== expected.authState && id !== '',
    read: (row) => ({ id: row.user_id, email: row.email }),
  };
  const passwords = { format: 'bcrypt' } as const;
  const accounts = await openAccounts({ users, store: mongoStore({ db }), passwords });
  gatehouse({ secret: '', accounts, onAuthenticated: (row) => row.plan.trim() });
  await Promise.all([checkUsers(users), checkStore(accounts.store), accounts.disable(7)]);
  await accounts.create({ email: 'new@example.com' });
  // @ts-expect-error the hashes' format is required
  await openAccounts({ users, store: memoryStore() });
  // @ts-expect-error a count is no boolean
  await openAccounts({ users: { ...users, update: () => 1 }, store: memoryStore(), passwords });
  return (await accounts.loadUser('1'))?.plan ?? '';
}

// @ts-expect-error only a program that imports /email-login is handed its mail
export const mailType: import('express-gatehouse/accounts').Message['type'] = 'login';
