import MongoStore from 'connect-mongo';
import { gatehouse } from 'express-gatehouse';
import { mongoStore } from 'express-gatehouse/mongodb';
import { checkStore } from 'express-gatehouse/testing';
import session from 'express-session';
import { MongoClient, ObjectId } from 'mongodb';
import request from 'supertest';
import { appWith, cookieOf, get, logIn, post, SECRET, sessionApp } from '../../support/app';
import { MONGOD, startMongo } from '../../support/mongodb';
import { describeWith, eventually, times } from '../../support/servers';
import { storeContract } from '../../support/store-contract';

describeWith(MONGOD, 'mongod')('on MongoDB', () => {
  let mongo, client, db;
  let count = 0;
  beforeAll(async () => {
    mongo = await startMongo();
    client = await MongoClient.connect(mongo.url);
  });
  afterAll(async () => {
    await client.close();
    await mongo.stop();
  });
  const newDb = () => (db = client.db(`test${count++}`));
  const patient = () => mongoStore({ db, timeout: '20s' });

  describe('as a Store', () => {
    beforeAll(newDb);
    storeContract(patient);
    test('passes checkStore', () => expect(checkStore(patient())).resolves.toBeUndefined());
  });

  test('parallel writes are merged, and "log out everywhere" works across processes', async () => {
    newDb();
    const [one, two] = [0, 1].map(() => sessionApp({ session: { store: patient() } }));
    const [cookie, other] = [await logIn(one), await logIn(two)];
    await times(20, (n) => post(n % 2 ? one : two, `/set/key${n}/1`, cookie).expect(200));
    const keys = Object.keys((await get(one, '/session', cookie)).body);
    expect(keys.filter((key) => key.startsWith('key'))).toHaveLength(20);
    await request(two).delete('/auth/sessions').set('Cookie', other).expect(204);
    await get(one, '/private', cookie).expect(401);
  });

  test('MongoDB removes the entries that have expired', async () => {
    const store = (newDb(), patient());
    for (const collection of ['sessions', 'other'])
      for (const ttl of [1, 600_000])
        await store.swap(collection, `${ttl}`, undefined, { value: '{}', ttl });
    for (const name of ['sessions', 'gatehouse_sessions'])
      await eventually(async () => expect(await db.collection(name).countDocuments()).toBe(1));
  });

  test.each([true, false])(
    "connect-mongo's sessions with stringify: %p stay signed in, and can be changed and ended",
    async (stringify) => {
      const theirs = MongoStore.create({
        client,
        dbName: newDb().databaseName,
        stringify,
        collectionName: 'logins',
      });
      const id = new ObjectId();
      const before = appWith((app) => {
        app.use(
          session({ secret: SECRET, store: theirs, resave: false, saveUninitialized: false }),
        );
        app.get('/', (req, res) =>
          res.json(Object.assign(req.session, { passport: { user: id }, since: new Date(0) })),
        );
      });
      const cookie = cookieOf(await request(before).get('/'));
      const store = mongoStore({ db, collectionName: 'logins', timeout: '20s' });
      const auth = gatehouse({
        secret: SECRET,
        store,
        cookie: { name: 'connect.sid' },
        verify: () => false,
        loadUser: (each) => ({ id: each }),
      });
      const after = appWith((app) =>
        app.use(auth).get('/', (req, res) => res.json(Object.assign(req.session, { cart: 1 }))),
      );
      await get(after, '/auth', cookie).expect(200, new RegExp(id.toHexString()));
      expect((await get(after, '/', cookie)).body.since).toBe(new Date(0).toJSON());
      // Going back works too.
      if (stringify) expect((await get(before, '/', cookie)).body.cart).toBe(1);
      await auth.sessions.revokeAll(id);
      await get(after, '/auth', cookie).expect(401);
    },
  );

  test('a server that is silent gives 503, and nobody is logged out', async () => {
    const app = sessionApp({ session: { store: mongoStore({ db: newDb(), timeout: '2s' }) } });
    const cookie = await eventually(() => logIn(app));
    mongo.child.kill('SIGSTOP');
    const { status } = await get(app, '/private', cookie);
    mongo.child.kill('SIGCONT');
    expect(status).toBe(503);
    await eventually(() => get(app, '/private', cookie).expect(200));
  });

  test('a server that is down gives 503, and a write that got 503 is not sent later', async () => {
    const store = mongoStore({ db: newDb(), timeout: '300ms' });
    const entry = { value: 'late', ttl: 60_000 };
    await mongo.stop();
    await expect(store.get('a', 'id')).rejects.toMatchObject({ status: 503 });
    await expect(store.swap('a', 'id', undefined, entry)).rejects.toMatchObject({ status: 503 });
    mongo = await startMongo(mongo.port);
    await eventually(() => patient().swap('a', 'other', undefined, entry), 40_000);
    expect(await patient().get('a', 'id')).toBeUndefined();
  });
});

test.each([
  [{ db: undefined }, 'after await mongoose.connect'],
  [{ db: new MongoClient('mongodb://127.0.0.1') }, 'client.db()'],
  [{ mongoUrl: 'mongodb://127.0.0.1' }, 'client.db()'],
  [{ db: new MongoClient('mongodb://127.0.0.1/?w=0').db() }, 'w=0'],
])('a wrong setup says what to write (%#)', (options, advice) =>
  expect(() => mongoStore(options)).toThrow(advice),
);
