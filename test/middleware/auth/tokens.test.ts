import { JsonServiceClient } from '@servicestack/client';
import {
  authRoutes,
  gatehouse,
  jwtBearer,
  loginRedirect,
  memoryStore,
  requireAuth,
  tokenIssuer,
} from 'express-gatehouse';
import { createClient } from 'express-gatehouse/client';
import { createLocalJWKSet, decodeProtectedHeader, jwtVerify } from 'jose';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookieOf,
  cookiesOf,
  DAY,
  fakeClock,
  get,
  HOUR,
  JWT,
  logIn,
  MINUTE,
  NAVIGATION,
  PASSWORD,
  post,
  postLogin,
  SCRIPT,
  SECRET,
  USERS,
  verify,
  watchAudit,
  watchedStore,
} from '../../support/app';
import { listen, times } from '../../support/servers';
import { keyPair } from '../../support/keys';

const events = watchAudit();
const servers = [];
afterEach(() => Promise.all(servers.splice(0).map(({ close }) => close())));
const showIdentity = (req, res) => res.json(req.identity);

async function site(options = {}, { withSessions = true } = {}) {
  const clock = fakeClock();
  const store = watchedStore();
  const loadUser = jest.fn((id) => Object.values(USERS).find((user) => user.id === id));
  const tokens = tokenIssuer({
    ...JWT,
    clock,
    ...(!withSessions && { store, loadUser }),
    ...options,
  });
  const all = withSessions && gatehouse({ secret: SECRET, verify, store, loadUser, clock, tokens });
  const seen = [];
  const app = appWith((app) => {
    app.use((req, res, next) => (seen.push(req.path), next()));
    if (all) app.use(all);
    else
      app
        .use(loginRedirect(), jwtBearer({ tokens, optional: true }))
        .use('/auth', authRoutes({ verify, tokens }));
    app.use('/api', authRoutes({ verify, tokens, serviceStack: true }));
    app.all(['/private', '/api/Hello'], requireAuth(), showIdentity);
  });
  servers.push(await listen(app));
  const { url } = servers.at(-1);
  return {
    url,
    clock,
    store,
    loadUser,
    tokens,
    seen,
    sessions: all.sessions,
    login: async (fields) => (await postLogin(url, fields).expect(200)).body,
    call: (token) => request(url).get('/private').set(asBearer(token)),
    refresh: (refreshToken) => request(url).post('/auth/refresh').send({ refreshToken }),
  };
}

describe.each([true, false])('with sessions: %p', (withSessions) => {
  test('a login gives tokens that expire, refresh, and cannot stand in for each other', async () => {
    const { login, call, refresh, clock, store } = await site({}, { withSessions });
    const { bearerToken, refreshToken } = await login();
    store.reads = 0;
    expect((await call(bearerToken).expect(200)).body).toMatchObject({
      scheme: 'jwt',
      id: 'u1',
      roles: ['member'],
    });
    expect(store.reads).toBe(1);
    await call(refreshToken).expect(401);
    await refresh(bearerToken).expect(401);
    await refresh().expect(400);

    clock.advance(16 * MINUTE);
    await call(bearerToken).expect(401, /Token has expired/);
    const { body } = await refresh(refreshToken).set(asBearer(bearerToken)).expect(200);
    await call(body.accessToken).expect(200);
    for (const token of [refreshToken, body.refreshToken]) {
      for (const secret of token.split('~').slice(2))
        expect(store.written.join()).not.toContain(secret);
    }
    clock.advance(30 * DAY);
    await refresh(body.refreshToken).expect(401);
  });

  test('logout revokes, also with an access token that has expired', async () => {
    const { url, login, refresh, clock } = await site({}, { withSessions });
    const { bearerToken, refreshToken } = await login();
    clock.advance(HOUR);
    await request(url).post('/auth/logout').set(asBearer(bearerToken)).expect(204);
    await refresh(refreshToken).expect(401);
  });

  test('a token can list the logins and end the others', async () => {
    const { url, login, call } = await site({}, { withSessions });
    const [mine, other] = [await login(), await login()];
    const { body } = await request(url).get('/auth/sessions').set(asBearer(mine.bearerToken));
    expect(body.map(({ current }) => current)).toEqual([true, false]);
    await request(url).delete('/auth/sessions').set(asBearer(mine.bearerToken)).expect(204);
    await call(other.bearerToken).expect(401, /revoked/);
    await call(mine.bearerToken).expect(200);
  });
});

