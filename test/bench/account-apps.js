const { createRequire } = require('node:module');
const path = require('node:path');
const { hashSync } = require('@node-rs/bcrypt');
const express = require('express');
const { gatehouse, ignoreActivity, requireRole } = require('express-gatehouse');
const { openAccounts, openSqlStore } = require('express-gatehouse/accounts');
const { mongoStore } = require('express-gatehouse/mongodb');
const { redisStore } = require('express-gatehouse/redis');
const { SqliteDialect } = require('kysely');
const Sqlite = require('libsql');
const { MongoClient, ObjectId } = require('mongodb');
const { Pool } = require('pg');
const { createClient } = require('redis');

const secret = 'a-benchmark-secret-of-at-least-32-bytes';
const PASSWORD = 'a few unrelated words';
const showEmail = (req, res) => res.json({ hasEmail: Boolean(req.user.email) });

// A middleware of ours that checks nothing, and so only makes `req` a hash table.
const floor = () =>
  express().get('/me', ignoreActivity(), (req, res) => res.json({ hasEmail: true }));

const siteOn = (accounts) =>
  express().use(gatehouse({ secret, accounts })).get('/me', requireRole('member'), showEmail);

async function addUsers(accounts, count) {
  const passwordHash = hashSync(PASSWORD, 4);
  for (let n = 0; n < count; n++)
    await accounts.create({ email: `user${n}@example.com`, passwordHash, roles: 'member' });
  return accounts;
}

const redisAt = async (url) => url && redisStore({ client: await createClient({ url }).connect() });

async function withAccounts({ database, redisUrl, prefix, count }) {
  const accounts = await openAccounts({
    database,
    store: await redisAt(redisUrl),
    prefix,
    usernames: false,
  });
  return siteOn(await addUsers(accounts, count));
}

/** The app's own table, through plain pg. */
async function usersInPostgres(database) {
  const pool = new Pool({ connectionString: database });
  await pool.query(
    'create table users (id serial primary key, email text unique, "passwordHash" text, "authState" text)',
  );
  const one = async (text, ...values) => (await pool.query(text, values)).rows[0];
  const users = {
    findById: (id) => one('select * from users where id = $1', id),
    findByEmail: (email) => one('select * from users where email = $1', email),
    update: async (id, changes, { authState }) =>
      Boolean(
        await one(
          'update users set "authState" = $1 where id = $2 and "authState" = $3 returning id',
          changes.authState,
          id,
          authState,
        ),
      ),
    create: ({ email, passwordHash, authState }) =>
      one(
        'insert into users values (default, $1, $2, $3) returning *',
        email,
        passwordHash,
        authState,
      ),
  };
  return { users, store: await openSqlStore({ database: pool }) };
}

/** The app's own collection, through the plain driver. */
async function usersInMongo(url) {
  const db = (await MongoClient.connect(url)).db();
  const people = db.collection('people');
  const users = {
    findById: (id) => people.findOne({ _id: new ObjectId(id) }),
    findByEmail: (email) => people.findOne({ email }),
    update: async (id, changes, expected) =>
      (await people.updateOne({ _id: new ObjectId(id), ...expected }, { $set: changes }))
        .matchedCount === 1,
    create: async (fields) => ({
      ...fields,
      _id: (await people.insertOne({ ...fields })).insertedId,
    }),
  };
  return { users, store: mongoStore({ db }) };
}

async function withOwnUsers({ database, count }) {
  const own = await (database.startsWith('mongodb') ? usersInMongo : usersInPostgres)(database);
  const accounts = await openAccounts({ ...own, passwords: { format: 'bcrypt' } });
  return siteOn(await addUsers(accounts, count));
}

async function databaseFor(database, installed) {
  if (database.startsWith('postgres')) return new Pool({ connectionString: database });
  if (!database.startsWith('mongodb'))
    return { type: 'sqlite', dialect: new SqliteDialect({ database: new Sqlite(database) }) };
  const db = (await installed('mongodb').MongoClient.connect(database)).db();
  await db.collection('session').createIndex({ token: 1 });
  return installed('better-auth/adapters/mongodb').mongodbAdapter(db);
}

/** With its defaults, so like us it reads the session and the user on each request. On Redis it keeps a copy of the user there. */
async function withBetterAuth({ database, folder, redisUrl }) {
  const installed = createRequire(path.join(folder, 'index.js'));
  const { betterAuth } = installed('better-auth');
  const { getMigrations } = installed('better-auth/db/migration');
  const { fromNodeHeaders } = installed('better-auth/node');
  const redis = redisUrl && (await createClient({ url: redisUrl }).connect());
  const options = {
    secret,
    secondaryStorage: redis && {
      get: (key) => redis.get(key),
      getAndDelete: (key) => redis.getDel(key),
      increment: (key) => redis.incr(key),
      set: (key, value, ttl) => redis.set(key, value, ttl ? { EX: ttl } : {}),
      delete: (key) => redis.del(key),
    },
    baseURL: 'http://127.0.0.1',
    telemetry: { enabled: false },
    // Signing up is not measured.
    emailAndPassword: { enabled: true, password: { hash: (text) => hashSync(text, 4) } },
    database: await databaseFor(database, installed),
  };
  if (!database.startsWith('mongodb')) await (await getMigrations(options)).runMigrations();
  const { api } = betterAuth(options);

  async function logIn(req, res) {
    const { headers } = await api.signUpEmail({
      body: { name: 'Member', email: req.body.username, password: PASSWORD },
      returnHeaders: true,
    });
    res.set('Set-Cookie', headers.getSetCookie()).end();
  }
  async function guard(req, res, next) {
    req.user = (await api.getSession({ headers: fromNodeHeaders(req.headers) }))?.user;
    return req.user ? next() : res.sendStatus(401);
  }
  return express()
    .post('/auth/credentials', express.urlencoded(), logIn)
    .get('/me', guard, showEmail);
}

module.exports = { PASSWORD, floor, withAccounts, withOwnUsers, withBetterAuth };
