import { readFileSync } from 'node:fs';
import path from 'node:path';
import request from 'supertest';
import { get, logIn, PASSWORD, postLogin } from '../support/app';
import { ROOT } from '../support/servers';
import { appFile, bundle, installBeside, start } from './bundle';

describe.each([
  ['a CommonJS bundle', 'cjs', {}],
  ['an ESM bundle', 'esm', {}],
  ['a minified bundle', 'cjs', { minify: true }],
])('%s, run from a folder with no node_modules,', (_, format, options) => {
  let app;
  beforeAll(
    async () => (app = await start(await bundle(appFile('profile-server.mjs'), format, options))),
  );
  afterAll(() => app?.stop());

  test("serves the overlay's script", () =>
    request(app.url)
      .get('/auth/client.js')
      .expect('Content-Type', /javascript/)
      .expect(200, readFileSync(path.join(ROOT, 'dist/client.js'), 'utf8')));

  test('signs in only the user with the right password', async () => {
    await postLogin(app.url, { password: 'wrong' }).expect(401);
    await get(app.url, '/private', await logIn(app.url)).expect(200, /"id":"member"/);
  });

  test('honours @Exclude and @Transform', () =>
    request(app.url)
      .post('/profile')
      .send({ name: ' Ada ', isAdmin: true })
      .expect(200, { name: 'Ada' }));
});

test.each(['cjs', 'esm'])(
  'accounts work in a bundle that has only the native packages beside it (%s)',
  async (format) => {
    const external = ['@node-rs/*', 'libsql'];
    const file = await bundle(appFile('accounts-server.mjs'), format, { external });
    for (const name of ['@node-rs', 'libsql']) installBeside(file, name);
    const app = await start(file);
    try {
      await request(app.url)
        .post('/auth/register')
        .send({ userName: 'member', email: 'member@example.com', password: PASSWORD })
        .expect(201);
      await get(app.url, '/private', await logIn(app.url)).expect(200, /member@example\.com/);
    } finally {
      await app.stop();
    }
  },
);