test('twenty parallel refreshes get one successor, and a later reuse revokes the family', async () => {
  const { login, call, refresh, clock } = await site();
  const [{ refreshToken }, bystander] = [await login(), await login()];
  const answers = await times(20, async () => (await refresh(refreshToken).expect(200)).body);
  expect(new Set(answers.map((answer) => answer.refreshToken)).size).toBe(1);
  clock.advance(11_000);
  await refresh(refreshToken).expect(401);
  await call(answers[0].accessToken).expect(401, /revoked/);
  await refresh(answers[0].refreshToken).expect(401);
  await call(bystander.bearerToken).expect(200);
  expect(events.filter(({ type }) => type === 'refresh-reuse')).toMatchObject([{ userId: 'u1' }]);
});

test('a straggler gets the newest token, not one that is spent already', async () => {
  const { login, refresh } = await site();
  const { refreshToken } = await login();
  const third = await refresh((await refresh(refreshToken)).body.refreshToken);
  expect((await refresh(refreshToken)).body.refreshToken).toBe(third.body.refreshToken);
});

test('what an access token shows is not enough to get its family revoked', async () => {
  const { login, call, refresh } = await site();
  const { bearerToken } = await login();
  await refresh(`rt~${(await call(bearerToken)).body.claims.sid}~${'a'.repeat(43)}`).expect(401);
  await call(bearerToken).expect(200);
});

test('a refresh applies a role change or a ban, and an outage spends nothing', async () => {
  const { login, call, refresh, loadUser, clock } = await site();
  const { refreshToken } = await login();
  loadUser.mockRejectedValueOnce(new Error('down'));
  await refresh(refreshToken).expect(500);
  clock.advance(MINUTE);
  const editor = { id: 'u1', roles: ['editor'] };
  loadUser.mockReturnValueOnce(editor).mockReturnValueOnce(editor);
  const { body } = await refresh(refreshToken).expect(200);
  expect((await call(body.accessToken)).body.roles).toEqual(['editor']);
  loadUser.mockReturnValueOnce(undefined);
  await refresh(body.refreshToken).expect(401);
  await call(body.accessToken).expect(401);
});

test.each([
  ['tokens.revoke', ({ tokens }, token) => tokens.revoke(token)],
  ['tokens.revokeAll', ({ tokens }) => tokens.revokeAll('u1')],
  ['sessions.revokeAll', ({ sessions }) => sessions.revokeAll('u1')],
])(
  '%s applies at once, stays after the store is emptied, and a login in the same second works',
  async (_, revoke) => {
    const running = await site();
    const { bearerToken, refreshToken } = await running.login();
    await running.call(bearerToken).expect(200);
    await revoke(running, bearerToken);
    await running.call(bearerToken).expect(401, /revoked/);
    await running.call((await running.login()).bearerToken).expect(200);
    running.store.real = memoryStore();
    await running.call(bearerToken).expect(401);
    await running.refresh(refreshToken).expect(401);
  },
);

test('another process with only the key and the store sees a revocation; an outage is a 503', async () => {
  const store = watchedStore();
  const tokens = tokenIssuer({ ...JWT, store });
  const service = appWith((app) => app.use(jwtBearer({ ...JWT, store }), showIdentity));
  const { accessToken, refreshToken } = await tokens.issue(USERS.member, { scopes: 'read' });
  const call = () => request(service).get('/').set(asBearer(accessToken));
  expect((await call().expect(200)).body.scopes).toEqual(['read']);
  await expect(
    tokenIssuer({ ...JWT, audience: 'other', store }).refresh(refreshToken),
  ).rejects.toMatchObject({ status: 401 });
  await tokens.revoke(refreshToken);
  await call().expect(401);
  store.real = { get: () => Promise.reject(new Error('down')) };
  await call().expect(503);
});

test('an issuer that has met no store does not pretend to revoke', () =>
  expect(tokenIssuer(JWT).revokeAll('u1')).rejects.toThrow('"store"'));

test.each([{}, { store: memoryStore() }])(
  '/token trades only a session, and its tokens end with that session (%#)',
  async (options) => {
    const { url, call } = await site(options);
    const cookie = await logIn(url);
    const { accessToken } = (await post(url, '/auth/token', cookie).expect(200)).body;
    await request(url).post('/auth/token').set(asBearer(accessToken)).expect(401);
    await call(accessToken).expect(200);
    await post(url, '/auth/logout', cookie).expect(204);
    await call(accessToken).expect(401);
  },
);

