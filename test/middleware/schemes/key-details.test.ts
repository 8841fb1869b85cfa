import { apiKey } from 'express-gatehouse';
import request from 'supertest';
import { appWith, asBearer, fakeClock, MINUTE, watchedStore } from '../../support/app';

function site(options) {
  const [store, clock] = [watchedStore(), fakeClock()];
  const keys = apiKey({ store, clock, ...options });
  const app = appWith((app) => app.use(keys, (req, res) => res.json(req.identity.claims)));
  return { store, clock, keys, use: ({ key }) => request(app).get('/').set(asBearer(key)) };
}

test("a key has the app's prefix and a hint, and keys with a former or the default prefix pass", async () => {
  const { store, keys, use } = site({ keyPrefix: ['acme_', 'old_'] });
  const issued = await keys.issue('1');
  expect(issued.key).toMatch(/^acme_[\w-]{43}$/);
  expect(await keys.list('1')).toMatchObject([
    { hint: issued.key.slice(-4), lastUsedAt: undefined },
  ]);
  await use(issued).expect(200, { keyId: issued.id });
  for (const [keyPrefix, status] of [
    [undefined, 200],
    ['old_', 200],
    ['other_', 401],
  ])
    await use(await apiKey({ store, keyPrefix }).issue('1')).expect(status);
});

test('its last use is written once a minute', async () => {
  const { store, clock, keys, use } = site();
  const issued = await keys.issue('1');
  store.written.length = 0;
  await Promise.all([1, 2, 3].map(() => use(issued).expect(200)));
  clock.advance(MINUTE - 1);
  await use(issued);
  expect(store.written).toHaveLength(1);
  clock.advance(1);
  await use(issued);
  expect(await keys.list('1')).toMatchObject([{ lastUsedAt: new Date(clock()) }]);
});

test('that write neither undoes a revocation nor fails the request', async () => {
  const { store, keys, use } = site();
  const [issued, { real }] = [await keys.issue('1'), store];
  const withSwap = (swap) => (store.real = { get: (...args) => real.get(...args), swap });
  withSwap(() => Promise.reject(new Error('full')));
  await use(issued).expect(200);
  withSwap(async (...args) => {
    store.real = real;
    await keys.revoke('1', issued.id);
    return real.swap(...args);
  });
  await use(issued);
  await use(issued).expect(401);
});

test.each(['e', 'acme key_', '_'])('the prefix "%s" is refused', (keyPrefix) => {
  expect(() => apiKey({ keyPrefix })).toThrow('"keyPrefix" takes');
});
