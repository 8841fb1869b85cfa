import { sign } from 'cookie-signature';
import request from 'supertest';
import {
  fakeClock,
  get,
  HOUR,
  logIn,
  SECRET,
  sessionApp,
  sessionIdOf,
  watchAudit,
} from '../../support/app';

const remove = (app, path, cookie) => request(app).delete(path).set('Cookie', cookie);
const statusesOf = (app, ...cookies) =>
  Promise.all(cookies.map(async (cookie) => (await get(app, '/private', cookie)).status));

async function threeDevices(session = {}) {
  const app = sessionApp({ session });
  const laptop = await logIn(app, {}, { 'User-Agent': 'Laptop' });
  const phone = await logIn(app, {}, { 'User-Agent': 'Phone' });
  return { app, laptop, phone, stranger: await logIn(app, { username: 'admin' }) };
}

test("GET /sessions lists the user's own, with handles that are no cookies", async () => {
  const { app, laptop, phone } = await threeDevices();
  const { body, text } = await get(app, '/auth/sessions', laptop).expect(200);
  expect(body).toMatchObject([
    { userAgent: 'Laptop', current: true },
    { userAgent: 'Phone', current: false },
  ]);
  expect(text).not.toContain(sessionIdOf(phone));
  await get(app, '/private', `gatehouse.sid=s:${sign(body[1].id, SECRET)}`).expect(401);
  await request(app).get('/auth/sessions').expect(401);
});

test("DELETE /sessions/:id ends one, and never another user's", async () => {
  const { app, laptop, phone, stranger } = await threeDevices();
  const [, { id }] = await app.sessions.list('u1');
  await remove(app, `/auth/sessions/${id}`, stranger).expect(404);
  await remove(app, '/auth/sessions/', laptop).expect(404);
  expect(await statusesOf(app, phone)).toEqual([200]);
  await remove(app, `/auth/sessions/${id}`, laptop).expect(204);
  expect(await statusesOf(app, laptop, phone)).toEqual([200, 401]);
});

test('DELETE /sessions ends all the others', async () => {
  const { app, laptop, phone, stranger } = await threeDevices();
  await remove(app, '/auth/sessions', laptop).expect(204);
  expect(await statusesOf(app, laptop, phone, stranger)).toEqual([200, 401, 200]);
});

test("revokeAll ends all of one user's, who can log in again at once", async () => {
  const { app, laptop, phone, stranger } = await threeDevices({ clock: fakeClock() });
  await app.sessions.revokeAll('u1');
  expect(await app.sessions.list('u1')).toEqual([]);
  expect(await statusesOf(app, laptop, phone, stranger, await logIn(app))).toEqual([
    401, 401, 200, 200,
  ]);
  await expect(app.sessions.revokeAll(undefined)).rejects.toThrow("user's id");
});

test('expired sessions are not listed', async () => {
  const clock = fakeClock();
  const { app } = await threeDevices({ clock });
  clock.advance(HOUR);
  expect(await app.sessions.list('u1')).toEqual([]);
});

test('a login beyond the cap ends the oldest session', async () => {
  const { app, laptop, phone } = await threeDevices({ maxSessionsPerUser: 2 });
  expect(await statusesOf(app, laptop, phone, await logIn(app))).toEqual([401, 200, 200]);
});

describe('behind a proxy that appends the port', () => {
  const events = watchAudit();

  test.each([
    ['203.0.113.5:50123', '203.0.113.5'],
    ['[2001:db8::1]:443', '2001:db8::1'],
    ['2001:db8::1', '2001:db8::1'],
  ])('%s is listed and audited as %s', async (forwarded, ip) => {
    const app = sessionApp();
    await logIn(app, {}, { 'X-Forwarded-For': forwarded });
    expect(await app.sessions.list('u1')).toMatchObject([{ ip }]);
    expect(events).toMatchObject([{ type: 'login', ip }]);
  });
});
