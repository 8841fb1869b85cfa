import {
  gatehouse,
  jwtBearer,
  memoryStore,
  requireRecentLogin,
  requireRole,
  sessionAuth,
  tokenIssuer,
} from 'express-gatehouse';
import { loginAs } from 'express-gatehouse/testing';
import { MemoryStore } from 'express-session';
import request from 'supertest';
import { appWith, JWT, SECRET as secret, USERS, verify } from '../../support/app';

const site = (auth) =>
  appWith((app) => {
    app.set('trust proxy', true);
    app.use(auth, requireRole('admin'), requireRecentLogin('5m'));
    app.get('/', (req, res) => res.send(req.identity.id));
  });

function issuerAlone() {
  const tokens = tokenIssuer({ ...JWT, store: memoryStore() });
  return [tokens, jwtBearer({ tokens })];
}

test.each([
  ['gatehouse', () => [gatehouse({ secret, verify })]],
  ['sessionAuth', () => [sessionAuth({ secret })]],
  ['an express-session store', () => [sessionAuth({ secret, store: new MemoryStore() })]],
  ['a tokenIssuer', issuerAlone],
  [
    'tokens in cookies',
    () => [gatehouse({ secret, verify, tokens: tokenIssuer({ ...JWT, cookies: true }) })],
  ],
])('loginAs signs a user in with %s, over HTTP and HTTPS', async (_, make) => {
  const [auth, middleware = auth] = make();
  const app = site(middleware);
  for (const protocol of ['http', 'https']) {
    const as = async (user) => ({ ...(await loginAs(auth, user)), 'X-Forwarded-Proto': protocol });
    await request(app)
      .get('/')
      .set(await as(USERS.admin))
      .expect(200, 'u2');
    await request(app)
      .get('/')
      .set(await as(USERS.member))
      .expect(403);
  }
});

test('its session is a real one, which revokeAll ends', async () => {
  const auth = gatehouse({ secret, verify });
  const headers = await loginAs(auth, USERS.admin);
  await auth.sessions.revokeAll('u2');
  await request(site(auth)).get('/').set(headers).expect(401);
});

test('given the app, it says what to pass', async () => {
  await expect(loginAs(site(gatehouse({ secret, verify })), USERS.admin)).rejects.toThrow(
    'pass what gatehouse() or sessionAuth() returned',
  );
});
