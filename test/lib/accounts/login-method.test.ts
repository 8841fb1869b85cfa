import { apiKey, gatehouse, requireAuth, tokenIssuer } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { TOTP } from 'otpauth';
import request from 'supertest';
import { MEMBER } from '../../support/accounts';
import {
  appWith,
  asBearer,
  cookiesOf,
  fakeClock,
  JWT,
  MINUTE,
  post,
  postLogin,
  SECRET,
} from '../../support/app';
import { authenticator } from '../../support/authenticator';

const ORIGIN = 'https://localhost';
const strategy = {
  authenticate({ query: { code } }) {
    if (code) this.success({ id: code });
    else this.redirect('https://provider.example/?state=s');
  },
};
const clock = fakeClock();
let accounts, app, keys;

beforeEach(async () => {
  accounts = await openAccounts({
    database: ':memory:',
    clock,
    timeout: '20s',
    passkeys: { origin: ORIGIN },
  });
  const providers = { name: 'company', strategy };
  const auth = gatehouse({
    secret: SECRET,
    clock,
    accounts,
    providers,
    tokens: tokenIssuer({ ...JWT, clock }),
  });
  keys = apiKey({ auth, optional: true });
  app = appWith((app) =>
    app
      .use(auth, keys)
      .get('/me', requireAuth(), ({ user, identity: { method } }, res) =>
        res.json({ user, method }),
      ),
  );
});
afterEach(() => accounts.close());

const me = async (headers) => (await request(app).get('/me').set(headers).expect(200)).body;
const register = () => request(app).post('/auth/register').send(MEMBER).expect(201);

const LOGINS = {
  registration: register,
  async 'a password and a code'() {
    const cookie = cookiesOf(await register());
    const { secret } = (await post(app, '/auth/totp', cookie)).body;
    const code = () => new TOTP({ secret }).generate({ timestamp: clock.advance(MINUTE) });
    await post(app, '/auth/totp/confirm', cookie).send({ code: code() }).expect(200);
    const challenge = (await postLogin(app)).headers['x-login-challenge'];
    return post(app, '/auth/second-factor', '').send({ challenge, code: code() });
  },
  async 'a passkey'() {
    const passkey = authenticator({ url: ORIGIN, api: app });
    await passkey.add(cookiesOf(await register()));
    return passkey.logIn();
  },
  async 'a provider'() {
    const Cookie = cookiesOf(await request(app).get('/auth/providers/company'));
    return request(app).get('/auth/providers/company/callback?state=s&code=ann').set({ Cookie });
  },
};

test.each([
  ['registration', 'password'],
  ['a password and a code', 'password'],
  ['a passkey', 'passkey'],
  ['a provider', 'company'],
])(
  'after %s the method is "%s", and a cookie, a token and a key give one Account',
  async (name, method) => {
    const Cookie = cookiesOf(await LOGINS[name]());
    const { refreshToken } = (await post(app, '/auth/token', Cookie).expect(200)).body;
    const { accessToken } = (await post(app, '/auth/refresh', '').send({ refreshToken })).body;
    const [account] = await accounts.list();
    const user = JSON.parse(
      JSON.stringify(globalThis.ON_USERS ? await accounts.loadUser(account.id) : account),
    );

    expect(await me({ Cookie })).toEqual({ user, method });
    expect(await me(asBearer(accessToken))).toEqual({ user, method });
    expect(await me({ 'X-Api-Key': (await keys.issue(user.id)).key })).toEqual({ user });
  },
);
