import { execFile } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { tokenIssuer } from 'express-gatehouse';
import { oidc } from 'express-gatehouse/oidc';
import { openApi, routeTable } from 'express-gatehouse/openapi';
import request from 'supertest';
import { demoUsers } from '../../samples/demo-users';
import { createApp as existingApp } from '../../samples/existing-app/app';
import { createApp as oidcLogin } from '../../samples/oidc-login/app';
import { gateway } from '../../samples/services/gateway';
import { billing, orders } from '../../samples/services/inner';
import { createApp as taskBoard } from '../../samples/taskboard/app';
import { configFrom } from '../../samples/taskboard/config';
import { get, JWT, logIn, PASSWORD, SECRET } from '../support/app';
import { INFO, problemsIn, responseChecker } from '../support/openapi';
import { listen, ROOT, scratchFolder } from '../support/servers';

const [users, url] = [demoUsers(PASSWORD), 'https://example.com'];

test.each([
  ['existing-app', () => existingApp(4, SECRET, users)],
  [
    'oidc-login',
    () =>
      oidcLogin(
        SECRET,
        oidc({
          name: 'local',
          issuer: url,
          clientId: 'a',
          callbackUrl: `${url}/auth/providers/local/callback`,
        }),
      ),
  ],
  [
    'the gateway',
    () =>
      gateway({
        users,
        tokens: tokenIssuer(JWT),
        sessionSecret: SECRET,
        billingSecret: SECRET,
        ordersUrl: url,
        billingUrl: url,
      }),
  ],
  ['orders', () => orders(url)],
  ['billing', () => billing(SECRET)],
])('an independent validator accepts the document of %s', async (_, make) => {
  const document = openApi(make(), INFO);
  expect([
    await problemsIn(document),
    document['x-unread'],
    Object.keys(document.paths).length > 0,
  ]).toEqual(['', undefined, true]);
});

describe('the task board', () => {
  let app, server, document, token;
  beforeAll(async () => {
    const config = configFrom({ DATA_DIR: scratchFolder() }, url);
    app = await taskBoard(config);
    server = await listen(app);
    const cookie = await logIn(app, { password: config.demoPassword });
    document = (await get(app, '/docs/openapi.json', cookie)).body;
    const { text } = await get(app, '/token', cookie).expect(/href="\/docs"/);
    [, token] = /TOKEN=([\w.-]+)/.exec(text);
  });
  afterAll(() => server.close());

  test('has nothing open by accident', () => {
    const open = routeTable(app).filter(
      ({ path, guards }) => guards.length === 0 && !/^\/auth\b/.test(path),
    );
    expect(open.map(({ method, path }) => `${method} ${path}`)).toEqual(['GET /', 'GET /forgot']);
  });

  test('has a valid document, which each answer of its API matches', async () => {
    expect(await problemsIn(document)).toBe('');
    const check = responseChecker(document);
    for (const [method, query, body, bearer, status] of [
      ['get', '', undefined, token, 200],
      ['get', '?urgent=true', undefined, token, 200],
      ['get', '?urgent=perhaps', undefined, token, 400],
      ['get', '', undefined, 'wrong', 401],
      ['post', '', { title: 'Mow the lawn', places: 2 }, token, 201],
      ['post', '', { title: 'Rake', places: 1, due: '2030-01-31' }, token, 201],
      ['post', '', { title: 'x', places: 0 }, token, 400],
    ]) {
      const call = request(app)[method](`/api/tasks${query}`).auth(bearer, { type: 'bearer' });
      check(method, '/api/tasks', await call.accept('json').send(body).expect(status));
    }
  });

  test('is called by a generated client, which compiles', async () => {
    const cwd = scratchFolder();
    const run = (...args) => promisify(execFile)(process.execPath, args, { cwd });
    symlinkSync(path.join(ROOT, 'node_modules'), path.join(cwd, 'node_modules'));
    writeFileSync(path.join(cwd, 'openapi.json'), JSON.stringify(document));
    writeFileSync(
      path.join(cwd, 'client.mts'),
      `import createClient from 'openapi-fetch';
      import type { paths } from './api.js';
      const api = createClient<paths>({ baseUrl: '${server.url}', headers: { authorization: 'Bearer ${token}' } });
      const made = await api.POST('/api/tasks', { body: { title: 'Dig a pond', places: 3, urgent: true } });
      const found = await api.GET('/api/tasks', { params: { query: { urgent: true } } });
      // @ts-expect-error -- places is a number
      const refused = await api.POST('/api/tasks', { body: { title: 'Dig', places: 'many' } });
      const why: string | undefined = refused.error?.responseStatus.message;
      const due: string | null | undefined = made.data?.due;
      const name: string | undefined = made.data?.author.name;
      console.log(JSON.stringify([name, found.data?.at(-1)?.title, refused.response.status]));`,
    );
    await run(
      'node_modules/openapi-typescript/bin/cli.js',
      'openapi.json',
      '-o',
      'api.ts',
      '--default-non-nullable=false',
    );
    await run(
      'node_modules/typescript/bin/tsc',
      '--strict',
      '--skipLibCheck',
      '--module',
      'node20',
      'client.mts',
    );
    expect(JSON.parse((await run('client.mjs')).stdout)).toEqual(['Member', 'Dig a pond', 400]);
  }, 120_000);
});
