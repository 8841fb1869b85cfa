// An app's own schema, with one user from before the switch.
import { hashSync } from 'bcryptjs';
import pg from 'pg';

export const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });

export async function seed(email, password) {
  await pool.query(`create table people (id serial primary key, email text not null unique,
      password text not null, roles text[] not null default '{}', auth_state text);
    create table orders (person_id integer references people)`);
  await pool.query(`insert into people (email, password, roles) values ($1, $2, '{admin}')`, [
    email,
    hashSync(password, 4),
  ]);
  await pool.query('insert into orders select id from people');
}
export const hashes = async () =>
  (await pool.query('select password from people order by id')).rows.map((row) => row.password);
export const setPassword = (email, password) =>
  pool.query('update people set password = $2 where email = $1', [email, hashSync(password, 4)]);
