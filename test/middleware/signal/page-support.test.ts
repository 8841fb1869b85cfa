// What the server does for the page script.
import cors from 'cors';
import express from 'express';
import { authorize, gatehouse, requireAuth, requireRole } from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  fakeClock,
  get,
  logIn,
  MINUTE,
  NAVIGATION,
  SECRET,
  sessionApp,
  verify,
} from '../../support/app';
import { ROOT } from '../../support/servers';

describe('a guarded page', () => {
  const page = (req, res) => res.send('<p>private</p>');
  const app = sessionApp({
    mount(app) {
      app.get('/open', page);
      app.get('/auth-only', requireAuth(), page);
      app.get('/role', requireRole('member'), page);
      app.get('/record', authorize({ load: () => ({}), allow: () => true }), page);
      app.get('/own', requireAuth(), (req, res) => page(req, res.set('Cache-Control', 'private')));
      app.use('/files', requireAuth(), express.static(`${ROOT}/samples/existing-app/pages`));
      app.use(
        '/kept',
        requireAuth(),
        express.static(`${ROOT}/samples/existing-app/pages`, { maxAge: '1m' }),
      );
      app.use(requireAuth({ except: '/excepted' })).get(['/excepted', '/by-default'], page);
    },
  });

  test.each([
    ['/auth-only', 'no-store'],
    ['/role', 'no-store'],
    ['/record', 'no-store'],
    ['/by-default', 'no-store'],
    ['/files/home.html', 'no-store'],
    ['/own', 'private'],
    ['/kept/home.html', 'public, max-age=60'],
    ['/open', undefined],
    ['/excepted', undefined],
    ['/private', undefined],
  ])('at %s has Cache-Control: %s', async (path, expected) => {
    const res = await get(app, path, await logIn(app)).expect(200);
    expect(res.get('Cache-Control')).toBe(expected);
  });

  test('JSON counts as a page when the browser shows it', async () =>
    get(app, '/private', await logIn(app))
      .set(NAVIGATION)
      .expect('Cache-Control', 'no-store'));
});

describe('GET /auth', () => {
  async function signedIn(session) {
    const clock = fakeClock();
    const app = sessionApp({ session: { clock, ...session } });
    const cookie = await logIn(app);
    async function minutesLeft(query = '') {
      const res = await get(app, `/auth${query}`, cookie);
      return ['Ends', 'Limit'].map((name) => Math.round(res.get(`X-Session-${name}-In`) / 60));
    }
    return { clock, minutesLeft };
  }

  test('says when the session ends, and a passive check does not put that off', async () => {
    const { clock, minutesLeft } = await signedIn();
    clock.advance(20 * MINUTE);
    expect(await minutesLeft('?gatehouse=passive')).toEqual([10, 700]);
    expect(await minutesLeft('?gatehouse=passive')).toEqual([10, 700]);
    expect(await minutesLeft()).toEqual([30, 700]);
    expect(await minutesLeft('?gatehouse=passive')).toEqual([30, 700]);
  });

  test.each([
    [false, [5, 5]],
    [true, [10, 715]],
  ])("counts a cookie's maxAge (rolling: %s)", async (rolling, expected) => {
    const { clock, minutesLeft } = await signedIn({ rolling, cookie: { maxAge: 10 * MINUTE } });
    clock.advance(5 * MINUTE);
    expect(await minutesLeft()).toEqual(expected);
  });
});

describe('our headers', () => {
  const FRONT = 'https://front.example';
  const app = appWith((app) =>
    app
      .use(cors({ origin: true, credentials: true, exposedHeaders: 'X-Total' }))
      .use(gatehouse({ secret: SECRET, verify, trustedOrigins: FRONT }), requireAuth()),
  );
  const exposedTo = async (origin) =>
    (await request(app).get('/tasks').set('Origin', origin)).get('Access-Control-Expose-Headers');

  test("are exposed to a trusted origin, beside the app's own", async () =>
    expect(await exposedTo(FRONT)).toMatch(/^X-Total, .*x-login-url, x-login-replay/));

  test('and to no other', async () =>
    expect(await exposedTo('https://other.example')).toBe('X-Total'));
});

test("a stream's last event id moves from the URL to its header", async () => {
  const app = sessionApp({
    mount: (app) =>
      app.get('/events', (req, res) => res.json([req.get('last-event-id'), req.query])),
  });
  await request(app)
    .get('/events?room=1&gatehouse-last-event-id=a%20b%0A')
    .accept('text/event-stream')
    .expect(['a b', { room: '1' }]);
});
