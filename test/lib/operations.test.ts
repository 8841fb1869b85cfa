import { metrics } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { apiKey, gatehouse, memoryStore, sessionAuth, tokenIssuer } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { MemoryStore } from 'express-session';
import { appWith, JWT, PASSWORD, postLogin, SECRET, verify } from '../support/app';
import { times } from '../support/servers';
import { usersTable } from '../support/users-site';

const down = () => Promise.reject(new Error('down'));
const deadStore = () => ({ get: down, swap: down, delete: down });

describe('ready', () => {
  const site = (options) => gatehouse({ secret: SECRET, verify, ...options });

  test('resolves while every store answers', async () => {
    await expect(site({ tokens: tokenIssuer(JWT) }).ready()).resolves.toBeUndefined();
    await expect(
      sessionAuth({ secret: SECRET, store: new MemoryStore() }).ready(),
    ).resolves.toBeUndefined();
  });

  test.each([
    ['the session store (your own)', () => site({ store: deadStore() })],
    [
      'the session store (your own)',
      () => site({ store: Object.assign(new MemoryStore(), { get() {} }) }),
    ],
    [
      'the token store (your own)',
      () => site({ tokens: tokenIssuer({ ...JWT, store: deadStore() }) }),
    ],
    [
      'the API key store (your own)',
      () => {
        const auth = site({ loadUser: () => undefined });
        apiKey({ auth, store: deadStore() });
        return auth;
      },
    ],
    [
      "the session store (SQLite) and the accounts' database",
      async () => {
        const accounts = await openAccounts({ database: ':memory:' });
        await accounts.close();
        return gatehouse({ secret: SECRET, accounts });
      },
    ],
    [
      'the users table',
      async () => {
        const users = { ...usersTable().users, findByEmail: down };
        return gatehouse({
          secret: SECRET,
          accounts: await openAccounts({
            users,
            store: memoryStore(),
            passwords: { format: 'argon2' },
          }),
        });
      },
    ],
  ])('rejects with a 503 that names %s (%#)', async (name, make) =>
    expect((await make()).ready()).rejects.toMatchObject({
      status: 503,
      message: `No answer from ${name}`,
    }),
  );
});

test("metrics reach an SDK that starts after our setup, and no label holds a user's text", async () => {
  const accounts = await openAccounts({ database: ':memory:', timeout: '20s' });
  const { id } = await accounts.create({ userName: 'member', password: PASSWORD });
  const app = appWith((app) =>
    app.use(gatehouse({ secret: SECRET, accounts, throttle: { perAccountAndAddress: 2 } })),
  );
  const reader = new (class extends MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  })();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [reader] }));
  async function collect() {
    const [{ metrics: all }] = (await reader.collect()).resourceMetrics.scopeMetrics;
    const points = all.flatMap(({ descriptor, dataPoints }) =>
      dataPoints.map(({ attributes, value }) => [
        `${descriptor.name} ${Object.values(attributes)}`,
        value.count ?? value,
      ]),
    );
    return Object.fromEntries(points);
  }

  try {
    await postLogin(app).expect(200);
    for (const status of [401, 401, 429])
      await postLogin(app, { username: 'stranger' }).expect(status);
    const hashing = times(40, () => accounts.verify('member', 'wrong'));
    // By now each has read the account, and asked for its turn.
    await accounts.find(id);
    await new Promise(setImmediate);
    expect((await collect())['gatehouse.queue.waiting password-hashing']).toBeGreaterThan(0);
    await hashing;
    await accounts.close();
    await postLogin(app).expect(503);

    const points = await collect();
    expect(points).toMatchObject({
      'gatehouse.logins success,password': 1,
      'gatehouse.logins failure,password': 2,
      'gatehouse.logins lockout,password': 1,
      'gatehouse.logins error,password': 1,
      'gatehouse.queue.waiting password-hashing': 0,
      'gatehouse.queue.running password-hashing': 0,
      'gatehouse.queue.waiting sqlite': 0,
    });
    for (const name of ['duration sqlite,swap', 'duration accounts,get', 'failures sqlite,get'])
      expect(points[`gatehouse.store.${name}`]).toBeGreaterThan(0);
    expect(Object.keys(points).join()).not.toMatch(new RegExp(`member|stranger|${id}|127\\.0`));
  } finally {
    metrics.disable();
  }
});
