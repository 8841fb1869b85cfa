import { memoryStore } from 'express-gatehouse';
import request from 'supertest';
import {
  cookiesOf,
  fakeClock,
  gate,
  get,
  MINUTE,
  postLogin,
  sessionApp,
  verify,
  watchedStore,
} from '../../support/app';
import { statusCounts, times } from '../../support/servers';

const down = () => Promise.reject(new Error('down'));

/** Its first `count` logins wait inside `verify` until the test lets them go. */
function siteThatHolds(count) {
  const [clock, store, held] = [fakeClock(), watchedStore(), gate()];
  let inside = 0;
  let arrive;
  const allInside = new Promise((resolve) => (arrive = resolve));
  async function slowVerify(...args) {
    if (++inside === count) arrive();
    if (inside <= count) await held.wait();
    return verify(...args);
  }
  const app = sessionApp({ session: { store, clock }, routes: { verify: slowVerify } });
  return { app, clock, store, allInside, release: held.open };
}

test('an outage during ten correct logins locks nobody out', async () => {
  const { app, store, allInside, release } = siteThatHolds(10);
  const logins = times(10, () => postLogin(app));
  await allInside;
  const { real } = store;
  store.real = { get: down, swap: down };
  release();
  expect(statusCounts(await logins)).toEqual({ 503: 10 });
  store.real = real;
  await postLogin(app).expect(200);
});

test('attempts that never end stop counting, and a late one cannot get round the limit', async () => {
  const { app, clock, allInside, release } = siteThatHolds(10);
  const late = times(10, () => postLogin(app));
  await allInside;
  clock.advance(MINUTE);
  for (let guess = 0; guess < 10; guess++) await postLogin(app, { password: 'guess' }).expect(401);
  release();
  expect(statusCounts(await late)).toEqual({ 429: 10 });
  await postLogin(app).expect(429);
});

test('an address can have 100 provider logins open, and one that ends frees its place', async () => {
  const strategy = {
    authenticate(req) {
      if (req.query.state) this.success({ id: 'a' });
      else this.redirect('https://idp.example/?state=s');
    },
  };
  const app = sessionApp({
    session: { store: memoryStore() },
    routes: { providers: { name: 'idp', strategy }, mapUser: () => ({ id: 'u1' }) },
  });
  const start = (ip = '192.0.2.1') =>
    request(app).get('/auth/providers/idp').set('X-Forwarded-For', ip);
  const [first] = await times(100, () => start().expect('Location', /idp\.example/));
  await start().expect('Location', /error=too_many_attempts/);
  await start('192.0.2.2').expect('Location', /idp\.example/);
  await get(app, '/auth/providers/idp/callback?state=s', cookiesOf(first)).expect('Location', '/');
  await start().expect('Location', /idp\.example/);
});
