// The recipes that need a browser are in test/browser/recipes.test.ts.
import { once } from 'node:events';
import { copyFileSync } from 'node:fs';
import { request as httpRequest } from 'node:http';
import path from 'node:path';
import { gatehouse } from 'express-gatehouse';
import mongoose from 'mongoose';
import request from 'supertest';
import { appWith, cookieOf, get, NAVIGATION, PASSWORD, SCRIPT, SECRET } from '../../support/app';
import { eventually, scratchFolder } from '../../support/servers';
import {
  blocksOf,
  commandOf,
  filesOf,
  project,
  recipe,
  run,
  serve,
  startServer,
  tryLogin,
} from './project';

const cookieFor = async (url, fields) => cookieOf(await tryLogin(url, fields).expect(200));

describe('NestJS', () => {
  const server = serve(recipe('NestJS'));

  test('the controller gets the user who logged in', async () =>
    get(server.url, '/profile', await cookieFor(server.url)).expect(200, { id: 'demo' }));

  test('a wrong password is a 401', () => tryLogin(server.url, { password: 'wrong' }).expect(401));

  test('an anonymous script gets the login signal', () =>
    request(server.url).get('/profile').set(SCRIPT).expect(999));

  test('an anonymous navigation ends at the login page', () =>
    request(server.url)
      .get('/profile')
      .set(NAVIGATION)
      .redirects(1)
      .expect(200, /type="password"/));
});

describe("Your ORM's users", () => {
  const hex = '65a000000000000000000001';
  const User = mongoose.model(
    'User',
    new mongoose.Schema({ roles: [String], passwordHash: String }),
  );

  test.each([
    ['a Mongoose document', new User({ _id: hex, roles: ['admin'], passwordHash: 'x' }), hex],
    ['a lean one', new User({ _id: hex, roles: ['admin'], passwordHash: 'x' }).toObject(), hex],
    ['a BigInt id', { id: 9007199254740993n, roles: ['admin'] }, '9007199254740993'],
    ['a Date id', { id: new Date(0), roles: ['admin'] }, '1970-01-01T00:00:00.000Z'],
  ])('%s goes by the text of its id', async (_, user, userId) => {
    const loadUser = jest.fn(() => user);
    const app = appWith((app) =>
      app.use(gatehouse({ secret: SECRET, verify: () => user, loadUser })),
    );
    const profile = {
      userId,
      userName: null,
      displayName: null,
      roles: ['admin'],
      permissions: [],
    };
    await get(app, '/auth', await cookieFor(app)).expect(200, profile);
    expect(loadUser).toHaveBeenLastCalledWith(userId);
  });
});

test('Testing: the command runs three tests, which pass', async () => {
  const output = await run(project(filesOf('testing.md')), blocksOf('testing.md').at(-1).code);
  expect(output).toMatch(/\bpass 3\b/);
});

test('Readiness, metrics and a graceful shutdown: a request that is under way finishes', async () => {
  const { url, child, exited } = await startServer(
    project(recipe('Readiness, metrics and a graceful shutdown')),
  );
  await request(url).get('/ready').expect(200);
  await tryLogin(url).expect(401);
  await request(url)
    .get('/metrics')
    .expect(200, /^gatehouse_logins_total\{outcome="failure",method="password".*\} 1$/m);

  const headers = { 'Content-Type': 'application/json', Expect: '100-continue' };
  const registering = httpRequest(`${url}/auth/register`, {
    method: 'POST',
    headers,
    agent: false,
  });
  await once(registering, 'continue');
  child.kill('SIGTERM');
  await eventually(() => expect(request(url).get('/ready')).rejects.toThrow());
  registering.end(
    JSON.stringify({ userName: 'ada', email: 'ada@example.com', password: PASSWORD }),
  );
  const [response] = await once(registering, 'response');
  expect([response.resume().statusCode, await exited]).toEqual([201, 0]);
});

describe('Bundling', () => {
  let folder;
  beforeAll(async () => {
    folder = project(recipe('Bundling'));
    // Without npx, which would go to the registry if esbuild were missing.
    await run(folder, commandOf('Bundling').replaceAll('npx ', ''));
  });

  test.each(['out.cjs', 'out.mjs'])('%s works with no other file beside it', async (name) => {
    const empty = scratchFolder();
    copyFileSync(path.join(folder, name), path.join(empty, name));
    const { url, stop } = await startServer(empty, name);
    try {
      await get(url, '/', await cookieFor(url)).expect(200, 'Hello, demo');
      await request(url).get('/auth/client.js').expect(200);
      await request(url)
        .get('/login')
        .expect(200, /type="password"/);
    } finally {
      await stop();
    }
  });
});

describe('Translation', () => {
  const server = serve(recipe('Translation'));

  test.each([
    ['de', 'Benutzername', 'text braucht 3 bis 80 Zeichen'],
    ['en', 'Username', 'text must be longer than or equal to 3 characters'],
    ['fr', 'Username', 'text must be longer than or equal to 3 characters'],
  ])('%s gets "%s" on the login page, and the error "%s"', async (language, label, message) => {
    const browser = request.agent(server.url).set('Accept-Language', language);
    await browser.get('/login').expect(200, new RegExp(label));
    const { body } = await browser.post('/notes').send({ text: 'a' }).expect(400);
    expect(body.responseStatus.errors).toMatchObject([{ fieldName: 'text', message }]);
  });
});

describe('Several tenants', () => {
  const server = serve(recipe('Several tenants'));
  const logInAt = (host, fields) => tryLogin(server.url, fields).set('Host', host);
  const visit = (host, login) => get(server.url, '/', cookieOf(login)).set('Host', host);

  test.each(['red.localhost', 'blue.localhost'])('%s signs in its own user', async (tenant) =>
    visit(tenant, await logInAt(tenant)).expect(200, { tenant }),
  );

  test("one tenant's cookie signs nobody in at another", async () =>
    visit('blue.localhost', await logInAt('red.localhost').expect(200)).expect(401));

  test('an unknown host has no users', () => logInAt('green.localhost').expect(401));

  test('failed logins under one name are counted together', async () => {
    const fields = { username: 'shared-name' };
    for (let tries = 0; tries < 10; tries++) await logInAt('red.localhost', fields).expect(401);
    await logInAt('blue.localhost', fields).expect(429);
  });
});
