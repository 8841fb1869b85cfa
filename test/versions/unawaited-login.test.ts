// Not in `npm test`, because Passport 0.4 patches Node's request class for the whole process.
import express from 'express';
import { errorHandler, gatehouse, sessionAuth, tokenIssuer } from 'express-gatehouse';
import { MemoryStore } from 'express-session';
import { Passport } from 'passport-oldest';
import request from 'supertest';
import { cookiesOf, get, JWT, post, postLogin, SECRET, verify } from '../support/app';

function browserFor(options, callback = () => {}) {
  const passport = new Passport();
  passport.serializeUser((user, done) => done(null, user.id));
  passport.deserializeUser((id, done) => setTimeout(done, 5, null, id === 'ada' && { id }));
  const app = express().use(sessionAuth({ secret: SECRET, passport, ...options }));
  app.post('/in/:id', (req, res, next) => {
    req.login({ id: req.params.id }, (error) => callback(error, next));
    req.session.note = 'welcome';
    res.redirect('/me');
  });
  app.get('/me', (req, res) => res.json({ user: req.user, note: req.session.note }));
  return request.agent(app.use(errorHandler()));
}

describe.each([
  ['our store', () => ({})],
  ["the app's store", () => ({ store: new MemoryStore() })],
])('with Passport 0.4 and %s, an answer that does not wait for req.login', (_, options) => {
  afterEach(() => jest.restoreAllMocks());

  test('still carries the login', async () => {
    const browser = browserFor(options());
    await browser.post('/in/ada').expect(302);
    await browser.get('/me').expect({ user: { id: 'ada' }, note: 'welcome' });
  });

  test.each([
    [500, () => {}],
    [401, (error, next) => next(error)],
  ])('is no success if the login fails (%i)', async (status, callback) => {
    jest.spyOn(console, 'warn').mockImplementation(() => {});
    const browser = browserFor(options(), callback);
    const { headers } = await browser.post('/in/nobody').expect(status);
    expect(headers.location).toBeUndefined();
    await browser.get('/me').expect({});
  });
});

test('with Passport 0.4, a req.logout without a callback ends tokens in cookies', async () => {
  const tokens = tokenIssuer({ ...JWT, cookies: true });
  const app = express()
    .use(gatehouse({ secret: SECRET, verify, tokens, passport: new Passport() }))
    .post('/out', (req, res) => (req.logout(), res.redirect('/')))
    .use(errorHandler());
  const cookies = cookiesOf(await postLogin(app));
  await get(app, '/auth', cookies).expect(200);
  await post(app, '/out', cookies)
    .expect(302)
    .expect('Set-Cookie', /gatehouse.refresh=;/);
  await get(app, '/auth', cookies).expect(401);
});
