import {
  gatehouse,
  jwtBearer,
  memoryStore,
  requirePermission,
  requireScope,
  tokenIssuer,
} from 'express-gatehouse';
import request from 'supertest';
import { appWith, asBearer, fakeClock, HOUR, JWT, postLogin, SECRET } from '../../support/app';

test.each([
  ['is applied after its 503', 1, 503],
  ['has its second write fail', 2, 200],
])('a refresh that %s ends no login, and a later reuse still does', async (_, failing, status) => {
  const clock = fakeClock();
  const real = memoryStore({ clock });
  let writes = -Infinity;
  async function swap(...args) {
    const isCut = ++writes === failing;
    const result = (failing === 1 || !isCut) && (await real.swap(...args));
    if (isCut) throw new Error('No answer');
    return result;
  }
  const tokens = tokenIssuer({ ...JWT, clock });
  const app = appWith((app) =>
    app.use(
      gatehouse({
        secret: SECRET,
        verify: () => ({ id: 1 }),
        store: { ...real, swap },
        tokens,
        clock,
      }),
    ),
  );
  const refresh = ({ refreshToken }) => request(app).post('/auth/refresh').send({ refreshToken });
  const first = (await postLogin(app)).body;
  writes = 0;
  const cut = await refresh(first).expect(status);
  clock.advance(HOUR);
  const { body } = await refresh(cut.ok ? cut.body : first).expect(200);
  clock.advance(HOUR);
  await refresh(first).expect(401);
  await refresh(body).expect(401);
});

test.each([300, 515, 560, 600, 5_000])(
  'the token of a user with %i permissions is accepted beside other headers, and follows a change',
  async (count) => {
    const user = {
      id: 1,
      scopes: ['read'],
      permissions: Array.from({ length: count }, (_, n) => `project:${1000 + n}:write`),
    };
    const [store, tokens, loadUser] = [memoryStore(), tokenIssuer(JWT), () => user];
    const needsFirst = [
      requireScope('read'),
      requirePermission('project:1000:write'),
      (req, res) => res.end(),
    ];
    const app = appWith((app) => {
      app.get('/service', jwtBearer({ ...JWT, store }), ...needsFirst);
      app
        .use(gatehouse({ secret: SECRET, verify: loadUser, loadUser, store, tokens }))
        .get('/own', ...needsFirst);
    });
    const statuses = (token) =>
      Promise.all(
        ['/own', '/service'].map(
          async (path) =>
            (await request(app).get(path).set(asBearer(token)).set('X-Other', 'x'.repeat(1_000)))
              .status,
        ),
      );
    const { bearerToken, refreshToken } = (await postLogin(app)).body;
    expect([
      await statuses(bearerToken),
      await statuses((await tokens.issue(user)).accessToken),
    ]).toEqual([
      [200, 200],
      [200, 200],
    ]);
    user.permissions.shift();
    expect(await statuses((await tokens.refresh(refreshToken)).accessToken)).toEqual([403, 403]);
  },
);
