import { apiKey, gatehouse, memoryStore, requireAuth, tokenIssuer } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { TOTP } from 'otpauth';
import request from 'supertest';
import { appWith, cookiesOf, fakeClock, fakeLog, JWT, MINUTE, post, SECRET } from './app';
import { eventually, listen } from './servers';

/** Signs in whoever `?sub=` names. */
const strategy = {
  authenticate(req) {
    if (req.query.sub) this.success({ id: req.query.sub });
    else if (req.query.error) this.fail();
    else this.redirect('https://idp.example/?state=s');
  },
};

/** A site with mail, a provider, API keys, and a store whose calls `failsWhen` can break. */
export async function mailSite({ features, gate, ...options } = {}) {
  const [clock, log, mail, notices] = [fakeClock(), fakeLog(), [], []];
  const real = memoryStore({ clock });
  const ids = new Map();
  const faulty =
    (name) =>
    (collection, id, ...rest) => {
      ids.set(`${collection} ${id}`, [collection, id]);
      return site.failsWhen(name, collection)
        ? Promise.reject(new Error('down'))
        : real[name](collection, id, ...rest);
    };
  const accounts = await openAccounts({
    database: ':memory:',
    store: { get: faulty('get'), swap: faulty('swap'), delete: faulty('delete') },
    resetPasswordUrl: 'https://site.example/reset',
    verifyEmailUrl: 'https://site.example/verify',
    send: (message) => mail.push(message),
    notify: (notice) => notices.push(notice),
    timeout: '20s',
    clock,
    log,
    ...options,
  });
  const [tokens, keys] = [
    tokenIssuer({ ...JWT, clock }),
    apiKey({ store: accounts.store, clock, optional: true }),
  ];
  const app = appWith((app) => {
    app.set('trust proxy', true);
    app.use(
      gatehouse({
        secret: SECRET,
        accounts,
        tokens,
        clock,
        features,
        providers: { name: 'idp', strategy },
        ...gate,
      }),
      keys,
    );
    app.get('/me', requireAuth(), (req, res) => res.json(String(req.user.id)));
  });
  const { url, close } = await listen(app);
  const call = (path, body, cookie = '') => post(url, `/auth${path}`, cookie).send(body);
  const finishAtProvider = (started, sub, cookie = '') =>
    request(url)
      .get(`/auth/providers/idp/callback?state=s&sub=${sub}`)
      .set('Cookie', `${cookie}; ${cookiesOf(started)}`);

  const site = {
    ...{ url, app, accounts, tokens, keys, clock, log, mail, notices, call, finishAtProvider },
    failsWhen: () => false,
    close: () => Promise.all([close(), accounts.close()]),
    /** The id of the user that these headers get in as. */
    whoIs: async (headers) => {
      const { status, body } = await request(url).get('/me').set(headers);
      return status === 200 ? body : undefined;
    },
    logIn: (username, password) => call('/credentials', { username, password }),
    link: async (cookie, sub) =>
      finishAtProvider(await call('/providers/idp/link', {}, cookie), sub, cookie),
    byProvider: async (sub) => finishAtProvider(await request(url).get('/auth/providers/idp'), sub),
    /** Takes the oldest unread message of that type. */
    read: (type) =>
      eventually(() => {
        const position = mail.findIndex((message) => message.type === type);
        expect(position).not.toBe(-1);
        const [message] = mail.splice(position, 1);
        return { ...message, token: new URL(message.url).searchParams.get('token') };
      }),
    async forgot(email) {
      await call('/password/forgot', { email }).expect(202);
      return site.read('reset-password');
    },
    reset: async (email, newPassword) =>
      call('/password/reset', { token: (await site.forgot(email)).token, newPassword }),
    codeFor: (secret) => (
      clock.advance(MINUTE),
      new TOTP({ secret }).generate({ timestamp: clock() })
    ),
    async enrol(cookie) {
      const { secret } = (await call('/totp', {}, cookie).expect(200)).body;
      const { body } = await call('/totp/confirm', { code: site.codeFor(secret) }, cookie).expect(
        200,
      );
      return { secret, ...body };
    },
    /** Every key and value that the store holds, as text. */
    async storeText() {
      const entries = await Promise.all(
        [...ids].map(async ([name, key]) => [name, await real.get(...key)]),
      );
      return entries.filter(([, value]) => value !== undefined).join('\n');
    },
  };
  return site;
}
