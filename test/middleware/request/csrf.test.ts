import { jwtBearer } from 'express-gatehouse';
import request from 'supertest';
import { bearer, get, JWT, logIn, post, postLogin, sessionApp } from '../../support/app';

const CROSS_SITE = { 'Sec-Fetch-Site': 'cross-site', Origin: 'https://other.example' };

test.each([
  [403, CROSS_SITE],
  [403, { 'Sec-Fetch-Site': 'same-site', Origin: 'http://sub.site.example' }],
  [403, { Origin: 'http://other.example' }],
  [403, { Origin: 'http://site.example:8080' }],
  [403, { Origin: 'null' }],
  [403, { Origin: 'http://site.example', 'X-Forwarded-Proto': 'https' }],
  [403, { ...CROSS_SITE, Authorization: 'Basic eDp5' }],
  [200, { 'Sec-Fetch-Site': 'same-origin', Origin: 'null' }],
  [200, { 'Sec-Fetch-Site': 'none' }],
  [200, { Origin: 'http://site.example' }],
  [200, {}],
])('a POST with the cookie is a %i given %j', async (status, headers) => {
  const app = sessionApp({ session: { cookie: { name: 'sid' } } });
  await post(app, '/private', await logIn(app))
    .set({ Host: 'site.example', ...headers })
    .expect(status);
});

test('a GET, and a POST without our cookie, may come from anywhere', async () => {
  const app = sessionApp();
  await get(app, '/private', await logIn(app))
    .set(CROSS_SITE)
    .expect(200);
  await post(app, '/set/a/b', 'other=1').set(CROSS_SITE).expect(200);
});

test('login and logout are refused from another origin even without a cookie', async () => {
  const app = sessionApp();
  const { body } = await postLogin(app).set(CROSS_SITE).expect(403);
  expect(body.responseStatus.message).toContain('trustedOrigins');
  await request(app).post('/auth/logout').set(CROSS_SITE).expect(403);
});

test('a trusted origin passes, at the login route too', async () => {
  const app = sessionApp({ session: { trustedOrigins: ['https://other.example/'] } });
  const cookie = await logIn(app, {}, CROSS_SITE);
  await post(app, '/private', cookie).set(CROSS_SITE).expect(200);
  await post(app, '/private', cookie)
    .set({ ...CROSS_SITE, Origin: 'https://other.example.net' })
    .expect(403);
});

test('an exempt path covers what is below it and nothing else', async () => {
  const app = sessionApp({ session: { unsafeCsrfExemptPaths: ['/set/hook', '/priv'] } });
  const cookie = await logIn(app);
  await post(app, '/set/hook/1', cookie).set(CROSS_SITE).expect(200);
  await post(app, '/private', cookie).set(CROSS_SITE).expect(403);
});

test("a bearer call passes as the token's user, and a bad token does not unlock the cookie", async () => {
  const app = sessionApp({ before: (app) => app.use(jwtBearer({ ...JWT, optional: true })) });
  const cookie = await logIn(app);
  const { body } = await post(app, '/private', cookie).set(CROSS_SITE).set(bearer()).expect(200);
  expect(body.identity.id).toBe('service');
  await post(app, '/private', cookie).set(CROSS_SITE).set('Authorization', 'Bearer x').expect(401);
});
