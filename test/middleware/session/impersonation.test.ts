import {
  apiKey,
  gatehouse,
  requireAuth,
  requireRecentLogin,
  signedIdentity,
  tokenIssuer,
  userFetch,
} from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  asBearer,
  fakeClock,
  get,
  JWT,
  logIn,
  MINUTE,
  PASSWORD,
  post,
  postLogin,
  SECRET,
  USERS,
  watchAudit,
} from '../../support/app';
import { listen } from '../../support/servers';

const events = watchAudit();

async function acting(options = {}) {
  const [clock, users] = [fakeClock(), structuredClone(USERS)];
  const byId = (id) => Object.values(users).find((user) => user.id === id);
  const verify = (name, password) => password === PASSWORD && users[name];
  const tokens = tokenIssuer({ ...JWT, clock });
  const auth = gatehouse({
    secret: SECRET,
    verify,
    loadUser: byId,
    clock,
    tokens,
    pages: true,
    ...options,
  });
  const keys = apiKey({ auth, loadUser: byId });
  const app = appWith((app) => {
    const answer = (work) => (req, res, next) =>
      Promise.resolve(work(req)).then(
        () => res.json({ ...req.identity, note: req.session.note }),
        next,
      );
    app.use(auth, requireAuth());
    app.post(
      '/as/:name',
      answer((req) => auth.impersonate(req, users[req.params.name], { for: '10m' })),
    );
    app.post(
      '/stop',
      answer((req) => auth.stopImpersonating(req)),
    );
    app.post(
      '/note/:text',
      answer((req) => (req.session.note = req.params.text)),
    );
    app.post(
      '/key',
      answer((req) => keys.issue(req.identity.id)),
    );
    app.get(
      '/me',
      answer(() => {}),
    );
    app.get(
      '/recent',
      requireRecentLogin('1h'),
      answer(() => {}),
    );
  });
  const cookie = await logIn(app, { username: 'admin' });
  const [call, me] = [(path) => post(app, path, cookie), () => get(app, '/me', cookie)];
  await call('/note/staff');
  const started = await call('/as/member').expect(200);
  return { app, auth, clock, users, cookie, call, me, started };
}

test.each([[{}], [{ loadUser: undefined }]])(
  'the session acts as the user, and returns with its own data: %j',
  async (options) => {
    const { app, cookie, call, me, started } = await acting(options);
    const identity = { id: 'u1', roles: ['member'], actor: { id: 'u2' } };
    for (const { body } of [started, await me()]) {
      expect(body).toMatchObject(identity);
      expect([body.note, body.authTime]).toEqual([undefined, undefined]);
    }
    await get(app, '/recent', cookie).expect(401);
    await call('/note/user');
    for (const { body } of [await call('/stop'), await me(), await call('/stop')])
      expect([body.id, body.actor, body.note]).toEqual(['u2', undefined, 'staff']);
    await get(app, '/recent', cookie).expect(200);
    expect(events.filter(({ type }) => type.startsWith('imp'))).toMatchObject([
      { type: 'impersonation-started', userId: 'u1', actor: { id: 'u2' } },
      { type: 'impersonation-ended', userId: 'u1', actor: { id: 'u2' } },
    ]);
  },
);

test("it cannot nest, and gets no tokens, also beside the staff member's own", async () => {
  const { app, call } = await acting();
  await call('/as/admin').expect(403, /Impersonating/);
  await call('/auth/token').expect(403, /Impersonating/);
  const { bearerToken } = (await postLogin(app, { username: 'admin' })).body;
  await call('/auth/token').set(asBearer(bearerToken)).expect(403);
  await request(app).post('/as/member').set(asBearer(bearerToken)).expect(403);
});

test("its events name the actor, and the user's own do not", async () => {
  const { app, call } = await acting();
  const own = await logIn(app);
  await call('/key');
  await post(app, '/key', own);
  const issued = events.filter(({ change }) => change === 'api-key-issued');
  expect(issued.map(({ actor, keyId }) => [actor, keyId.length])).toEqual([
    [{ id: 'u2' }, 22],
    [undefined, 22],
  ]);
  await call('/auth/logout').expect(204);
  expect(events.at(-1)).toMatchObject({ type: 'logout', actor: { id: 'u2' } });
  await get(app, '/me', own).expect(200);
});

test.each([
  ['its time is up', ({ clock }) => clock.advance(11 * MINUTE), 'u2'],
  ['the user has gone', ({ users }) => delete users.member, 'u2'],
  ['the staff member has lost a role', ({ users }) => users.admin.roles.pop(), 'u2'],
  ['the staff member has gone', ({ users }) => delete users.admin, undefined],
  [
    'the staff member is logged out everywhere',
    ({ auth }) => auth.sessions.revokeAll('u2'),
    undefined,
  ],
])(
  'it ends when %s, and a write for the user is not made as the staff member',
  async (_, change, id) => {
    const site = await acting();
    await change(site);
    await site.call('/note/late').expect(401);
    const { body } = await site.me();
    expect([body.id, body.actor]).toEqual([id, undefined]);
  },
);

test.each([{ login: 'Member' }, { id: 'u1' }])(
  'unlock(%j) forgets the failed logins under verify',
  async (who) => {
    const { app, auth } = await acting();
    for (let n = 0; n < 10; n++) await postLogin(app, { password: 'wrong' });
    await postLogin(app).expect(429);
    await auth.unlock(who);
    await postLogin(app).expect(200);
  },
);

test('unlock says what it needs', async () => {
  const { auth } = await acting({ loadUser: undefined });
  await expect(auth.unlock({})).rejects.toThrow('{ login } or { id }');
  await expect(auth.unlock({ id: 'u1' })).rejects.toThrow('counted by the typed name');
});

test('a service behind signedIdentity learns who is acting, and of no recent login', async () => {
  const { app, cookie, call } = await acting();
  const settings = { secret: SECRET, service: 'billing' };
  const billing = await listen(
    appWith((inner) => inner.use(signedIdentity(settings), (req, res) => res.json(req.identity))),
  );
  const asUser = userFetch({ origins: billing.url, signedIdentity: settings });
  app.get('/billing', async (req, res) => res.json(await (await asUser(req, billing.url)).json()));
  const whileActing = (await get(app, '/billing', cookie)).body;
  await call('/stop');
  const afterwards = (await get(app, '/billing', cookie)).body;
  await billing.close();
  expect([whileActing.id, whileActing.actor, whileActing.authTime]).toEqual([
    'u1',
    { id: 'u2' },
    undefined,
  ]);
  expect([afterwards.id, afterwards.actor]).toEqual(['u2', undefined]);
});
