import express from 'express';
import {
  apiKey,
  authorize,
  gatehouse,
  jwtBearer,
  requireAuth,
  requireRole,
} from 'express-gatehouse';
import { documented, routeTable } from 'express-gatehouse/openapi';
import fc from 'fast-check';
import request from 'supertest';
import { appWith, JWT, SECRET, verify } from '../../support/app';
import { listen } from '../../support/servers';

const IS_4 = globalThis.EXPRESS_VERSION === 4;
const ok = (req, res) => res.end();
const pass = (req, res, next) => next();
const { Router } = express;
const lines = (app, options) =>
  routeTable(app, options).map(({ method, path, guards }) => [method, path, ...guards].join(' '));
const linesOf = (mount) => lines(appWith(mount));

test('nested routers, parameters, lists of paths and every way to add a route', () => {
  const tasks = Router().use(requireRole('member'));
  tasks
    .route('/:id')
    .all(requireAuth())
    .get(ok)
    .delete(authorize({ load: ok, allow: ok }), ok);
  expect(
    linesOf((app) => {
      app.get(['/', '/about.html'], ok).all('/any', ok);
      app.use(['/teams/:team', '/v1.0'], Router().use('/tasks/', tasks));
    }),
  ).toEqual([
    'GET /',
    'GET /about.html',
    'ALL /any',
    'GET /teams/:team/tasks/:id requireRole requireAuth',
    'DELETE /teams/:team/tasks/:id requireRole requireAuth authorize',
    'GET /v1.0/tasks/:id requireRole requireAuth',
    'DELETE /v1.0/tasks/:id requireRole requireAuth authorize',
  ]);
});

test('an optional part gives a row with it and a row without', () => {
  const path = IS_4 ? '/files/:name?' : '/files{/:name}';
  expect(linesOf((app) => app.use('/files/:name', requireAuth()).get(path, ok))).toEqual([
    'GET /files',
    'GET /files/:name requireAuth',
  ]);
});

test.each([
  ['after the route', (app) => app.get('/a', ok).use(requireAuth())],
  ['after the handler', (app) => app.get('/a', ok, requireAuth())],
  ['on a longer name', (app) => app.use('/a', requireAuth()).get('/ab', ok)],
  ['on one value of a parameter', (app) => app.use('/a/1', requireAuth()).get('/a/:id', ok)],
  [
    'on a pattern that some values miss',
    (app) => app.use(/^\/a\/[^1]+/, requireAuth()).get('/a/:id', ok),
  ],
  ['for another method', (app) => app.post('/a', requireAuth()).get('/a', ok)],
  [
    'in a router at another path',
    (app) => app.use('/b', Router().use(requireAuth())).get('/a', ok),
  ],
  [
    'that is an optional scheme',
    (app) => app.use(jwtBearer({ ...JWT, optional: true })).get('/a', ok),
  ],
  ['inside a wrapper', (app) => app.get('/a', (...args) => requireAuth()(...args), ok)],
  ['that excepts the path', (app) => app.use(requireAuth({ except: '/A' })).get('/a/b', ok)],
  ['that excepts one value', (app) => app.use(requireAuth({ except: '/a/1' })).get('/a/:id', ok)],
  [
    'that leaves the login page open',
    (app) => app.use(requireAuth({ except: [] })).get('/:page', ok),
  ],
  [
    'that minds letter case where the route does not',
    (app) => app.use(Router({ caseSensitive: true }).use('/a', requireAuth())).get('/a', ok),
  ],
])('a guard %s does not count', (_, mount) => {
  expect(routeTable(appWith(mount)).map(({ guards }) => guards)).toEqual([[]]);
});

test.each([
  ['behind other middleware', (app) => app.get('/a', pass, [requireAuth()], ok), 'requireAuth'],
  ['on a parameter', (app) => app.use('/a/:any', requireAuth()).get('/a/:id/b', ok), 'requireAuth'],
  [
    'in an earlier router',
    (app) => app.use(Router().use('/a', requireAuth())).get('/a', ok),
    'requireAuth',
  ],
  [
    'that is a route',
    (app) => app.all(IS_4 ? '/a/*' : '/a/*rest', requireAuth()).get('/a/:id', ok),
    'requireAuth',
  ],
  [
    'that excepts other paths',
    (app) => app.use(requireAuth({ except: ['/', '/ab'] })).get('/a/:id', ok),
    'requireAuth',
  ],
  ['that is a required scheme', (app) => app.use('/a', apiKey()).get('/a', ok), 'apiKey'],
  [
    'before a regular expression',
    (app) => app.use('/a', requireAuth(), Router().get(/x$/, ok)),
    'requireAuth',
  ],
])('a guard %s counts', (_, mount, name) => {
  expect(routeTable(appWith(mount)).map(({ guards }) => guards)).toEqual([[name]]);
});

test('our own routes are listed with what they need, and "hidden" hides nothing', () => {
  const all = linesOf((app) => {
    app.use(requireAuth({ except: '/' }), gatehouse({ secret: SECRET, verify }));
    app.get('/', documented({ hidden: true }), ok);
  });
  expect(all).toEqual(
    expect.arrayContaining([
      'POST /auth/credentials',
      'GET /auth/sessions requireAuth',
      'POST /auth/sessions/delete requireAuth',
      'GET /',
    ]),
  );
});

