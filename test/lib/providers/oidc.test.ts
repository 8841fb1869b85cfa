import jwt from 'jsonwebtoken';
import { selfSigned } from '../../support/certificates';
import request from 'supertest';
import { providerSite } from '../../browser/provider-site';
import { HOUR } from '../../support/app';
import { CLIENT, logOf, signed, siteWith, visitor } from '../../support/stand-in';

const email = 'ada@example.com';
const now = () => Math.floor(Date.now() / 1000);

describe('authorizeParams', () => {
  test('may come from the request, and never undo a demand to ask again', async () => {
    const authorizeParams = (req) => ({ login_hint: req.query.hint, prompt: 'consent' });
    const site = await siteWith({ claims: () => ({ auth_time: now() }) }, { authorizeParams });
    await site.logIn('?hint=a%26b');
    expect(site.provider.asked).toMatchObject({ login_hint: 'a&b', prompt: 'consent' });
    await site.logIn('?prompt=login');
    expect([site.provider.asked.login_hint, site.provider.asked.prompt]).toEqual([
      undefined,
      'login',
    ]);
  });

  test('a function cannot replace the redirect URI', async () => {
    const site = await siteWith(
      {},
      { authorizeParams: () => ({ redirect_uri: 'https://other.example' }) },
    );
    expect([await site.logIn(), site.provider.visits]).toEqual(['provider_failed', 0]);
  });

  test('max_age is checked in the answer', async () => {
    const site = await siteWith(
      { claims: () => ({ auth_time: now() - 900 }) },
      { authorizeParams: { max_age: 60 } },
    );
    expect(await site.logIn()).toBe('provider_failed');
  });
});

test.each([undefined, 'https://id.example/token'])(
  'a private key signs an assertion for %s',
  async (audience) => {
    const { privateKey, certificate } = selfSigned();
    const site = await siteWith(
      {},
      { clientSecret: undefined, clientAuth: { privateKey, audience } },
    );
    await site.logIn();
    expect(jwt.verify(site.provider.client.client_assertion, certificate).aud).toBe(
      audience ?? site.provider.url,
    );
  },
);

describe("the provider's tokens", () => {
  test('reach mapUser only with withTokens', async () => {
    expect(await (await siteWith()).logIn()).not.toHaveProperty('tokens');
    const { tokens } = await (await siteWith({}, { withTokens: true })).logIn();
    expect(tokens).toMatchObject({ accessToken: 'ACCESS', refreshToken: 'REFRESH' });
    expect(Math.round((tokens.expiresAt - Date.now()) / HOUR)).toBe(1);
  });

  test('reach a function with their user', async () => {
    const withTokens = jest.fn();
    await (await siteWith({}, { withTokens })).logIn();
    expect(withTokens.mock.calls).toMatchObject([[{ accessToken: 'ACCESS' }, { id: 'u1' }]]);
  });
});

test.each([
  ['the ID token', { email, email_verified: true }, undefined, { email, emailVerified: true }],
  ['text that says yes', { email, email_verified: 'True' }, undefined, { emailVerified: true }],
  ['text that says no', { email, email_verified: 'false' }, undefined, { emailVerified: false }],
  ['userinfo', {}, { email, email_verified: true }, { email, emailVerified: true }],
  [
    "another address's flag",
    { email },
    { email: 'b@example.com', email_verified: true },
    { email, emailVerified: false },
  ],
  [
    'a flag without an address',
    { email_verified: true },
    { email },
    { email, emailVerified: false },
  ],
  [
    'two that disagree',
    { email, email_verified: true },
    { email, email_verified: false },
    { emailVerified: false },
  ],
  ['a list', { emails: [email], email_verified: true }, undefined, { email, emailVerified: false }],
  ['a name in parts', { given_name: 'Ada' }, { family_name: 'King' }, { displayName: 'Ada King' }],
])('a person is read from %s', async (_, claims, userinfo, person) => {
  expect(await (await siteWith({ claims: () => claims, userinfo })).logIn()).toMatchObject(person);
});

test.each([
  [
    'refuses the token, and the ID token describes the user',
    401,
    { email },
    expect.objectContaining({ email }),
  ],
  ['refuses the token, and nothing else describes the user', 401, {}, 'provider_failed'],
  ['is down', 503, { email }, 'provider_unavailable'],
  ['describes someone else', { sub: 'other' }, { email }, 'provider_failed'],
])('userinfo %s', async (_, userinfo, claims, outcome) => {
  expect(await (await siteWith({ userinfo, claims: () => claims })).logIn()).toEqual(outcome);
});

