import { authRoutes, gatehouse, memoryStore, requireAuth, sessionAuth } from 'express-gatehouse';
import session, { MemoryStore } from 'express-session';
import request from 'supertest';
import { appWith, SECRET } from '../../support/app';

const strategy = {
  authenticate({ query: { code } }) {
    if (code) this.success({ id: code });
    else this.redirect('https://provider.example/authorize?state=s');
  },
};
const outside = {
  providers: { name: 'idp', strategy },
  mapUser: ({ subject }) => ({ id: subject }),
};

test('gatehouse() refuses providers on an express-session store, and says what to write', () =>
  expect(() => gatehouse({ secret: SECRET, store: new MemoryStore(), ...outside })).toThrow(
    'authRoutes({ providers, mapUser, store',
  ));

describe.each([
  ["the app's store", () => sessionAuth({ secret: SECRET, store: new MemoryStore() })],
  [
    "the app's express-session",
    () => [
      session({ secret: SECRET, resave: false, saveUninitialized: true }),
      sessionAuth({ secret: SECRET }),
    ],
  ],
])('with %s', (_, sessions) => {
  async function signedIn() {
    const browser = request.agent(
      appWith((app) => {
        app.use(sessions());
        app.post('/own/providers/idp/callback', (req, res) => res.json(req.user ?? null));
        app.use('/auth', authRoutes({ ...outside, store: memoryStore() }));
        app.get('/me', requireAuth(), (req, res) => res.json(req.user.id));
      }),
    );
    await browser.get('/auth/providers/idp?returnUrl=/me').expect(303);
    await browser.get('/auth/providers/idp/callback?state=s&code=ann').expect('Location', '/me');
    return browser;
  }

  test('a provider signs the user in', async () =>
    (await signedIn()).get('/me').expect(200, '"ann"'));

  test("a provider's cross-site post is relayed, and its cookie counts for nothing", async () => {
    const browser = await signedIn();
    const post = (path) => browser.post(path).set('Sec-Fetch-Site', 'cross-site').type('form');
    await post('/auth/providers/idp/callback').send({ state: 's' }).expect(200, /<form/);
    await post('/own/providers/idp/callback').expect(200, 'null');
    await browser.get('/me').expect(200);
  });
});
