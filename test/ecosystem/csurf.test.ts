import csurf from 'csurf';
import request from 'supertest';
import { cookieOf, get, logIn, post, postLogin, sessionApp } from '../support/app';

// `sessionApp` mounts authRoutes first, as the manual advises.
const app = sessionApp({
  mount(app) {
    app.use(csurf());
    app.get('/form', (req, res) => res.send(req.csrfToken()));
    app.post('/form', (req, res) => res.send(req.user?.id ?? 'nobody'));
  },
});
const submit = (cookie, token) => post(app, '/form', cookie).set('CSRF-Token', token);

test("a visitor's token is accepted at the next request", async () => {
  const form = await request(app).get('/form');
  await submit(cookieOf(form), form.text).expect(200, 'nobody');
});

test("a login needs no token, and the app's own routes still do", async () => {
  const cookie = await logIn(app);
  const { text: token } = await get(app, '/form', cookie);
  await submit(cookie, token).expect(200, 'u1');
  await post(app, '/form', cookie).expect(403, /invalid csrf token/);
});

test('a token from before the login stops working', async () => {
  const form = await request(app).get('/form');
  await submit(await logIn(app, {}, { Cookie: cookieOf(form) }), form.text).expect(403);
});

test('a login from another origin is refused, though csurf never sees it', () =>
  postLogin(app)
    .set('Origin', 'https://other.example')
    .expect(403, /trustedOrigins/));
