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
  describe.each(['before', 'after'])('method-override %s it', (order) => {
    let deleted, follow;
    beforeEach(async () => {
      deleted = jest.fn((req, res) => res.end());
      const middlewares = [methodOverride('_method', { methods: ['GET', 'POST'] }), auth()];
      const app = appWith((app) => {
        app.use(order === 'before' ? middlewares : middlewares.toReversed());
        app
          .route('/task')
          .all(requireAuth())
          .get((req, res) => res.send('shown'))
          .delete(deleted);
      });
      const credential = await credentialFor(app);
      follow = (url, headers) =>
        request(app)
          .get(url)
          .set({ ...credential, ...headers });
    });

    test("cannot turn another site's link into a write", async () => {
      const from = (site) => ({ 'Sec-Fetch-Site': site });
      await follow('/task', from('cross-site')).expect(200, 'shown');
      await follow('/task?_method=DELETE', from('cross-site')).expect(403, /another origin/);
      expect(deleted).not.toHaveBeenCalled();
      await follow('/task?_method=DELETE', from('same-origin')).expect(200);
      expect(deleted).toHaveBeenCalledTimes(1);
    });

    test('is held by Referer alone, as over plain HTTP', async () => {
      const from = (Referer) => ({ Host: 'site.example', Referer });
      await follow('/task?_method=DELETE', from('http://other.example/')).expect(
        403,
        /another origin/,
      );
      expect(deleted).not.toHaveBeenCalled();
      await follow('/task?_method=DELETE', from('http://site.example/tasks')).expect(200);
      expect(deleted).toHaveBeenCalledTimes(1);
    });
  });
});