test('what cannot be read is a row that says how to mend it', () => {
  const [admin, old] = [express().get('/users', requireAuth(), ok), Router().get('/a', ok)];
  const app = appWith((app) =>
    app
      .get(/\.txt$/, ok)
      .use('/admin', admin)
      .use(/^\/v\d/, old),
  );
  expect(routeTable(app)).toMatchObject([
    {
      method: 'GET',
      path: '/\\.txt$/',
      guards: [],
      unread: expect.stringContaining('documented({ path'),
    },
    { method: 'ALL', path: '/admin/*', guards: [], unread: expect.stringContaining('mounts') },
    { method: 'GET', guards: [], unread: expect.stringContaining('mounts') },
  ]);
  expect(lines(app, { mounts: { '/admin': admin, '/v1': old } }).slice(1)).toEqual([
    'GET /admin/users requireAuth',
    'GET /v1/a',
  ]);
  expect(() => routeTable(app, { mounts: { '/other': admin } })).toThrow('"mounts" names /other');
});

const WILDCARD = IS_4 ? '/files/:rest(*)' : '/files/*rest';

test.each([
  [
    '/api//users/1',
    IS_4,
    (app) => app.use('/api/users', requireAuth()).use('/api', Router().get('/users/:id', ok)),
  ],
  ['/u/1//', true, (app) => app.all('/u/:id', requireAuth()).use('/u/:id', Router().get('/', ok))],
  ['/files//a', true, (app) => app.use('/files/:owner', requireAuth()).get(WILDCARD, ok)],
  ['/api//users', false, (app) => app.use('/api', requireAuth(), Router().get('/users', ok))],
])('a guard does not count if %s gets round it', async (url, isOpen, mount) => {
  const app = appWith(mount);
  expect((await request(app).get(url)).ok).toBe(isOpen);
  expect(routeTable(app).map(({ guards }) => guards)).toEqual([isOpen ? [] : ['requireAuth']]);
});

describe('mounts', () => {
  const [router, subApp] = [Router().get('/x', ok), express().get('/x', ok)];

  test('a name for a pattern hides none of its other paths', () => {
    const app = appWith((app) => app.use('/v1', requireAuth()).use(/^\/v\d/, router));
    expect(lines(app, { mounts: { '/v1': router, '/v2': router } })).toEqual([
      'GET /v1/x',
      'GET /v2/x',
    ]);
    expect(() => routeTable(app, { mounts: { '/admin': router } })).toThrow('names /admin');
  });

  test("a name for one of a sub-app's paths leaves the others unread", () => {
    const app = appWith((app) => app.use('/b', requireAuth()).use(['/a', '/b'], subApp));
    expect(lines(app, { mounts: { '/b': subApp } })).toEqual(['ALL /a/*', 'GET /b/x requireAuth']);
  });

  test('two sub-apps at one path are refused, and can be read through routers', () => {
    const guarded = express().use(requireAuth()).get('/y', ok);
    const app = appWith((app) => app.use('/api', subApp).use('/api', guarded));
    expect(() => routeTable(app, { mounts: { '/api': guarded } })).toThrow('Router().use(subApp)');
    expect(
      linesOf((app) => app.use('/api', Router().use(subApp)).use('/api', Router().use(guarded))),
    ).toEqual(['GET /api/x', 'GET /api/y requireAuth']);
  });

  test('a name that is not needed does no harm', () => {
    const app = appWith((app) => app.use('/a', requireAuth(), router));
    expect(lines(app, { mounts: { '/a': router } })).toEqual(['GET /a/x requireAuth']);
  });
});

test('in generated apps, no request gets through a route that is listed as guarded', async () => {
  const segment = fc.constantFrom('/a', '/b', '/:p', '/login');
  const path = fc.array(segment, { maxLength: 2 }).map((parts) => parts.join('') || '/');
  const { items } = fc.letrec((tie) => ({
    items: fc.array(
      fc.oneof(
        { maxDepth: 2 },
        fc.record({ route: path }),
        fc.record({
          guard: path,
          except: fc.option(fc.constantFrom('/', '/a', '/a/b'), { nil: undefined }),
        }),
        fc.record({ mount: path, caseSensitive: fc.boolean(), inner: tie('items') }),
      ),
      { maxLength: 4 },
    ),
  }));
  let app;
  let guarded = 0;
  const server = await listen((req, res) => app(req, res));
  const property = fc.asyncProperty(items, async (plan) => {
    let count = 0;
    const build = (router, list) =>
      list.forEach(({ route, guard, except, mount, caseSensitive, inner }) => {
        const row = route && count++;
        if (route) router.get(route, (req, res) => res.json(row));
        else if (guard) router.use(guard, except ? requireAuth({ except }) : requireAuth());
        else {
          const child = Router({ caseSensitive });
          router.use(mount, child);
          build(child, inner);
        }
      });
    app = appWith((app) => build(app, plan));
    const rows = routeTable(app);
    expect(rows).toHaveLength(count);
    for (const row of rows.filter(({ guards }) => guards.length > 0)) {
      guarded++;
      for (const url of ['a', 'b', 'login', 'x'].flatMap((value) => [
        row.path.replaceAll(':p', value),
        row.path.replaceAll(':p', value).toUpperCase(),
        `${row.path.replaceAll(':p', value)}//`,
        row.path.replaceAll(':p', value).replace(/(?<=.)\//, '//'),
        row.path.replaceAll(':p', value).replace(/(?<=.)\/(?!.*\/)/, '//'),
      ])) {
        const { ok: isOpen, body } = await request(server.url).get(url);
        expect([url, isOpen ? rows[body].guards : []]).toEqual([url, []]);
      }
    }
  });
  await fc
    .assert(property, {
      seed: Number(process.env.SEED ?? 1),
      numRuns: Number(process.env.RUNS ?? 300),
    })
    .finally(server.close);
  expect(guarded).toBeGreaterThan(10);
});
