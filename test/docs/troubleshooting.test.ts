import { readFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import path from 'node:path';
import { format, stripVTControlCharacters } from 'node:util';
import cors from 'cors';
import debug from 'debug';
import { gatehouse, jwtBearer, memoryStore, requireAuth, tokenIssuer } from 'express-gatehouse';
import request from 'supertest';
import {
  appWith,
  asBearer,
  bearer,
  cookiesOf,
  fakeClock,
  get,
  inProduction,
  logIn,
  MINUTE,
  PASSWORD,
  post,
  postLogin,
  SECRET,
  USERS,
  verify,
} from '../support/app';
import { describeInBrowser } from '../support/browser';
import { listen, ROOT } from '../support/servers';
import { keyPair } from '../support/keys';

const PAGE = readFileSync(path.join(ROOT, 'docs/troubleshooting.md'), 'utf8');
const QUOTED = Object.fromEntries(
  [...PAGE.matchAll(/^### (.+)\n\n```text\n(.+)\n```/gm)].map(([, cause, line]) => [cause, line]),
);
const OTHER_SECRET = 'another-secret-of-at-least-32-bytes';
const ISSUER = 'https://id.example.com';
const RSA = keyPair('rsa', { modulusLength: 2048 });

let lines;
const servers = [];
beforeEach(() => {
  lines = [];
  debug.enable('express-gatehouse');
  // `debug` adds a date before the line, or on a terminal the time since the last line after it.
  debug.log = (...args) =>
    lines.push(stripVTControlCharacters(format(...args)).replace(/^\S*\s+| \+\d+\w+$/g, ''));
});
afterEach(async () => {
  debug.disable();
  await Promise.all(servers.splice(0).map((server) => server.close()));
});

const refusals = () => lines.filter((line) => line.includes(' refused: '));
const notes = (req, res) => res.json([]);

async function serve(app) {
  servers.push(await listen(app));
  return servers.at(-1);
}

function site(options = {}, before = undefined) {
  return appWith((app) => {
    before?.(app);
    app.use(gatehouse({ secret: SECRET, verify, ...options }));
    app.get('/notes', requireAuth(), notes);
  });
}
const trustingSite = () => site({}, (app) => app.set('trust proxy', 'loopback'));
const visit = async (app, loginApp = app) => get(app, '/notes', await logIn(loginApp));

/** A reverse proxy. By default it speaks as one that has ended TLS. */
async function behindProxy(app, { headers = () => ({}), proto = 'https', drops = '' } = {}) {
  const { port } = await serve(app);
  const proxy = await serve((req, res) => {
    const sent = { ...req.headers, ...(proto && { 'x-forwarded-proto': proto }), ...headers(req) };
    const options = { host: '127.0.0.1', port, method: req.method, path: req.url, headers: sent };
    req.pipe(
      httpRequest(options, (answer) => {
        delete answer.headers[drops];
        answer.pipe(res.writeHead(answer.statusCode, answer.headers));
      }),
    );
  });
  return proxy.url;
}

/** Keeps cookies as a browser does, and so does not send a Secure one over plain HTTP. */
async function visitWithJar(target) {
  const agent = request.agent(target);
  await agent.post('/auth/credentials').send({ username: 'member', password: PASSWORD });
  return agent.get('/notes');
}

function callApi(claims, options = {}, ...signing) {
  const key = 'publicKey' in options ? {} : { secret: SECRET };
  const check = jwtBearer({ ...key, issuer: ISSUER, audience: 'notes', ...options });
  return request(appWith((app) => app.get('/api/notes', check, notes)))
    .get('/api/notes')
    .set(bearer({ iss: ISSUER, aud: 'notes', ...claims }, ...signing));
}

/** For each heading, the ways to meet it. Each is run with the mistake, and with the page's fix. */
const CAUSES = {
  'The client does not send the cookie': {
    async 'no cookie jar'(isFixed) {
      const app = site();
      if (isFixed) return visitWithJar(app);
      await postLogin(app).expect(200);
      return request(app).get('/notes');
    },
  },
  'The server has lost the session': {
    'a second process'(isFixed) {
      const options = isFixed ? { store: memoryStore() } : {};
      return visit(site(options), site(options));
    },
    async 'a logout'(isFixed) {
      const app = site();
      const cookie = await logIn(app);
      await post(app, '/auth/logout', cookie).expect(204);
      return isFixed ? visit(app) : get(app, '/notes', cookie);
    },
  },
  'The secret has changed': {
    'a new secret'(isFixed) {
      const store = memoryStore();
      const secret = isFixed ? [OTHER_SECRET, SECRET] : OTHER_SECRET;
      return visit(site({ store, secret }), site({ store }));
    },
  },
  'The session has timed out': {
    async 'a pause'(isFixed) {
      const clock = fakeClock();
      const app = site({ clock, ...(isFixed && { idleTimeout: '2h' }) });
      const cookie = await logIn(app);
      clock.advance(31 * MINUTE);
      return get(app, '/notes', cookie);
    },
  },
  'The route is mounted too early': {
    'above gatehouse()': (isFixed) =>
      visit(site({}, (app) => isFixed || app.get('/notes', requireAuth(), notes))),
  },
  '`loadUser` does not find the user': {
    'a look-up by name'(isFixed) {
      const field = isFixed ? 'id' : 'userName';
      const loadUser = (id) => Object.values(USERS).find((user) => user[field] === id);
      return visit(site({ loadUser }));
    },
  },
  'Express does not know that the request was HTTPS': {
    'no trust proxy': (isFixed) =>
      inProduction(async () => postLogin(await behindProxy(isFixed ? trustingSite() : site()))),
    'no X-Forwarded-Proto': (isFixed) =>
      inProduction(async () => {
        const url = await behindProxy(trustingSite(), { proto: isFixed ? 'https' : '' });
        return postLogin(url).set('Host', 'notes.example.com');
      }),
  },
  'Only some requests are seen as HTTPS': {
    async 'a location without the header'(isFixed) {
      const app = trustingSite();
      return visit(await behindProxy(app, isFixed ? {} : { proto: '' }), await behindProxy(app));
    },
  },
  'The cookie is dropped on the way': {
    async 'by the proxy'(isFixed) {
      const url = await behindProxy(trustingSite(), { drops: isFixed ? '' : 'set-cookie' });
      return get(url, '/notes', cookiesOf(await postLogin(url).expect(200)));
    },
    'by a client on plain HTTP': async (isFixed) =>
      visitWithJar(await behindProxy(trustingSite(), { proto: isFixed ? 'http' : 'https' })),
  },
  'The proxy replaces the host name': {
    async 'with the address of the app'(isFixed) {
      const headers = (req) => ({ host: isFixed ? req.headers.host : '127.0.0.1:3000' });
      const url = await behindProxy(trustingSite(), { proto: 'http', headers });
      return postLogin(url).set({ Host: 'notes.example.com', Origin: 'http://notes.example.com' });
    },
  },
  'The value is not a JWT': Object.fromEntries(
    ['token', 'refreshToken'].map((field) => [
      `the login's "${field}"`,
      async (isFixed) => {
        const tokens = tokenIssuer({ secret: OTHER_SECRET, issuer: ISSUER, audience: 'notes' });
        const app = appWith((app) => {
          app.use(gatehouse({ secret: SECRET, verify, tokens }));
          app.get('/api/notes', requireAuth(), notes);
        });
        const { body } = await postLogin(app).expect(200);
        return request(app)
          .get('/api/notes')
          .set(asBearer(body[isFixed ? 'bearerToken' : field]));
      },
    ]),
  ),
  'The key is different': {
    'a secret in base64'(isFixed) {
      const text = Buffer.from(SECRET).toString('base64');
      return callApi({}, { secret: isFixed ? Buffer.from(text, 'base64') : text });
    },
  },
  'The algorithm does not fit the key': {
    'a secret for an RSA token'(isFixed) {
      const options = isFixed ? { publicKey: RSA.publicKey } : {};
      return callApi({}, options, RSA.privateKey, { algorithm: 'RS256' });
    },
  },
  'The issuer is different': {
    'a last slash': (isFixed) =>
      callApi({ iss: `${ISSUER}/` }, isFixed ? { issuer: `${ISSUER}/` } : {}),
  },
  'The token is meant for another API': {
    'another audience': (isFixed) => callApi({ aud: isFixed ? 'notes' : 'billing' }),
  },
  'The token never expires': {
    'no expiresIn': (isFixed) =>
      callApi({ exp: undefined }, {}, SECRET, isFixed ? { expiresIn: '15m' } : {}),
  },
  "The user's id is in another claim": {
    userId: (isFixed) =>
      callApi({ sub: undefined, userId: '1' }, isFixed ? { claims: { id: 'userId' } } : {}),
  },
};

test('every line that the page quotes has a cause here', () => {
  expect(Object.keys(QUOTED)).toEqual(Object.keys(CAUSES));
  expect(PAGE.match(/^express-gatehouse .+/gm)).toEqual(Object.values(QUOTED));
});

describe.each(Object.entries(CAUSES))('%s', (cause, ways) => {
  const isLogin = QUOTED[cause]?.includes('POST /auth/credentials');
  const isToken = QUOTED[cause]?.includes('GET /api/notes');

  test.each(Object.entries(ways))('%s prints the quoted line', async (_, provoke) => {
    const { status, body } = await provoke(false);
    expect(refusals()).toEqual([QUOTED[cause]]);
    expect(status).toBe(isLogin ? 403 : 401);
    expect(body.responseStatus.message === 'Token is invalid').toBe(isToken);
  });

  test.each(Object.entries(ways))('%s is mended by the fix', async (_, provoke) => {
    const { status } = await provoke(true);
    expect(refusals()).toEqual([]);
    expect(status).toBe(200);
  });
});

test('an expired token gets another message', async () => {
  const { body } = await callApi({ exp: 1 }).expect(401);
  expect(body.responseStatus.message).toBe('Token has expired');
});

describeInBrowser('a page on another origin', (openPage) => {
  const line = QUOTED['The client does not send the cookie'];

  test.each([
    ['without credentials prints the quoted line', '127.0.0.1', 'same-origin', 999, [line]],
    ['on another site prints the quoted line', 'localhost', 'include', 999, [line]],
    ['on the same site, with credentials, is signed in', '127.0.0.1', 'include', 200, []],
  ])('%s', async (_, host, credentials, status, printed) => {
    const front = await serve((req, res) => res.end('The front end'));
    const origin = `http://${host}:${front.port}`;
    const api = await serve(
      site({ trustedOrigins: origin }, (app) => app.use(cors({ origin, credentials: true }))),
    );
    const page = await openPage();
    await page.goto(origin);
    const statuses = await page.evaluate(
      async ([url, credentials, password]) => {
        const body = new URLSearchParams({ username: 'member', password });
        const login = await fetch(`${url}/auth/credentials`, { method: 'POST', body, credentials });
        return [login.status, (await fetch(`${url}/notes`, { credentials })).status];
      },
      [api.url, credentials, PASSWORD],
    );
    expect(statuses).toEqual([200, status]);
    expect(refusals()).toEqual(printed);
  });
});
