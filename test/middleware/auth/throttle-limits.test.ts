import { gatehouse } from 'express-gatehouse';
import { appWith, postLogin, SECRET } from '../../support/app';

const site = (verify, throttle) =>
  appWith((app) =>
    app.set('trust proxy', true).use(gatehouse({ secret: SECRET, verify, throttle })),
  );

async function triesUntilRefused(app, ip, nameOf) {
  for (let n = 0; n < 20; n++) {
    const { status } = await postLogin(app, { username: nameOf(n) }).set('X-Forwarded-For', ip);
    if (status === 429) return n;
  }
  return Infinity;
}

test('an office can be given a higher limit', async () => {
  const app = site(() => undefined, { perAddress: (ip) => (ip === '192.0.2.1' ? 6 : 2) });
  expect(await triesUntilRefused(app, '192.0.2.1', (n) => `clerk${n}`)).toBe(6);
  expect(await triesUntilRefused(app, '192.0.2.2', (n) => `guest${n}`)).toBe(2);
});

test('a verify that throws is bounded, at three times the limit', async () => {
  const verify = () => Promise.reject(new Error('no such password'));
  const app = site(verify, { perAccountAndAddress: 2 });
  expect(await triesUntilRefused(app, '192.0.2.1', () => 'member')).toBe(6);
});

test('it is also bounded at one address, whatever the names', async () => {
  const app = site(() => Promise.reject(new Error('no such user')), { perAddress: 2 });
  expect(await triesUntilRefused(app, '192.0.2.1', (n) => `guess${n}`)).toBe(6);
});

test('its errors from strangers do not lock the owner out at their usual address', async () => {
  const verify = (_, password) =>
    password === 'wrong' ? Promise.reject(new Error('no')) : { id: 1, userName: 'ada' };
  const app = site(verify, { perAccountAndAddress: 1, perAccount: 2, perAddress: () => false });
  const from = (ip, fields) => postLogin(app, fields).set('X-Forwarded-For', ip);
  await from('192.0.2.1', { username: 'ada' }).expect(200);
  for (let n = 0; n < 6; n++) await from(`10.0.0.${n}`, { username: 'ada', password: 'wrong' });
  await from('10.0.1.1', { username: 'ada' }).expect(429);
  await from('192.0.2.1', { username: 'Ada' }).expect(200);
});
