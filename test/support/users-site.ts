import { hashSync } from 'bcryptjs';
import {
  apiKey,
  gatehouse,
  memoryStore,
  requireAuth,
  requireRole,
  tokenIssuer,
} from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import Sqlite from 'libsql';
import { TOTP } from 'otpauth';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookiesOf,
  fakeClock,
  fakeLog,
  JWT,
  MINUTE,
  PASSWORD,
  post,
  SECRET,
} from './app';
import { eventually, listen } from './servers';

export const EMAIL = 'Ann@Example.com';
/** Made by the app's own library. */
export const HASH = hashSync(PASSWORD, 4);

/** An app's table in SQLite, which gives a deleted row's id to the next. Ann has id 1, and no state. */
export function usersTable(columns = []) {
  const db = new Sqlite(':memory:');
  db.exec(`pragma foreign_keys = on;
    create table users (id integer primary key, email text not null unique collate nocase, passwordHash text not null,
      authState text, plan text default 'free', emailVerified integer, disabled integer, displayName text);
    create table orders (userId integer references users)`);
  const sql = (text, ...values) =>
    db
      .prepare(text)
      .all(values.map((value) => (typeof value === 'boolean' ? Number(value) : value)));
  const add = (email, hash = HASH) =>
    sql('insert into users (email, passwordHash) values (?, ?) returning *', email, hash)[0];
  add(EMAIL);
  const users = {
    columns,
    findById: (id) => sql('select * from users where id = ?', id)[0],
    findByEmail: (email) => sql('select * from users where email = ?', email)[0],
    update: (id, changes, { authState, email, passwordHash }) =>
      sql(
        `update users set ${Object.keys(changes).map((name) => `${name} = ?`)}
          where id = ? and authState is ? and email is ? and passwordHash is ? returning id`,
        ...Object.values(changes),
        id,
        authState,
        email,
        passwordHash,
      ).length === 1,
    create: (fields) =>
      sql(
        `insert into users (${Object.keys(fields)}) values (${Object.keys(fields).map(() => '?')}) returning *`,
        ...Object.values(fields),
      )[0],
    delete: (id) => db.exec(`delete from users where id = ${Number(id)}`),
    list: ({ after = 0, limit }) =>
      sql('select * from users where id > ? order by id limit ?', Number(after), limit),
  };
  const set = (name, value, id = 1) =>
    sql(`update users set ${name} = ? where id = ? returning id`, value, id);
  return { users, sql, add, set, row: (id = 1) => users.findById(id) };
}

/** A site on that table. `functions` replaces some of the table's. */
export async function usersSite({
  table = usersTable(),
  functions = {},
  site: own = {},
  ...options
} = {}) {
  const [clock, log, mail] = [options.clock ?? fakeClock(), fakeLog(), []];
  const accounts = await openAccounts({
    users: { ...table.users, ...functions },
    store: memoryStore({ clock }),
    passwords: { format: 'bcrypt', cost: 10 },
    encryptionKey: SECRET,
    siteUrl: 'https://site.example',
    send: (message) => mail.push(message),
    clock,
    log,
    ...options,
  });
  const tokens = tokenIssuer({ ...JWT, clock });
  const auth = gatehouse({ secret: SECRET, accounts, tokens, clock, pages: true, ...own });
  const keys = apiKey({ auth, optional: true });
  const app = appWith((app) => {
    app.use(auth, keys);
    app.post('/own-login/:id', (req, res, next) =>
      req.login(table.row(req.params.id), (error) => (error ? next(error) : res.end())),
    );
    app.get('/me', requireAuth(), (req, res) => res.json(req.user));
    app.get('/admin', requireRole('admin'), (req, res) => res.end());
  });
  const { url, close } = await listen(app);
  const call = (path, body, cookie = '') => post(url, `/auth${path}`, cookie).send(body);
  const get = (path, headers = {}) => request(url).get(path).set(headers);
  const logIn = (password = PASSWORD, username = 'ann@example.com') =>
    call('/credentials', { username, password });
  const tokenIn = (type) =>
    eventually(() => {
      const position = mail.findIndex((message) => message.type === type);
      expect(position).not.toBe(-1);
      return new URL(mail.splice(position, 1)[0].url).searchParams.get('token');
    });
  const codeFor = (secret) => (
    clock.advance(MINUTE),
    new TOTP({ secret }).generate({ timestamp: clock() })
  );

  return {
    ...{
      ...table,
      url,
      app,
      auth,
      accounts,
      tokens,
      keys,
      clock,
      log,
      mail,
      close,
      call,
      get,
      logIn,
      tokenIn,
      codeFor,
    },
    /** Ann's headers by cookie, by token and by key. */
    async doors() {
      const login = await logIn().expect(200);
      return [
        { Cookie: cookiesOf(login) },
        asBearer(login.body.bearerToken),
        { 'X-Api-Key': (await keys.issue(1)).key },
      ];
    },
    statuses: (doors, path = '/me') =>
      Promise.all(doors.map(async (headers) => (await get(path, headers)).status)),
    async forgot(email = EMAIL) {
      await call('/password/forgot', { email }).expect(202);
      return tokenIn('reset-password');
    },
    async enrol(cookie) {
      const { secret } = (await call('/totp', {}, cookie).expect(200)).body;
      const { body } = await call('/totp/confirm', { code: codeFor(secret) }, cookie).expect(200);
      return { secret, ...body };
    },
    /** All that was logged, with stacks and causes. */
    logged: () =>
      [...app.log.error.mock.calls, ...log.error.mock.calls]
        .map(([{ err }, message]) =>
          [message, err.stack, err.cause?.stack, err.cause?.cause?.stack].join('\n'),
        )
        .join('\n'),
  };
}
