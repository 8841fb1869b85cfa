import { MemoryStore } from 'express-session';
import request from 'supertest';
import {
  cookieOf,
  DAY,
  fakeClock,
  get,
  HOUR,
  logIn,
  MINUTE,
  post,
  postLogin,
  sessionApp,
  sessionIdOf,
  setCookieOf,
} from '../../support/app';

function withMaxAge(maxAge, session = {}) {
  const clock = fakeClock();
  const app = sessionApp({
    session: { clock, ...session },
    routes: { onAuthenticated: (_user, req) => (req.session.cookie.maxAge = maxAge) },
  });
  return { app, clock };
}

test('a short maxAge is renewed by activity, and ends the session without it', async () => {
  const { app, clock } = withMaxAge(10 * MINUTE);
  const cookie = await logIn(app);
  for (let visit = 0; visit < 3; visit++) {
    clock.advance(8 * MINUTE);
    await get(app, '/private', cookie).expect(200);
  }
  clock.advance(11 * MINUTE);
  await get(app, '/private', cookie).expect(401);
});

test('a short maxAge never lifts absoluteTimeout', async () => {
  const { app, clock } = withMaxAge(50 * MINUTE, { absoluteTimeout: '1h' });
  const cookie = await logIn(app);
  clock.advance(45 * MINUTE);
  await get(app, '/private', cookie).expect(200);
  clock.advance(20 * MINUTE);
  await get(app, '/private', cookie).expect(401);
});

test('a long maxAge means "remember me"', async () => {
  const { app, clock } = withMaxAge(7 * DAY);
  const cookie = await logIn(app);
  clock.advance(6 * DAY);
  await get(app, '/private', cookie).expect(200);
  clock.advance(2 * DAY);
  await get(app, '/private', cookie).expect(401);
});

test.each([
  [true, expect.stringContaining('Max-Age=3600')],
  [false, undefined],
])('rolling: %s decides whether a read sends the cookie again', async (rolling, expected) => {
  const clock = fakeClock();
  const app = sessionApp({ session: { clock, rolling, cookie: { maxAge: HOUR } } });
  const cookie = await logIn(app);
  clock.advance(5 * MINUTE);
  expect(setCookieOf(await get(app, '/private', cookie).expect(200))).toEqual(expected);
});

test('saveUninitialized gives a visitor a session that lasts', async () => {
  const app = sessionApp({
    session: { saveUninitialized: true },
    mount: (app) => app.get('/id', (req, res) => res.send(req.sessionID)),
  });
  const first = await request(app).get('/id');
  await get(app, '/id', cookieOf(first)).expect(first.text);
});

test('partitioned and priority reach the cookie, also the one that clears it', async () => {
  const cookie = { partitioned: true, priority: 'high', secure: true, sameSite: 'none' };
  const app = sessionApp({ session: { cookie } });
  const login = await postLogin(app);
  expect(setCookieOf(login)).toMatch(/(?=.*; Partitioned)(?=.*; Priority=High)/);
  expect(setCookieOf(await post(app, '/auth/logout', cookieOf(login)))).toContain('Partitioned');
});

test('with an express-session store, priority is sent, or refused where that package is too old', async () => {
  const site = () =>
    sessionApp({ session: { store: new MemoryStore(), cookie: { priority: 'high' } } });
  if (globalThis.OLDEST_PEERS) expect(site).toThrow('npm install express-session@latest');
  else expect(setCookieOf(await postLogin(site()))).toContain('Priority=High');
});

test('req.sessionStore.touch keeps another session alive', async () => {
  const clock = fakeClock();
  const app = sessionApp({
    session: { clock },
    mount: (app) =>
      app.post('/touch/:id', (req, res) =>
        req.sessionStore.touch(req.params.id, {}, () => res.end()),
      ),
  });
  const [touched, idle] = [await logIn(app), await logIn(app)];
  clock.advance(20 * MINUTE);
  await request(app)
    .post(`/touch/${sessionIdOf(touched)}`)
    .expect(200);
  clock.advance(20 * MINUTE);
  await get(app, '/private', touched).expect(200);
  await get(app, '/private', idle).expect(401);
});

test('leftover cookies of the same name neither block nor hide a login', async () => {
  const app = sessionApp();
  const anonymous = cookieOf(await request(app).post('/set/cart/1'));
  const [name] = anonymous.split('=');
  const leftovers = `${name}=s%3Aold.signature; ${name}=%E0%A4; ${anonymous}`;
  const cookie = await logIn(app, {}, { Cookie: `${name}=s%3Aold.signature` });
  await get(app, '/private', `${leftovers}; ${cookie}`).expect(200);
  await get(app, '/private', `${cookie}; ${leftovers}`).expect(200);
  await get(app, '/private', leftovers).expect(401);
});

test.each([{ maxAge: 0 }, { expires: new Date(0) }])(
  'giving the cookie %j ends the session, and clears the cookie',
  async (change) => {
    const expire = (req, res) => (Object.assign(req.session.cookie, change), res.end());
    const app = sessionApp({ mount: (app) => app.post('/expire', expire) });
    const cookie = await logIn(app);
    expect(setCookieOf(await post(app, '/expire', cookie))).toContain('Max-Age=0');
    await get(app, '/private', cookie).expect(401);
  },
);

describe('a long maxAge', () => {
  function site(options) {
    const clock = fakeClock();
    const app = sessionApp({
      session: { clock, cookie: { maxAge: 14 * DAY }, ...options },
      mount: (app, sessions) =>
        app.post('/update', (req, res, next) =>
          sessions.update(req, 'n', (n = 0) => n + 1).then(() => res.end(), next),
        ),
    });
    return { app, clock };
  }

  test.each([
    ['a write', {}, (day) => `/set/day/${day}`],
    ['sessions.update', {}, () => '/update'],
    ['a read under rolling', { rolling: true }, () => '/private'],
  ])('is renewed by %s, until rememberFor', async (_, options, pathOn) => {
    const { app, clock } = site(options);
    const cookie = await logIn(app);
    const daysLeft = [];
    for (const day of [10, 20, 29]) {
      clock.advance((day === 29 ? 9 : 10) * DAY);
      const header = setCookieOf(await post(app, pathOn(day), cookie));
      daysLeft.push(header && (/Max-Age=(\d+)/.exec(header)[1] * 1000) / DAY);
    }
    expect(daysLeft).toEqual([14, 10, undefined]);
    await get(app, '/private', cookie).expect(200);
    expect(await app.sessions.list('u1')).toHaveLength(1);
    clock.advance(DAY);
    await get(app, '/private', cookie).expect(401);
  });
});