describe('a logout token without exp', () => {
  async function signedIn() {
    const site = await siteWith();
    const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
    const send = (claims, options) =>
      request(site.start)
        .post('/logout')
        .type('form')
        .send({
          logout_token: signed(
            { iss: site.provider.url, aud: 'app', sub: 'u1', jti: 'j', events, ...claims },
            options,
          ),
        });
    await site.logIn();
    return { site, send };
  }

  test('ends the session once', async () => {
    const { site, send } = await signedIn();
    await send().expect(200);
    expect(await site.isSignedIn()).toBe(false);
    await site.logIn();
    await send();
    expect(await site.isSignedIn()).toBe(true);
  });

  test.each([
    ['is old', () => [{ iat: now() - 600 }]],
    ['is from the future', () => [{ iat: now() + 600 }]],
    ['has no iat', () => [{}, { noTimestamp: true }]],
  ])('is refused if it %s', async (_, args) => {
    const { site, send } = await signedIn();
    await send(...args()).expect(400);
    expect(await site.isSignedIn()).toBe(true);
  });
});

test.each([
  [
    'a wrong secret',
    { refuses: () => true },
    /invalid_client: No client has the secret \[secret\].*"clientAuth"/,
  ],
  [
    'a wrong secret with a challenge',
    { refuses: (client, res) => res.set('WWW-Authenticate', 'Basic realm="a"') },
    /invalid_client: No client/,
  ],
  [
    'a refusal',
    { answer: () => ({ error: 'invalid_scope', error_description: 'No\r\nsuch scope' }) },
    /invalid_scope: No such scope/,
  ],
  [
    "discovery's issuer",
    { metadata: (url) => ({ issuer: `${url}/real` }) },
    /issuer is http\S+\/real, expected http/,
  ],
  [
    "the token's issuer",
    { claims: () => ({ iss: 'https://other.example' }) },
    /issuer is https:..other.example, expected http/,
  ],
  [
    "the callback's issuer",
    { answer: () => ({ iss: 'https://other.example' }) },
    /issuer is https:..other.example, expected http/,
  ],
  ['a wrong nonce', { claims: () => ({ nonce: 'x' }) }, /nonce/],
])('the log names %s', async (_, quirks, story) => {
  const site = await siteWith(quirks);
  await site.logIn();
  expect(logOf(site)).toMatch(story);
  expect(logOf(site)).not.toMatch(
    new RegExp(`not an Error|ACCESS|eyJ|${CLIENT.clientSecret.slice(0, 8)}`),
  );
});

test.each([
  ['the provider', { answer: () => ({ error: 'access_denied' }) }, {}, 'did not sign you in'],
  ['mapUser', {}, { mapUser: () => undefined }, 'no account here'],
])(
  'with the provider as the login page, a refusal by %s is a page',
  async (_, quirks, options, message) => {
    const site = await siteWith(quirks, {}, { loginPath: '/auth/providers/outside', ...options });
    const { status, text } = await site.go('/private');
    expect([status, site.provider.visits]).toEqual([403, 1]);
    expect(text).toContain(message);
    expect(text).toContain('href="/auth/providers/outside?returnUrl=%2Fprivate"');
  },
);

describe('a Passport strategy', () => {
  async function logInWith(finish) {
    let identity;
    const strategy = {
      authenticate(req) {
        if (req.query.code) finish(this);
        else this.redirect(`${site.start}/callback?code=1`);
      },
    };
    const mapUser = (given) => ({ id: (identity = given).subject });
    const site = await providerSite(() => ({ name: 'outside', strategy }), { mapUser });
    await visitor()(site.start).finally(site.close);
    return identity ?? logOf(site);
  }

  test.each([
    [
      {
        emails: [
          { value: 'old@example.com', verified: true },
          { value: email, primary: true },
        ],
      },
      { email, emailVerified: false },
    ],
    [{ emails: [{ value: email, verified: 'true' }] }, { emailVerified: true }],
    [
      { emails: [{ value: email }], _json: { email, email_verified: true } },
      { emailVerified: true },
    ],
    [
      { emails: [{ value: email }], _json: { email: 'b@example.com', email_verified: true } },
      { emailVerified: false },
    ],
    [
      { provider: 'discord', email, verified: true },
      { email, emailVerified: true },
    ],
    [
      { provider: 'twitter', email, verified: true },
      { email, emailVerified: false },
    ],
    [{ name: { givenName: 'Ada', familyName: 'King' } }, { displayName: 'Ada King' }],
  ])('has %j read', async (profile, person) => {
    expect(await logInWith((actions) => actions.success({ id: 1, ...profile }))).toMatchObject(
      person,
    );
  });

  test("has the provider's words logged", async () => {
    const error = Object.assign(new Error('Wrong secret'), {
      name: 'TokenError',
      code: 'invalid_client',
    });
    expect(await logInWith((actions) => actions.error(error))).toContain(
      'invalid_client: Wrong secret',
    );
    expect(await logInWith((actions) => actions.fail({ message: 'Not assigned' }))).toContain(
      'Not assigned',
    );
  });
});
