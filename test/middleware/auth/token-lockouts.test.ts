import { gatehouse, memoryStore, requirePermission, tokenIssuer } from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  cookiesOf,
  fakeClock,
  get,
  HOUR,
  JWT,
  MINUTE,
  post,
  postLogin,
  SECRET,
} from '../../support/app';

function cookieSite() {
  const [clock, user] = [fakeClock(), { id: 'u1', userName: 'ada', permissions: [] }];
  const tokens = tokenIssuer({ ...JWT, cookies: true, clock });
  const app = appWith((app) => {
    app.use(gatehouse({ secret: SECRET, tokens, clock, verify: () => user, loadUser: () => user }));
    app.get(
      '/:permission',
      (req, ...rest) => requirePermission(req.params.permission)(req, ...rest),
      (req, res) => res.json(req.user.userName),
    );
  });
  return { app, clock, user };
}

test('a lost answer to POST /refresh logs nobody out', async () => {
  const { app, clock } = cookieSite();
  const cookies = cookiesOf(await postLogin(app));
  await post(app, '/auth/refresh', cookies).expect(204);
  clock.advance(HOUR);
  await get(app, '/auth', cookies).expect(200);
});

test('permissions that outgrow the cookie go on working, at a refresh and at a login', async () => {
  const { app, clock, user } = cookieSite();
  const old = cookiesOf(await postLogin(app));
  user.permissions = Array.from({ length: 2_000 }, (_, n) => `projects-${n}-write`);
  clock.advance(HOUR);
  const renewed = await get(app, '/projects-1999-write', old).expect(200, '"ada"');
  for (const response of [renewed, await postLogin(app).expect(200)]) {
    expect(Math.max(...response.headers['set-cookie'].map(({ length }) => length))).toBeLessThan(
      4_096,
    );
    await get(app, '/projects-7-write', cookiesOf(response)).expect(200);
    await get(app, '/other', cookiesOf(response)).expect(403);
    await post(app, '/auth/logout', cookiesOf(response)).expect(204);
    await request(app).get('/projects-7-write').set('Cookie', cookiesOf(response)).expect(401);
  }
});

test.each([15_000, -15_000])(
  'processes whose clocks differ by %i ms agree on a parallel refresh, and still notice reuse',
  async (difference) => {
    const [store, clock] = [memoryStore(), fakeClock()];
    const [one, other] = [0, difference].map((ahead) =>
      tokenIssuer({ ...JWT, store, clock: () => clock() + ahead }),
    );
    const { refreshToken } = await one.issue({ id: 'u1' });
    const first = await one.refresh(refreshToken);
    expect((await other.refresh(refreshToken)).refreshToken).toBe(first.refreshToken);
    const second = await other.refresh(first.refreshToken);
    expect((await one.refresh(refreshToken)).refreshToken).toBe(second.refreshToken);
    clock.advance(MINUTE);
    await expect(other.refresh(refreshToken)).rejects.toMatchObject({ status: 401 });
    await expect(one.refresh(second.refreshToken)).rejects.toMatchObject({ status: 401 });
  },
);
