import { jwtBearer, opaqueBearer, requireAuth } from 'express-gatehouse';
import { JwtStrategy } from 'express-gatehouse/passport';
import { inspect } from 'node:util';
import { Passport } from 'passport';
import request from 'supertest';
import { appWith, asBearer, bearer, JWT } from '../../support/app';
import { listen } from '../../support/servers';

const roles = (claims) => claims.rights.split(',');
const site = (...middlewares) =>
  appWith((app) =>
    app.use(middlewares, requireAuth(), (req, res) =>
      res.json({ ...req.identity, user: req.user }),
    ),
  );
const call = (app, claims) => request(app).get('/').set(bearer(claims));
const logged = (app) => inspect(app.log.error.mock.calls, { depth: 4 });

test('each part of the identity may come from a function', async () => {
  const claims = {
    id: ({ tenant, sub }) => `${tenant}/${sub}`,
    userName: ({ email }) => email.toLowerCase(),
    displayName: () => 'Ada',
    roles: ['roles', roles],
    permissions: () => 'read',
    scopes: () => 'a b',
  };
  const token = { tenant: 't', email: 'A@example.com', roles: ['x'], rights: 'y,z' };
  const { body } = await call(site(jwtBearer({ ...JWT, claims })), token).expect(200);
  expect(body).toMatchObject({
    id: 't/service',
    roles: ['x', 'y', 'z'],
    permissions: ['read'],
    scopes: ['a', 'b'],
    user: { userName: 'a@example.com', displayName: 'Ada' },
  });
});

test.each([undefined, null, false])(
  '%s gives no roles, and as an id refuses the token',
  async (nothing) => {
    const app = (part) => site(jwtBearer({ ...JWT, claims: { [part]: () => nothing } }));
    expect((await call(app('roles'), { roles: ['admin'] }).expect(200)).body.roles).toEqual([]);
    await call(app('id')).expect(401);
  },
);

test.each([
  ['throws', { roles }, /"roles" threw .*split/],
  ['changes the claims', { roles: (claims) => Object.assign(claims, { exp: 1 }) }, /read only/],
  ['returns a promise', { roles: () => Promise.reject(new Error()) }, /returned a promise/],
  ['returns a set', { scopes: () => new Set(['a']) }, /"scopes" must return .*: object/],
  ['returns a mixed list', { roles: () => ['a', 1] }, /a list of string and number/],
  ['returns a list as the id', { id: () => ['a'] }, /"id" must return a string or a number/],
])('a function that %s lets nobody in, and the log says why', async (_, claims, cause) => {
  const app = site(jwtBearer({ ...JWT, claims, optional: true }));
  await call(app).expect(500);
  expect(logged(app)).toMatch(cause);
});

test('an async function is refused at setup', () =>
  expect(() => jwtBearer({ ...JWT, claims: { roles: async () => [] } })).toThrow(/is an async/));

test('a function sees only accepted tokens, each once, and the list that it returns stays its own', async () => {
  const list = ['member'];
  const read = jest.fn(() => list);
  const app = site(jwtBearer({ ...JWT, claims: { roles: read } }));
  await call(app, { aud: 'other' }).expect(401);
  const headers = bearer();
  await request(app).get('/').set(headers).expect(200);
  list.push('admin');
  expect((await request(app).get('/').set(headers)).body.roles).toEqual(['member']);
  expect(read).toHaveBeenCalledTimes(1);
});

test('JwtStrategy takes a function', async () => {
  const passport = new Passport().use('jwt', new JwtStrategy({ ...JWT, claims: { roles } }));
  const app = site(passport.initialize(), passport.authenticate('jwt', { session: false }));
  expect((await call(app, { rights: 'a,b' }).expect(200)).body.user.roles).toEqual(['a', 'b']);
  await call(app).expect(500);
  expect(logged(app)).toMatch(/"roles" threw/);
});

test('introspection takes a function', async () => {
  const reply = { active: true, sub: '1', aud: 'api', rights: 'a,b' };
  const { url, close } = await listen((req, res) => res.end(JSON.stringify(reply)));
  const introspection = {
    url,
    clientId: 'a',
    clientSecret: 'b',
    audience: 'api',
    claims: { roles },
  };
  const app = site(opaqueBearer({ introspection }));
  try {
    const { body } = await request(app).get('/').set(asBearer('first')).expect(200);
    expect(body.roles).toEqual(['a', 'b']);
    delete reply.rights;
    await request(app).get('/').set(asBearer('second')).expect(500);
    expect(logged(app)).toMatch(/"roles" threw/);
  } finally {
    await close();
  }
});
