import { basicAuth, gatehouse, requireAuth, tokenIssuer } from 'express-gatehouse';
import { MemoryStore } from 'express-session';
import methodOverride from 'method-override';
import request from 'supertest';
import {
  appWith,
  asBasic,
  cookiesOf,
  JWT,
  postLogin,
  SECRET as secret,
  verify,
} from '../support/app';

const byCookie = async (app) => ({ Cookie: cookiesOf(await postLogin(app)) });

describe.each([
  ['a session', () => gatehouse({ secret, verify }), byCookie],
  [
    'an express-session store',
    () => gatehouse({ secret, verify, store: new MemoryStore() }),
    byCookie,
  ],
  [
    'tokens in cookies',
    () => gatehouse({ secret, verify, tokens: tokenIssuer({ ...JWT, cookies: true }) }),
    byCookie,
  ],
  ['Basic', () => basicAuth({ verify }), () => asBasic()],
])('with %s', (_, auth, credentialFor) => {
  test.each(['before', 'after'])(
    "method-override %s it cannot turn another site's link into a write",
    async (order) => {
      const deleted = jest.fn((req, res) => res.end());
      const middlewares = [methodOverride('_method', { methods: ['GET', 'POST'] }), auth()];
      const app = appWith((app) => {
        app.use(order === 'before' ? middlewares : middlewares.toReversed());
        app
          .route('/task')
          .all(requireAuth())
          .get((req, res) => res.send('shown'))
          .delete(deleted);
      });
      const headers = await credentialFor(app);
      const follow = (url, site) => request(app).get(url).set(headers).set('Sec-Fetch-Site', site);
      await follow('/task', 'cross-site').expect(200, 'shown');
      await follow('/task?_method=DELETE', 'cross-site').expect(403, /another origin/);
      expect(deleted).not.toHaveBeenCalled();
      await follow('/task?_method=DELETE', 'same-origin').expect(200);
      expect(deleted).toHaveBeenCalledTimes(1);
    },
  );

  test.each(['before', 'after'])(
    'method-override %s it is held by Referer alone, as over plain HTTP',
    async (order) => {
      const deleted = jest.fn((req, res) => res.end());
      const middlewares = [methodOverride('_method', { methods: ['GET', 'POST'] }), auth()];
      const app = appWith((app) => {
        app.use(order === 'before' ? middlewares : middlewares.toReversed());
        app.delete('/task', requireAuth(), deleted);
      });
      const headers = { ...(await credentialFor(app)), Host: 'site.example' };
      const follow = (Referer) =>
        request(app)
          .get('/task?_method=DELETE')
          .set({ ...headers, Referer });
      await follow('http://other.example/').expect(403, /another origin/);
      expect(deleted).not.toHaveBeenCalled();
      await follow('http://site.example/tasks').expect(200);
    },
  );
});
