import { once } from 'node:events';
import { get as httpGet } from 'node:http';
import { authRoutes, loginRedirect, requireAuth, sessionAuth } from 'express-gatehouse';
import { appWith, get, logIn, SECRET, verify } from '../../support/app';
import { listen } from '../../support/servers';

const app = appWith((app) => {
  app.use(loginRedirect({ loginPath: '/sign-in' }), sessionAuth({ secret: SECRET }));
  app.use(requireAuth({ except: ['/', '/public'] }));
  app.use('/auth', authRoutes({ verify }));
  app.use((req, res) => res.end());
});
let site;
beforeAll(async () => (site = await listen(app)));
afterAll(() => site.close());

/** Node's client sends the path as it is written; supertest and fetch would tidy it. */
async function statusOf(path) {
  const [response] = await once(httpGet({ host: '127.0.0.1', port: site.port, path }), 'response');
  return response.resume().statusCode;
}

test.each([
  '/',
  '/?page=2',
  '/public',
  '/public/',
  '/PUBLIC/a/b.css',
  '/public/caf%C3%A9',
  '/sign-in?returnUrl=%2Fadmin',
  '/auth/methods',
  '/auth/client.js',
])('%s is open', async (path) => expect(await statusOf(path)).toBe(200));

test.each([
  '/admin',
  '/publicity',
  '/admin?/public',
  '/admin/public',
  '//admin',
  '/public/../admin',
  '/public/%2e%2E/admin',
  '/public/..%2fadmin',
  '/public/..;/admin',
  '/public\\..\\admin',
  '/public/%252e%252e/admin',
  '/public/%00',
  '/login',
  '/sign-in/admin',
  '/auth/a-route-of-the-app',
  '/auth/credentials',
  'http://127.0.0.1/admin',
])('%s needs a login', async (path) => expect(await statusOf(path)).toBe(401));

test('the login route is reachable behind it, and opens the rest', async () => {
  await get(app, '/admin', await logIn(app)).expect(200);
});
