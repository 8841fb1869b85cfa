import express from 'express';
import * as ours from 'express-gatehouse/passport';
import { Passport } from 'passport';
import * as theirs from 'passport-jwt';
import request from 'supertest';
import { asBasic, bearer, JWT, SECRET } from '../../support/app';
import { keyPair } from '../../support/keys';

const pair = keyPair('rsa', { modulusLength: 2048 });
const PEM = pair.publicKey.export({ type: 'spki', format: 'pem' });
const tokenOf = (headers) => headers.Authorization.slice('Bearer '.length);

function site(strategy) {
  const passport = new Passport().use(strategy);
  return express().use(express.json(), (req, res, next) =>
    passport.authenticate(strategy.name, (error, user, info) =>
      res.json({
        error: error?.message,
        user,
        info: user ? undefined : [info?.name, info?.message],
      }),
    )(req, res, next),
  );
}

describe.each([
  [
    'a secret',
    ({ ExtractJwt }) => ({
      secretOrKey: SECRET,
      jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(),
    }),
  ],
  [
    'checks',
    ({ ExtractJwt }) => ({
      secretOrKey: SECRET,
      issuer: 'issuer',
      audience: ['audience'],
      algorithms: ['HS512'],
      jwtFromRequest: ExtractJwt.fromAuthHeaderWithScheme('bearer'),
    }),
  ],
  [
    'a key provider',
    ({ ExtractJwt }) => ({
      secretOrKeyProvider: (req, token, done) => done(null, PEM),
      jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken(),
    }),
  ],
  [
    'extractors',
    ({ ExtractJwt: from }) => ({
      secretOrKey: SECRET,
      passReqToCallback: true,
      jwtFromRequest: from.fromExtractors([
        from.fromHeader('x-token'),
        from.fromBodyField('token'),
        from.fromUrlQueryParameter('token'),
      ]),
    }),
  ],
])("with passport-jwt's options for %s", (_, optionsOf) => {
  const [expected, actual] = [theirs, ours].map((library) =>
    site(
      new library.Strategy(optionsOf(library), (...args) => {
        const [payload, done] = args.slice(-2);
        payload.seen = (payload.seen ?? 0) + 1;
        done(
          null,
          payload.id !== 'banned' && { ...payload, arguments: args.length },
          payload.id === 'banned' ? { message: 'Banned' } : undefined,
        );
      }),
    ),
  );

  test('it answers as passport-jwt does', async () => {
    const good = bearer({ sub: undefined, id: 7 });
    const calls = [
      {},
      { headers: good },
      { headers: good },
      { headers: bearer({ exp: 1 }) },
      { headers: bearer({ id: 'banned' }) },
      { headers: bearer({}, SECRET, { algorithm: 'HS512' }) },
      { headers: bearer({ iss: 'other' }, SECRET, { algorithm: 'HS512' }) },
      { headers: bearer({}, pair.privateKey, { algorithm: 'RS256' }) },
      { headers: { 'X-Token': tokenOf(good) } },
      { body: { token: tokenOf(good) } },
      { query: { token: tokenOf(good) } },
    ];
    const answersOf = (app) =>
      Promise.all(
        calls.map(
          async ({ headers = {}, body, query = {} }) =>
            (await request(app).post('/').query(query).set(headers).send(body)).body,
        ),
      );
    const answers = await answersOf(actual);
    expect(answers).toEqual(await answersOf(expected));
    expect(answers.some(({ user }) => user)).toBe(true);
  });
});

test('ignoreExpiration and a short secret are refused at setup', () => {
  const jwtFromRequest = ours.ExtractJwt.fromAuthHeaderAsBearerToken();
  expect(
    () =>
      new ours.JwtStrategy(
        { jwtFromRequest, secretOrKey: SECRET, ignoreExpiration: true },
        () => {},
      ),
  ).toThrow('for ever');
  expect(() => new ours.JwtStrategy({ jwtFromRequest, secretOrKey: 'secret' }, () => {})).toThrow(
    '32 bytes',
  );
});

test('passReqToCallback works with our own options, and a callback that rejects is an error', async () => {
  const passReqToCallback = true;
  await request(
    site(
      new ours.JwtStrategy({ ...JWT, passReqToCallback }, (req, claims, done) =>
        done(null, [req.path, claims.sub]),
      ),
    ),
  )
    .get('/a')
    .set(bearer())
    .expect({ user: ['/a', 'service'] });
  await request(
    site(
      new ours.BasicStrategy({ passReqToCallback }, (req, id, password, done) =>
        done(null, { id, path: req.path }),
      ),
    ),
  )
    .get('/a')
    .set(asBasic())
    .expect({ user: { id: 'member', path: '/a' } });
  await request(site(new ours.JwtStrategy(JWT, () => Promise.reject(new Error('down')))))
    .get('/')
    .set(bearer())
    .expect(/"error":"down"/);
});

describe.each([
  ['passport-jwt', theirs],
  ['our replacement', ours],
])('with %s', (_, { Strategy, ExtractJwt }) => {
  const options = { secretOrKey: SECRET, jwtFromRequest: ExtractJwt.fromAuthHeaderAsBearerToken() };

  test("info is the callback's own, or undefined", async () => {
    const infos = [];
    for (const info of [undefined, { scope: 'all' }]) {
      const passport = new Passport().use(
        new Strategy(options, (user, done) => done(null, user, info)),
      );
      const app = express().use((req, res) =>
        passport.authenticate('jwt', (_error, _user, given) => (infos.push(given), res.end()))(
          req,
          res,
        ),
      );
      await request(app).get('/').set(bearer());
    }
    expect(infos).toEqual([undefined, { scope: 'all' }]);
  });

  test("a subclass's authenticate runs, and can read the token", async () => {
    const [allowed, revoked] = [bearer(), bearer({ sub: 'other' })];
    class Revocable extends Strategy {
      authenticate(req, options) {
        if (this._jwtFromRequest(req) === tokenOf(revoked)) this.fail({ message: 'Revoked' });
        else super.authenticate(req, options);
      }
    }
    const app = site(new Revocable(options, ({ sub }, done) => done(null, sub)));
    await request(app).get('/').set(allowed).expect({ user: 'service' });
    await request(app)
      .get('/')
      .set(revoked)
      .expect(/Revoked/);
  });
});
