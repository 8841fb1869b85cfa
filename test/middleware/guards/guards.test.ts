import {
  authorize,
  jwtBearer,
  requireAuth,
  requirePermission,
  requireRole,
  requireScope,
} from 'express-gatehouse';
import passport from 'passport';
import { Strategy as LocalStrategy } from 'passport-local';
import request from 'supertest';
import { appWith, bearer, JWT } from '../../support/app';

const guarded = (guard) =>
  appWith((app) =>
    app
      .use(jwtBearer({ ...JWT, optional: true }))
      .get('/:id', guard, (req, res) => res.json(res.locals)),
  );

describe.each([
  [requireRole, 'roles'],
  [requirePermission, 'permissions'],
  [requireScope, 'scope'],
])('%p', (require, claim) => {
  const call = (guard, held) =>
    request(guarded(guard))
      .get('/1')
      .set(bearer({ [claim]: held }));

  test('needs all of a list, or one of anyOf', async () => {
    await call(require('a', 'b'), ['b', 'a']).expect(200);
    await call(require('a', 'b'), ['a']).expect(403, /"errorCode":"Forbidden"/);
    await call(require({ anyOf: ['a', 'b'] }), ['b']).expect(200);
    await call(require({ anyOf: ['a', 'b'] }), ['c']).expect(403);
  });

  test('never matches part of a name', () => call(require('admin'), 'superadmin').expect(403));

  test('gives an anonymous caller 401', () =>
    request(guarded(require('a')))
      .get('/1')
      .expect(401));
});

test("a missing scope carries RFC 6750's challenge", () =>
  request(guarded(requireScope('a')))
    .get('/1')
    .set(bearer())
    .expect('WWW-Authenticate', 'Bearer error="insufficient_scope"'));

test("guards accept a user set by the app's own Passport", async () => {
  const own = new passport.Passport().use(
    new LocalStrategy((name, password, done) => done(null, { _id: 5, roles: [name] })),
  );
  const app = appWith((app) =>
    app.get(
      '/',
      own.authenticate('local', { session: false }),
      requireAuth(),
      requireRole('admin'),
      (req, res) => res.json(req.identity),
    ),
  );
  const { body } = await request(app).get('/?username=admin&password=x').expect(200);
  expect(body).toMatchObject({ scheme: 'passport', id: '5' });
  await request(app).get('/?username=member&password=x').expect(403);
});

describe('authorize', () => {
  const load = jest.fn(async (req) => (req.params.id === '1' ? { authorId: 'author' } : undefined));
  const allow = async (task, identity) => task.authorId === identity.id;
  const call = (options, id, sub) =>
    request(guarded(authorize({ load, allow, ...options })))
      .get(`/${id}`)
      .set(sub ? bearer({ sub }) : {});
  beforeEach(() => load.mockClear());

  test('loads the record once and hands it to the handler', async () => {
    await call({}, 1, 'author').expect(200, { record: { authorId: 'author' } });
    expect(load).toHaveBeenCalledTimes(1);
    await call({ as: 'task' }, 1, 'author').expect(200, { task: { authorId: 'author' } });
  });

  test('answers 404 for no record and 403 for anything but true', async () => {
    await call({}, 2, 'author').expect(404);
    await call({}, 1, 'other').expect(403);
    await call({ allow: (task) => task }, 1, 'other').expect(403);
  });

  test('loads nothing for an anonymous caller', async () => {
    await call({}, 2).expect(401);
    expect(load).not.toHaveBeenCalled();
  });

  test.each(['load', 'allow'])('a %s that rejects with nothing is a 500', (name) =>
    call({ [name]: () => Promise.reject(undefined) }, 1, 'author').expect(500),
  );
});