test("a refresh reads the user's own scopes again", async () => {
  const loadUser = () => ({ id: 'u1', scopes: ['read'] });
  const { tokens, call } = await site({ loadUser });
  const { accessToken } = await tokens.refresh(
    (await tokens.issue({ id: 'u1', scopes: ['read', 'write'] })).refreshToken,
  );
  expect((await call(accessToken)).body.scopes).toEqual(['read']);
});

test('sessions.revokeAll reaches tokens in another store, before any request', async () => {
  const { tokens, sessions, call } = await site({ store: memoryStore() });
  const { accessToken } = await tokens.issue(USERS.member);
  await sessions.revokeAll('u1');
  await call(accessToken).expect(401);
});

test('an issuer that fell back to memory says so once it meets a shared store', async () => {
  const tokens = tokenIssuer(JWT);
  await tokens.issue(USERS.member);
  expect(() => gatehouse({ secret: SECRET, verify, tokens, store: watchedStore() })).toThrow(
    'in this process alone',
  );
});

test('tokens outlive a session that merely runs out', async () => {
  const { url, clock, refresh } = await site();
  const response = await postLogin(url);
  clock.advance(HOUR);
  await get(url, '/private', cookieOf(response)).expect(401);
  await refresh(response.body.refreshToken).expect(200);
});

test.each([
  ['rsa', { modulusLength: 2048 }, 'RS256'],
  ['ec', { namedCurve: 'P-256' }, 'ES256'],
])(
  '%s keys rotate, and jose verifies old and new tokens against the published set',
  async (type, size, alg) => {
    const [old, next] = [keyPair(type, size), keyPair(type, size)];
    const before = await tokenIssuer({
      ...JWT,
      secret: undefined,
      privateKey: old.privateKey,
    }).issue(USERS.member);
    const { url, login } = await site({
      secret: undefined,
      privateKey: [next.privateKey, old.publicKey],
    });
    const { body } = await request(url).get('/auth/jwks.json');
    expect(body.keys.filter((key) => 'd' in key)).toEqual([]);
    const issued = [(await login()).bearerToken, before.accessToken];
    expect(issued.map(decodeProtectedHeader)).toMatchObject(
      body.keys.map(({ kid }) => ({ kid, alg })),
    );
    for (const token of issued)
      expect((await jwtVerify(token, createLocalJWKSet(body), JWT)).payload.sub).toBe('u1');
  },
);

describe('cookie mode, in a site without sessions', () => {
  const cookieSite = () => site({ cookies: true, reuseGrace: '0s' }, { withSessions: false });

  test('plain links work, are refreshed silently, and lead to the login page in the end', async () => {
    const { url, clock, tokens } = await cookieSite();
    const login = await postLogin(url);
    expect(login.text).not.toMatch(/Token/);
    expect(login.headers['set-cookie']).toEqual([
      expect.stringMatching(/access=.*HttpOnly/),
      expect.stringMatching(/refresh=.*HttpOnly/),
    ]);
    await get(url, '/private', cookiesOf(login)).set(NAVIGATION).expect(200);
    clock.advance(HOUR);
    const renewed = cookiesOf(await get(url, '/auth/sessions', cookiesOf(login)).expect(200));
    expect(cookiesOf(await get(url, '/private', renewed).expect(200))).toBe('');
    await tokens.revokeAll('u1');
    await get(url, '/private', renewed).set(NAVIGATION).expect(302);
    await get(url, '/private', renewed).set(SCRIPT).expect(999);
  });

  test('a refresh whose answer is slow or lost logs nobody out; once it has arrived, the old cookie is reuse', async () => {
    const { url, clock } = await cookieSite();
    const old = cookiesOf(await postLogin(url));
    clock.advance(HOUR);
    await get(url, '/private', old).expect(200);
    clock.advance(MINUTE);
    const renewed = cookiesOf(await get(url, '/private', old).expect(200));
    await get(url, '/private', renewed).expect(200);
    clock.advance(MINUTE);
    await get(url, '/private', old).expect(401);
    await get(url, '/private', renewed).expect(401);
  });

  test('beside sessions, it is the only login, and their timeouts are refused', async () => {
    expect(cookiesOf(await postLogin((await site({ cookies: true })).url))).not.toContain(
      'gatehouse.sid',
    );
    const tokens = tokenIssuer({ ...JWT, cookies: true });
    expect(() => gatehouse({ secret: SECRET, verify, tokens, idleTimeout: '5m' })).toThrow(
      'refreshTtl',
    );
  });

  test('the CSRF check covers it, a bad header does not fall back to it, and logout ends it', async () => {
    const { url } = await cookieSite();
    const cookies = cookiesOf(await postLogin(url));
    await post(url, '/private', cookies).set('Sec-Fetch-Site', 'cross-site').expect(403);
    await get(url, '/private', cookies).set(asBearer('bad')).expect(401);
    expect(cookiesOf(await post(url, '/auth/logout', cookies).expect(204))).toBe(
      'gatehouse.access=; gatehouse.refresh=',
    );
    await get(url, '/private', cookies).expect(401);
  });
});

