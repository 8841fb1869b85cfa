// The stores that apps keep, on their real databases. Their expiry is in a column, and not in the session.
import { MongoStore } from 'connect-mongo';
import connectPg from 'connect-pg-simple';
import connectSqlite from 'connect-sqlite3';
import session from 'express-session';
import { MongoClient } from 'mongodb';
import { once } from 'node:events';
import { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import path from 'node:path';
import { Pool } from 'pg';
import { projectWith, SLOW } from '../package/project';
import { appStoreTests } from '../support/app-store-contract';
import { MONGOD, startMongo } from '../support/mongodb';
import { INITDB, startPostgres } from '../support/postgres';
import { describeWith } from '../support/servers';
import { compareSessions } from '../support/session-differences';

const RUNS = 60;
jest.setTimeout(SLOW);

// Passport 0.4 leaves its methods on Node's request class, if this worker has run the oldest peers before.
beforeAll(() => {
  for (const name of ['login', 'logIn', 'logout', 'logOut', 'isAuthenticated', 'isUnauthenticated'])
    Reflect.deleteProperty(IncomingMessage.prototype, name);
});

function defineTests(newStore) {
  appStoreTests(newStore);
  test.each(["the app's store", "behind the app's express-session"])(
    'random visits go as with plain express-session: %s',
    async (mounting) => {
      const { resumed } = await compareSessions(mounting, newStore, RUNS);
      expect(resumed).toBeGreaterThan(RUNS * 2);
    },
  );
}

describeWith(INITDB, 'initdb')('connect-pg-simple', () => {
  let postgres, pool;
  beforeAll(async () => {
    postgres = await startPostgres();
    pool = new Pool({ connectionString: await postgres.newDatabase() }).on('error', () => {});
  });
  afterAll(() => pool.end().then(postgres.stop));
  const Store = connectPg(session);
  defineTests(() => new Store({ pool, createTableIfMissing: true, pruneSessionInterval: false }));
});

describeWith(MONGOD, 'mongod')('connect-mongo', () => {
  let mongo, client;
  beforeAll(async () => (client = await MongoClient.connect((mongo = await startMongo()).url)));
  afterAll(() => client.close().then(mongo.stop));
  defineTests(() => MongoStore.create({ client }));
});

describe('connect-sqlite3', () => {
  let sqlite3;
  // Its driver may have to be compiled, which would slow every install of this project.
  beforeAll(async () => {
    sqlite3 = createRequire(path.join(await projectWith('sqlite3@6'), 'app.js'))('sqlite3');
  });
  const Store = connectSqlite(session);
  defineTests(async () => {
    const store = new Store({ db: new sqlite3.Database(':memory:') });
    await once(store.client, 'connect');
    return store;
  });
});
