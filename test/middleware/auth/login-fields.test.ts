import { AuthenticationException, loginForm, parseBody } from 'express-gatehouse';
import request from 'supertest';
import { cookiesOf, get, NAVIGATION, PASSWORD, postLogin, sessionApp } from '../../support/app';

test.each([
  [{}, { email: 'member', password: PASSWORD }],
  [
    { usernameField: 'login', passwordField: 'pass' },
    { login: 'member', pass: PASSWORD },
  ],
  [
    { usernameField: 'login', passwordField: 'pass' },
    { username: 'member', password: PASSWORD },
  ],
  [
    { usernameField: 'user[email]', passwordField: 'user[password]' },
    { user: { email: 'member', password: PASSWORD } },
  ],
])('with %j, %j logs in as JSON and as a form', async (routes, body) => {
  const app = sessionApp({ routes });
  for (const type of ['json', 'form'])
    await request(app).post('/auth/credentials').type(type).send(body).expect(200);
});

test('username wins over email', async () => {
  const { body } = await postLogin(sessionApp(), { email: 'admin' }).expect(200);
  expect(body.userName).toBe('member');
});

describe.each(['verify', 'onAuthenticated'])('a reason thrown by %s', (option) => {
  const REASON = 'Confirm <b>"zoë@example.com"</b> first';
  const refuse = () => {
    throw new AuthenticationException(REASON);
  };
  const app = sessionApp({
    routes: { [option]: refuse },
    mount: (app) => app.get('/login', (req, res) => res.json(loginForm(req))),
  });
  const postForm = (headers) => postLogin(app).type('form').set(headers);

  test('is the message of the JSON answer', async () => {
    const { body } = await postLogin(app).expect(401).expect('X-Login-Reason', '1');
    expect(body.responseStatus.message).toBe(REASON);
  });

  test.each([
    ['a browser', NAVIGATION],
    ["Node's fetch", { 'Sec-Fetch-Mode': 'cors', Accept: 'text/html' }],
  ])('reaches the login page as text, for a form from %s', async (_, headers) => {
    const refused = await postForm(headers).expect(303);
    const { body } = await get(app, refused.headers.location, cookiesOf(refused));
    expect(body).toMatchObject({ reason: REASON, error: 'Confirm ‹b›”zoë@example.com”‹/b› first' });
    await get(app, '/private', cookiesOf(refused)).expect(401);
  });

  test('is not in the URL, so a link cannot plant one', async () => {
    const { location } = (await postForm(NAVIGATION)).headers;
    expect(location).not.toContain('Confirm');
    const { body } = await request(app).get(`${location}&reason=Call+us&message=Call+us`);
    expect(body.error).toBe('You cannot log in with this account');
    expect(body.reason).toBeUndefined();
  });
});

test.each([
  ['a field', { returnUrl: '/board' }, {}, '/board'],
  ["the login page's URL", {}, { Referer: 'http://localhost/login?returnUrl=%2Fboard' }, '/board'],
  ['nowhere, if it leaves the site', { returnUrl: '//example.com' }, {}, '/'],
])("the app's own login route gets returnUrl from %s", async (_, body, headers, expected) => {
  const app = sessionApp({
    mount: (app) =>
      app.post('/login', parseBody(), (req, res) => res.send(loginForm(req).returnUrl)),
  });
  await request(app)
    .post('/login')
    .set({ Host: 'localhost', ...headers })
    .send(body)
    .expect(expected);
});