describe('our client', () => {
  const credentials = { username: 'member', password: PASSWORD };

  test('shares one refresh among all waiting calls', async () => {
    const { url, clock, seen } = await site();
    const api = createClient({ baseUrl: url });
    await api.login(credentials);
    clock.advance(HOUR);
    expect(await times(10, async () => (await api.post('/private')).id)).toEqual(
      Array(10).fill('u1'),
    );
    expect(seen.filter((path) => path === '/auth/refresh')).toHaveLength(1);
  });

  test('runs the login flow once when the refresh is refused, and repeats nothing for another user', async () => {
    const { url, tokens } = await site({}, { withSessions: false });
    const onLoginRequired = jest.fn(() => api.login(credentials));
    const api = createClient({ baseUrl: url, onLoginRequired });
    await api.login(credentials);
    await tokens.revokeAll('u1');
    await times(5, () => api.post('/private'));
    expect(onLoginRequired).toHaveBeenCalledTimes(1);
    await tokens.revokeAll('u1');
    onLoginRequired.mockImplementation(() => api.login({ ...credentials, username: 'admin' }));
    await expect(api.post('/private')).rejects.toMatchObject({ status: 401 });
  });

  test('repeats no write that carried the token of an unknown user', async () => {
    const { url } = await site({}, { withSessions: false });
    const api = createClient({
      baseUrl: url,
      bearerToken: 'stale',
      onLoginRequired: () => api.login(credentials),
    });
    await expect(api.post('/private')).rejects.toMatchObject({ status: 401 });
    expect((await api.post('/private')).id).toBe('u1');
  });

  test('retries once after a refresh, and then gives up', async () => {
    const { url, seen } = await site({}, { withSessions: false });
    const api = createClient({ baseUrl: url });
    await api.login(credentials);
    seen.length = 0;
    // This route takes only a session, so no token will do.
    await expect(api.post('/auth/token')).rejects.toMatchObject({ status: 401 });
    expect(seen).toEqual(['/auth/token', '/auth/refresh', '/auth/token']);
  });

  test('keeps its refresh token through an outage', async () => {
    const { url, clock, loadUser } = await site({}, { withSessions: false });
    const api = createClient({ baseUrl: url });
    await api.login(credentials);
    clock.advance(HOUR);
    loadUser.mockRejectedValueOnce(new Error('down'));
    await expect(api.get('/private')).rejects.toMatchObject({ status: 500 });
    expect((await api.get('/private')).id).toBe('u1');
  });
});

test('@servicestack/client logs in, calls, refreshes twice in a row, and logs out', async () => {
  const { url, clock, seen } = await site();
  const dto = (name, fields) => ({
    ...fields,
    getTypeName: () => name,
    getMethod: () => 'POST',
    createResponse: () => ({}),
  });
  const client = new JsonServiceClient(url);
  const { bearerToken, refreshToken } = await client.post(
    dto('Authenticate', {
      provider: 'credentials',
      userName: 'member',
      password: PASSWORD,
      rememberMe: true,
    }),
  );
  Object.assign(client, { bearerToken, refreshToken });
  for (let round = 0; round < 3; round++) {
    expect((await client.post(dto('Hello'))).id).toBe('u1');
    clock.advance(HOUR);
  }
  expect(seen.filter((path) => path === '/api/GetAccessToken')).toHaveLength(2);
  await client.post(dto('Authenticate', { provider: 'logout' }));
  await expect(client.post(dto('Hello'))).rejects.toMatchObject({
    responseStatus: { errorCode: 'TokenException' },
  });
});
