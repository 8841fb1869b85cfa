import { jwtBearer, requireRole } from 'express-gatehouse';
import jwt from 'jsonwebtoken';
import request from 'supertest';
import { appWith, asBearer, SECRET } from '../../support/app';

const BARE = { secret: SECRET, unsafeSkipClaims: ['iss', 'aud'], claims: { id: 'userId' } };
const sign = (claims = {}, options = { expiresIn: 60 }) =>
  jwt.sign({ userId: 7, ...claims }, SECRET, options);

const api = (options) =>
  appWith((app) => {
    app.use(jwtBearer({ ...BARE, ...options }));
    app.all('/', (req, res) => res.json({ id: req.identity.id, user: req.user }));
    app.get('/admin', requireRole('admin'), (req, res) => res.end());
  });
const call = (app, headers, path = '/') => request(app).get(path).set(headers);

test('a token with no issuer, audience or subject passes once those are skipped', async () => {
  expect((await call(api(), asBearer(sign())).expect(200)).body.id).toBe('7');
});

test('a claim that is not skipped is still checked', async () => {
  const app = api({ unsafeSkipClaims: ['iss'], audience: 'tasks' });
  await call(app, asBearer(sign({ aud: 'tasks' }))).expect(200);
  await call(app, asBearer(sign({ aud: 'billing' }))).expect(401);
  await call(app, asBearer(sign())).expect(401);
});

test('exp stays required', async () => {
  await call(api(), asBearer(sign({}, {}))).expect(401);
  expect(() => api({ unsafeSkipClaims: ['exp'] })).toThrow('always needs "exp"');
});

test('loadUser runs on each request, gives the user and roles, and can refuse', async () => {
  let row = { id: 7, name: 'Ada', roles: [] };
  const loadUser = jest.fn(async () => row);
  const app = api({ loadUser });
  const headers = asBearer(sign({ roles: ['admin'] }));
  expect((await call(app, headers)).body.user).toEqual(row);
  expect(loadUser.mock.calls).toEqual([[7]]);
  await call(app, headers, '/admin').expect(403);
  row = undefined;
  await call(app, headers).expect(401);
});

test('identify reads the roles of a loaded user', async () => {
  const app = api({
    loadUser: () => ({ user_id: 7, role: 'admin' }),
    identify: (user) => ({ id: user.user_id, roles: [user.role] }),
  });
  await call(app, asBearer(sign()), '/admin').expect(200);
});

test('from: { scheme } reads that scheme, in any letter case, and no other', async () => {
  const app = api({ from: { scheme: 'Token' } });
  await call(app, { Authorization: `token ${sign()}` }).expect(200);
  await call(app, asBearer(sign()))
    .expect(401)
    .expect('WWW-Authenticate', /^Token/);
});

test('a from function finds the token, and one from a cookie gets the CSRF check', async () => {
  const app = api({ from: (req) => req.get('x-token') ?? req.get('cookie')?.slice(2) });
  const forged = () => request(app).post('/').set('Sec-Fetch-Site', 'cross-site');
  await call(app, { Cookie: `t=${sign()}` }).expect(200);
  await call(app, {}).expect(401);
  await forged().set('X-Token', sign()).expect(200);
  await forged().set('Cookie', `t=${sign()}`).expect(403);
});
