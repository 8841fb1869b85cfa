import { Router } from 'express';
import { apiKey, gatehouse, membership, tokenIssuer } from 'express-gatehouse';
import { openApi, routeTable } from 'express-gatehouse/openapi';
import request from 'supertest';
import { appWith, asBearer, JWT, logIn, SECRET, USERS, verify } from '../../support/app';
import { INFO } from '../../support/openapi';

const MEMBERS = {
  'acme u1': { roles: ['admin'], permissions: 'bill' },
  'acme u2': { roles: 'administrator' },
  'beta u1': { roles: [] },
};

function site(find = (slug, id) => MEMBERS[`${slug} ${id}`]) {
  const load = jest.fn(({ params }, { id }) => find(params.slug, id));
  const [company, tokens] = [membership({ load }), tokenIssuer(JWT)];
  const auth = gatehouse({
    secret: SECRET,
    verify,
    tokens,
    loadUser: (id) => Object.values(USERS).find((user) => user.id === id),
  });
  const keys = apiKey({ auth, optional: true });
  const show = (req, res) => res.json({ member: company.of(req), roles: req.identity.roles });
  const app = appWith((app) => {
    app.use(auth, keys);
    const inner = Router()
      .get('/', show)
      .get(
        '/keys',
        company.requireRole('admin'),
        company.requirePermission({ anyOf: ['bill', 'own'] }),
        show,
      )
      .get('/move/:slug', company.requireRole('admin'), show);
    app.use('/c/:slug', company.requireMember(), inner);
  });
  return { app, load, tokens, keys };
}

describe.each([
  [
    'a session',
    async ({ app }, user) => ({ Cookie: await logIn(app, { username: user.userName }) }),
  ],
  ['a token', async ({ tokens }, user) => asBearer((await tokens.issue(user)).accessToken)],
  ['an API key', async ({ keys }, user) => ({ 'X-Api-Key': (await keys.issue(user.id)).key })],
])('a caller with %s', (_, credentialOf) => {
  test.each([
    ['member', '/c/acme/keys', 200],
    ['member', '/c/beta', 200],
    ['member', '/c/beta/keys', 403],
    ['member', '/c/none', 404],
    ['admin', '/c/acme/keys', 403],
    ['admin', '/c/beta/keys', 404],
  ])('%s at %s gets %d, from one load', async (name, path, status) => {
    const all = site();
    await request(all.app)
      .get(path)
      .set(await credentialOf(all, USERS[name]))
      .expect(status);
    expect(all.load).toHaveBeenCalledTimes(1);
  });
});

test("a company's roles stay out of the identity, and out of another company", async () => {
  const { app } = site();
  const cookie = await logIn(app);
  await request(app)
    .get('/c/acme')
    .set('Cookie', cookie)
    .expect(200, { member: MEMBERS['acme u1'], roles: ['member'] });
  await request(app).get('/c/acme/move/beta').set('Cookie', cookie).expect(403);
});

test('an anonymous caller gets 401, and nothing is loaded', async () => {
  const { app, load } = site();
  await request(app).get('/c/acme').expect(401);
  expect(load).not.toHaveBeenCalled();
});

test.each([
  [[]],
  [true],
  [{}],
  [{ rows: [] }],
  [{ role: 'admin' }],
  [{ roles: [{ name: 'admin' }] }],
])('%j from load lets nobody in', async (given) => {
  const { app } = site(() => given);
  await request(app)
    .get('/c/acme')
    .set('Cookie', await logIn(app))
    .expect(500);
  expect(app.log.error.mock.calls[0][0].err.message).toContain('"load" must give');
});

test('the route table and the document show the role, and not as a global one', () => {
  const { app } = site();
  expect(routeTable(app).find(({ path }) => path === '/c/:slug/keys').guards).toEqual([
    'membership.requireMember',
    'membership.requireRole(admin)',
    'membership.requirePermission(bill or own)',
  ]);
  const { description, security, responses } = openApi(app, INFO).paths['/c/{slug}/keys'].get;
  expect(description).toContain('the role admin there');
  expect(security.flatMap(Object.values).flat()).toEqual([]);
  expect(Object.keys(responses)).toEqual(['200', '401', '403', '404']);
});
