import {
  apiKey,
  gatehouse,
  memoryStore,
  requireRole,
  sessionAuth,
  tokenIssuer,
} from 'express-gatehouse';
import { BasicStrategy } from 'express-gatehouse/passport';
import { Passport } from 'passport';
import request from 'supertest';
import { appWith, asBasic, asBearer, get, JWT, logIn, SECRET, USERS } from '../../support/app';

const verify = () => USERS.member;

test.each([
  ['get', '/auth/sessions'],
  ['delete', '/auth/sessions'],
])('a token with its own scopes cannot %s %s, and a whole token can', async (method, path) => {
  const tokens = tokenIssuer(JWT);
  const app = appWith((app) => app.use(gatehouse({ secret: SECRET, verify, tokens })));
  const callWith = ({ accessToken }) => request(app)[method](path).set(asBearer(accessToken));

  const narrow = await callWith(await tokens.issue(USERS.member, { scopes: 'read' })).expect(403);
  expect(narrow.headers['www-authenticate']).toContain('insufficient_scope');
  expect((await callWith(await tokens.issue(USERS.member))).ok).toBe(true);
});

test.each([
  ['a fresher copy of the user', USERS.member.id, 200],
  ['another user', 'someone-else', 403],
])("when the app replaces a session's req.user with %s", async (_, id, status) => {
  const app = appWith((app) => {
    app.use(gatehouse({ secret: SECRET, verify }));
    app.use((req, res, next) => ((req.user = { id, roles: ['editor'] }), next()));
    app.get('/', requireRole('editor'), (req, res) => res.end());
  });
  await get(app, '/', await logIn(app)).expect(status);
});

describe('a Passport strategy', () => {
  function basicApp(options = {}) {
    const check = (name, password, done) => done(null, password !== 'wrong' && USERS.member);
    const passport = new Passport().use(new BasicStrategy(options, check));
    return appWith((app) =>
      app.post('/', passport.authenticate('basic', { session: false }), (req, res) => res.end()),
    );
  }

  test('refuses Basic credentials that another origin has made the browser send', async () => {
    const from = (site) => request(basicApp()).post('/').set(asBasic()).set('Sec-Fetch-Site', site);
    await from('same-origin').expect(200);
    await from('cross-site').expect(403);
  });

  test('answers a rate limit as such, and not as a wrong password', async () => {
    const app = basicApp({ throttle: { perAccountAndAddress: 1 } });
    const guess = () => request(app).post('/').set(asBasic('member', 'wrong'));
    await guess().expect(401);
    await guess().expect(429).expect('Retry-After', /\d/);
  });
});

test('an apiKey without auth in a named realm says to pass it', async () => {
  const log = { warn: jest.fn(), error: jest.fn() };
  const store = memoryStore();
  const app = appWith((app) =>
    app.use(sessionAuth({ secret: SECRET, realm: 'staff', store, log }), apiKey({ store })),
  );
  await request(app).get('/').expect(401);
  expect(log.warn.mock.calls).toEqual([[{}, expect.stringMatching(/every realm. Pass "auth"/)]]);
});
