import express from 'express';
import { authRoutes, requireAuth, requireRole, sessionAuth } from 'express-gatehouse';
import globalPassport, { Passport } from 'passport';
import { Strategy as LocalStrategy } from 'passport-local';
import request from 'supertest';
import { appWith, cookieOf, get, PASSWORD, post, SECRET } from '../../support/app';

const ROW = { user_id: 7, email: 'ada@example.com', role: 'admin' };
const identify = (user) => ({ id: user.user_id, roles: [user.role] });
const LOGINS = ['/own-strategy', '/direct', '/auth/credentials'];

let warn;
beforeEach(() => (warn = jest.spyOn(console, 'warn').mockImplementation(() => {})));
afterEach(() => warn.mockRestore());

function site({ serialize, deserialize, user = ROW, passport = new Passport(), ...options }) {
  if (serialize) passport.serializeUser((user, done) => done(null, serialize(user)));
  if (deserialize) passport.deserializeUser((stored, done) => done(null, deserialize(stored)));
  passport.use(new LocalStrategy((_name, _password, done) => done(null, user)));
  const given = passport === globalPassport ? {} : { passport };
  const sessions = sessionAuth({ secret: SECRET, ...given, ...options });
  const app = appWith((app) => {
    app.use(express.json(), sessions);
    app.use('/auth', authRoutes({ verify: () => user }));
    app.post('/own-strategy', passport.authenticate('local'), (req, res) => res.end());
    app.post('/direct', (req, res, next) =>
      req.login(user, (error) => (error ? next(error) : res.end())),
    );
    app.get('/me', requireAuth(), ({ user, identity, session }, res) =>
      res.json({ user, id: identity.id, stored: session.passport.user }),
    );
    app.get('/admin', requireRole('admin'), (req, res) => res.end());
  });
  return Object.assign(app, { sessions });
}

const sendLogin = (app, path) =>
  request(app).post(path).send({ username: 'ada', password: PASSWORD });
const logIn = async (app, path) => cookieOf(await sendLogin(app, path).expect(200));

describe.each(LOGINS)('a login at %s', (path) => {
  test.each([
    ['a number', (user) => user.user_id],
    ['an address', (user) => user.email],
    ['a record', (user) => ({ key: user.user_id, table: 'staff' })],
    ['a list', (user) => ['staff', user.user_id]],
    ['the whole user', (user) => user],
  ])("gives the app's deserializer %s, as its serializer stored it", async (_, serialize) => {
    const deserialize = jest.fn(() => ROW);
    const app = site({ serialize, deserialize });
    const { body } = await get(app, '/me', await logIn(app, path)).expect(200);
    expect(body).toMatchObject({ user: ROW, stored: serialize(ROW) });
    expect(deserialize).toHaveBeenLastCalledWith(serialize(ROW));
  });

  test('gives deserializeUser the stored record and the request', async () => {
    const app = site({
      serialize: (user) => ({ id: user.user_id, type: 'staff' }),
      deserializeUser: (stored, req) => ({ ...stored, at: req.path }),
    });
    const { body } = await get(app, '/me', await logIn(app, path));
    expect(body.user).toEqual({ id: 7, type: 'staff', at: '/me' });
  });

  test('takes the id and roles from identify, for guards and revokeAll', async () => {
    const app = site({ serialize: (user) => user.email, deserialize: () => ROW, identify });
    const cookie = await logIn(app, path);
    await get(app, '/admin', cookie).expect(200);
    await app.sessions.revokeAll(7);
    await get(app, '/admin', cookie).expect(401);
  });

  test('knows a user with _id by it', async () => {
    const user = { _id: { toJSON: () => '65f0' }, name: 'Ada' };
    const app = site({ user, loadUser: (id) => id === '65f0' && user });
    expect((await get(app, '/me', await logIn(app, path))).body.id).toBe('65f0');
  });

  test('is refused, with a warning, if the deserializer would find nobody', async () => {
    const app = site({ serialize: (user) => user.user_id, deserialize: () => false });
    const response = await sendLogin(app, path).expect(401);
    expect(response.headers['set-cookie']).toBeUndefined();
    expect(warn.mock.calls.join()).toContain('passport.deserializeUser finds no user');
  });

  test('fails with advice if nothing could turn the stored key into the user', async () => {
    const app = site({ serialize: (user) => user.user_id });
    await sendLogin(app, path).expect(500);
    expect(app.log.error.mock.calls[0][0].err.message).toContain('"loadUser" or "deserializeUser"');
    const advised = site({ serialize: (user) => user.user_id, loadUser: () => ROW });
    await get(advised, '/me', await logIn(advised, path)).expect(200);
  });
});

test('a user whom the deserializer no longer finds is signed out', async () => {
  let row = ROW;
  const app = site({ serialize: (user) => user.user_id, deserialize: () => row });
  const cookie = await logIn(app, '/direct');
  row = false;
  await get(app, '/me', cookie).expect(401);
  row = ROW;
  await get(app, '/me', cookie).expect(401);
});

test.each([null, undefined, false])('req.user = %s closes the guards', async (cleared) => {
  const app = appWith((app) => {
    app.use(sessionAuth({ secret: SECRET, passport: new Passport() }));
    app.use('/auth', authRoutes({ verify: () => ({ id: 'u1', roles: ['admin'] }) }));
    app.use((req, res, next) => {
      if ('banned' in req.query) req.user = cleared;
      next();
    });
    app.post('/any', requireAuth(), (req, res) => res.end());
    app.post('/admin', requireRole('admin'), (req, res) => res.end());
  });
  const cookie = await logIn(app, '/auth/credentials');
  for (const path of ['/any', '/admin']) {
    await post(app, path, cookie).expect(200);
    await post(app, `${path}?banned`, cookie).expect(401);
  }
});

test('the global Passport is obeyed without being named', async () => {
  const app = site({
    passport: globalPassport,
    serialize: (user) => user.email,
    deserialize: (email) => email === ROW.email && ROW,
  });
  const { body } = await get(app, '/me', await logIn(app, '/auth/credentials'));
  expect(body).toMatchObject({ user: ROW, stored: ROW.email });
});

describe.each([
  ["Passport's deserializer", { deserialize: (stored) => stored }],
  ['deserializeUser', { deserializeUser: (stored) => stored }],
])('where %s returns the stored record itself', (_, options) => {
  const user = { id: 7, roles: ['member'], permissions: [] };
  async function after(change) {
    const app = site({ user, serialize: (user) => user, ...options });
    app.get('/change', (req, res) => (change(req), res.json(req.user)));
    const cookie = await logIn(app, '/direct');
    const during = (await get(app, '/change', cookie).expect(200)).body;
    return [during, (await get(app, '/me', cookie).expect(200)).body.user];
  }

  test('a role or permission that is added to req.user is not saved', async () => {
    expect(
      await after(({ user }) => (user.roles.push('admin'), (user.permissions = ['delete']))),
    ).toEqual([{ id: 7, roles: ['member', 'admin'], permissions: ['delete'] }, user]);
  });

  test('any other change to req.user is saved, as in Passport', async () => {
    const [, next] = await after(({ user }) => (user.accessToken = 'new'));
    expect(next).toEqual({ ...user, accessToken: 'new' });
  });

  test('a role that is written to the session is saved', async () => {
    const [, next] = await after(({ session }) => session.passport.user.roles.push('admin'));
    expect(next.roles).toEqual(['member', 'admin']);
  });
});
