// An app's own schema, with one user from before the switch.
import { hashSync } from 'bcryptjs';
import { eq, sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { pgTable, serial, text } from 'drizzle-orm/pg-core';

export const db = drizzle(process.env.DATABASE_URL);
export const people = pgTable('people', {
  id: serial().primaryKey(),
  email: text().notNull(),
  passwordHash: text('password_hash').notNull(),
  roles: text().array().notNull().default([]),
  authState: text('auth_state'),
});

export async function seed(email, password) {
  await db.execute(sql`create table people (id serial primary key, email text not null,
    password_hash text not null, roles text[] not null default '{}', auth_state text)`);
  await db.execute(sql`create unique index on people (lower(email))`);
  await db.execute(sql`create table orders (person_id integer references people)`);
  await db.insert(people).values({ email, passwordHash: hashSync(password, 4), roles: ['admin'] });
  await db.execute(sql`insert into orders select id from people`);
}
export const hashes = async () =>
  (await db.select().from(people).orderBy(people.id)).map((row) => row.passwordHash);
export const setPassword = (email, password) =>
  db
    .update(people)
    .set({ passwordHash: hashSync(password, 4) })
    .where(eq(people.email, email));
