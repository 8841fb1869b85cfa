// The recipes of own-users.md, as they are printed, on the real libraries and servers.
import { compareSync } from 'bcryptjs';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { TOTP } from 'otpauth';
import request from 'supertest';
import { cookiesOf, get, PASSWORD, post, SECRET } from '../../support/app';
import { MARIADBD, startMariadb } from '../../support/mariadb';
import { MONGOD, startMongo } from '../../support/mongodb';
import { INITDB, startPostgres } from '../../support/postgres';
import { startRedis } from '../../support/redis';
import { describeWith, eventually, statusCounts, times } from '../../support/servers';
import { filesOf, project, run, startServer } from './project';

const ANN = 'Ann@Example.com';
const [SECOND, THIRD] = ['a wholly new phrase', 'what the help desk chose'];

async function onPostgres() {
  const postgres = await startPostgres();
  return [{ DATABASE_URL: await postgres.newDatabase() }, postgres];
}

const RECIPES = {
  pg: ['Plain SQL on PostgreSQL', INITDB, onPostgres],
  drizzle: ['Drizzle on PostgreSQL', INITDB, onPostgres],
  mongoose: [
    'Mongoose on MongoDB',
    MONGOD,
    async () => {
      const mongo = await startMongo();
      return [{ DATABASE_URL: `${mongo.url}/app` }, mongo];
    },
  ],
  sequelize: [
    'Sequelize on MariaDB',
    MARIADBD,
    async () => {
      const [mariadb, redis] = [await startMariadb(), await startRedis()];
      return [{ DATABASE_URL: mariadb.url, REDIS_URL: redis.url }, mariadb, { stop: redis.close }];
    },
  ],
};

for (const [name, [heading, program, start]] of Object.entries(RECIPES))
  describeWith(program, `the server for ${heading}`)(heading, () => {
    let folder, env, servers, site;
    /** Runs the app's own code in another process. */
    async function inApp(expression) {
      const imports = `import * as app from './database.js'; import { store, users } from './users.js';
        import { checkStore, checkUsers } from 'express-gatehouse/testing';`;
      writeFileSync(
        path.join(folder, 'job.js'),
        `${imports} console.log(JSON.stringify((await ${expression}) ?? null)); process.exit();`,
      );
      return JSON.parse(await run(folder, 'node job.js', env));
    }
    const call = (route, body, cookie = '') => post(site.url, `/auth${route}`, cookie).send(body);
    const logIn = (password, username = 'ann@example.com') =>
      call('/credentials', { username, password });

    beforeAll(async () => {
      [env, ...servers] = await start();
      env.ENCRYPTION_KEY = SECRET;
      const database = readFileSync(path.join(__dirname, `databases/${name}.mjs`), 'utf8');
      folder = project({
        ...filesOf('own-users.md'),
        ...filesOf('own-users.md', heading),
        'database.js': database,
      });
      await inApp(`app.seed('${ANN}', '${PASSWORD}').then(() => {})`);
      site = await startServer(folder, 'server.js', env);
    }, 120_000);
    afterAll(async () => {
      await site?.stop();
      await Promise.all(servers.map((server) => server.stop()));
    });

    test('checkUsers and checkStore pass, and leave no row', async () => {
      await inApp('checkUsers(users).then(() => checkStore(store))');
      expect(await inApp('app.hashes()')).toHaveLength(1);
    });

    if (name === 'mongoose')
      test('a row serialises without its hidden fields', async () => {
        const row = await inApp(`users.findByEmail('${ANN}')`);
        expect([row.email, row.password]).toEqual([ANN, undefined]);
      });

    test('parallel registrations make one row, whose hash the app can read, and its user can delete it', async () => {
      const answers = await times(4, (n) =>
        call('/register', { userName: `bo${n}`, email: 'bo@example.com', password: SECOND }),
      );
      expect(statusCounts(answers)).toEqual({ 201: 1, 409: 3 });
      expect(compareSync(SECOND, (await inApp('app.hashes()'))[1])).toBe(true);
      const Cookie = cookiesOf(answers.find(({ ok }) => ok));
      await request(site.url).delete('/auth/account').set({ Cookie }).expect(204);
      expect(await inApp('app.hashes()')).toHaveLength(1);
    });

    test('an existing user logs in, cannot be deleted, resets, adds a second factor, and is out when the app changes her hash', async () => {
      const first = cookiesOf(await logIn(PASSWORD).expect(200, /"roles":\["admin"\]/));
      await request(site.url).delete('/auth/account').set('Cookie', first).expect(503);
      await get(site.url, '/', first).expect(200);

      await call('/password/forgot', { email: ANN }).expect(202);
      const token = await eventually(() => /reset-password\?token=([\w-]+)/.exec(site.output())[1]);
      await call('/password/reset', { token, newPassword: SECOND }).expect(204);
      await get(site.url, '/', first).expect(401);

      const second = cookiesOf(await logIn(SECOND).expect(200));
      const { secret } = (await call('/totp', {}, second).expect(200)).body;
      const { recoveryCodes } = (
        await call('/totp/confirm', { code: new TOTP({ secret }).generate() }, second).expect(200)
      ).body;

      await inApp(`app.setPassword('${ANN}', '${THIRD}').then(() => {})`);
      await get(site.url, '/', second).expect(401);
      const challenges = await times(
        3,
        async () => (await logIn(THIRD).expect(401)).headers['x-login-challenge'],
      );
      const answers = await times(3, (n) =>
        call('/second-factor', { challenge: challenges[n], code: recoveryCodes[0] }),
      );
      expect(statusCounts(answers)).toEqual({ 200: 1, 401: 2 });
      expect(site.output()).not.toMatch(/\$2b\$/);
    });
  });
