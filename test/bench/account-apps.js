const { createRequire } = require('node:module');
const path = require('node:path');
const express = require('express');
const { gatehouse, requireRole } = require('express-gatehouse');
const { openAccounts } = require('express-gatehouse/accounts');
const { redisStore } = require('express-gatehouse/redis');
const { SqliteDialect } = require('kysely');
const Sqlite = require('libsql');
const { Pool } = require('pg');
const { createClient } = require('redis');

const secret = 'a-benchmark-secret-of-at-least-32-bytes';
const MEMBER = {
  username: 'member',
  email: 'member@example.com',
  password: 'a few unrelated words',
};
const showEmail = (req, res) => res.json({ email: req.user.email });

const bare = () => express().get('/me', (req, res) => res.json({ email: MEMBER.email }));

async function withAccounts({ database, redisUrl, prefix }) {
  const store = redisUrl && redisStore({ client: await createClient({ url: redisUrl }).connect() });
  const accounts = await openAccounts({ database, store, prefix });
  const { username: userName, ...rest } = MEMBER;
  await accounts.create({ userName, ...rest, roles: 'member' });
  return express()
    .use(gatehouse({ secret, accounts }))
    .get('/me', requireRole('member'), showEmail);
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
    emailAndPassword: { enabled: true },
    database: database.startsWith('postgres')
      ? new Pool({ connectionString: database })
      : { type: 'sqlite', dialect: new SqliteDialect({ database: new Sqlite(database) }) },
  };
  await (await getMigrations(options)).runMigrations();
  const { api } = betterAuth(options);

  async function logIn(req, res) {
    const { headers } = await api.signUpEmail({
      body: { name: 'Member', ...MEMBER },
      returnHeaders: true,
    });
    res.set('Set-Cookie', headers.getSetCookie()).end();
  }
  async function guard(req, res, next) {
    req.user = (await api.getSession({ headers: fromNodeHeaders(req.headers) }))?.user;
    return req.user ? next() : res.sendStatus(401);
  }
  return express().post('/auth/credentials', logIn).get('/me', guard, showEmail);
}

module.exports = { MEMBER, bare, withAccounts, withBetterAuth };
