import { createHash, X509Certificate } from 'node:crypto';
import { oidc } from 'express-gatehouse/oidc';
import jwt from 'jsonwebtoken';
import request from 'supertest';
import { providerSite } from '../../browser/provider-site';
import { HOUR } from '../../support/app';
import { selfSigned } from '../../support/certificates';
import { CLIENT, logOf, siteWith } from '../../support/stand-in';
import { keyPair } from '../../support/keys';

const ADA = { email: 'ada@example.com', name: 'Ada' };
const SIGNED_IN = expect.objectContaining({ subject: 'u1' });
const logoutUrlOf = async (site) => (await site.go('/auth/logout', {})).at;

test.each([
  ['google', undefined, 'https://accounts.google.com'],
  ['apple', undefined, 'https://appleid.apple.com'],
  ['linkedin', undefined, 'https://www.linkedin.com/oauth'],
  ['microsoft', undefined, 'https://login.microsoftonline.com/common/v2.0'],
  ['microsoft', 'example.com', 'https://login.microsoftonline.com/example.com/v2.0'],
  ['cognito', 'eu-west-1_Ab1', 'https://cognito-idp.eu-west-1.amazonaws.com/eu-west-1_Ab1'],
  ['auth0', ' https://a.eu.auth0.com/', 'https://a.eu.auth0.com'],
  ['okta', 'a.okta.com/oauth2/default', 'https://a.okta.com/oauth2/default'],
  ['keycloak', 'id.example.com/realms/main', 'https://id.example.com/realms/main'],
])('%s with domain %s is looked up at %s', async (preset, domain, issuer) => {
  const fetched = jest.spyOn(globalThis, 'fetch').mockRejectedValue(new Error('fetch failed'));
  const site = await providerSite((url) =>
    oidc({
      preset,
      ...(domain && { domain }),
      ...CLIENT,
      callbackUrl: url.replace('outside', preset),
    }),
  );
  await request(site.url)
    .get(`/auth/providers/${preset}`)
    .expect('Location', /unavailable/);
  const asked = String(fetched.mock.calls[0][0]);
  fetched.mockRestore();
  await site.close();
  expect(asked).toBe(`${issuer}/.well-known/openid-configuration`);
});

test.each([
  [{ preset: 'github' }, 'one of google'],
  [{ preset: 'okta' }, '"domain" is required'],
  [{ preset: 'okta', domain: 'a-admin.okta.com' }, 'without "-admin"'],
  [{ preset: 'cognito', domain: 'a.auth.eu-west-1.amazoncognito.com' }, "user pool's id"],
  [{ preset: 'keycloak', domain: 'id.example.com' }, 'the realm'],
  [{ preset: 'microsoft', domain: undefined }, '"domain" is undefined'],
  [{ preset: 'microsoft', tenants: ['example.com'] }, 'not domain names'],
  [{ preset: 'google', tenants: 'any' }, "needs preset: 'microsoft'"],
  [{ preset: 'linkedin', domain: 'a.com' }, 'no "domain"'],
  [{ preset: 'linkedin', clientSecret: undefined }, '"clientSecret" is required'],
  [{ preset: 'apple', clientSecret: '-----BEGIN PRIVATE KEY-----' }, 'keyId, teamId'],
  [{ preset: 'google', clientAuth: 'jwt' }, "'basic', 'post'"],
  [{ preset: 'google', authorizeParams: { state: 'x' } }, 'set by the login itself'],
  [{ preset: 'google', authorizeParams: { scope: 'x' } }, 'belongs in "scopes"'],
  [{ preset: 'google', authorizeParams: { response_mode: 'fragment' } }, "'form_post'"],
])('%j is refused at setup', (options, advice) => {
  const callbackUrl = 'https://example.com/auth/providers/p/callback';
  expect(() => oidc({ name: 'p', ...CLIENT, callbackUrl, ...options })).toThrow(advice);
});

describe('Google', () => {
  test('is asked to show its accounts, and that counts as a recent login', async () => {
    const site = await siteWith({}, { preset: 'google' });
    await site.logIn();
    site.clock.advance(HOUR / 4);
    expect((await site.go('/recent')).at.pathname).toBe('/login');
    await site.logIn('?prompt=login');
    expect(site.provider.asked.prompt).toBe('select_account');
    expect((await site.go('/recent')).at.pathname).toBe('/recent');
  });

  test('without its preset, a login with no auth_time is never recent', async () => {
    const site = await siteWith();
    expect(await site.logIn('?prompt=login')).toBe('provider_failed');
    expect(logOf(site)).toContain('auth_time');
  });

  test.each([
    ['example.com', SIGNED_IN],
    ['other.com', 'provider_refused'],
    [undefined, 'provider_refused'],
  ])('a Workspace domain is required of the token (%s)', async (hd, outcome) => {
    const site = await siteWith(
      { claims: () => ({ hd }) },
      { preset: 'google', domain: 'Example.com' },
    );
    expect([await site.logIn(), site.provider.asked.hd]).toEqual([outcome, 'example.com']);
  });
});

test.each([
  [
    'has the secret in the body',
    {
      metadata: () => ({ token_endpoint_auth_methods_supported: undefined }),
      refuses: (client) => !client.client_secret,
    },
  ],
  ['has no PKCE', { refuses: (client) => client.code_verifier }],
  ['has no nonce', { claims: () => ({ nonce: undefined }) }],
])("LinkedIn's login %s, and no other's has", async (_, quirks) => {
  expect(await (await siteWith(quirks, { preset: 'linkedin' })).logIn()).toEqual(SIGNED_IN);
  expect(await (await siteWith(quirks)).logIn()).toBe('provider_failed');
});

test('Apple gets a signed secret, posts its answer, and is believed about the name alone', async () => {
  const { privateKey, publicKey } = keyPair('ec', { namedCurve: 'P-256' });
  const user = JSON.stringify({
    name: { firstName: 'Ada', lastName: 'King' },
    email: 'x@evil.test',
  });
  const p8 = privateKey.export({ type: 'pkcs8', format: 'pem' }).replaceAll('\n', '\\n');
  const site = await siteWith(
    { answer: () => ({ user }), claims: () => ({ email: ADA.email, email_verified: 'true' }) },
    {
      preset: 'apple',
      clientSecret: undefined,
      clientAuth: { privateKey: p8, keyId: 'KEY', teamId: 'TEAM' },
    },
  );
  expect(await site.logIn()).toMatchObject({
    displayName: 'Ada King',
    email: ADA.email,
    emailVerified: true,
  });
  const { asked, client, url } = site.provider;
  expect(asked).toMatchObject({ scope: 'openid name email', response_mode: 'form_post' });
  expect(jwt.verify(client.client_secret, publicKey, { complete: true })).toMatchObject({
    header: { alg: 'ES256', kid: 'KEY' },
    payload: { iss: 'TEAM', sub: 'app', aud: url, exp: expect.any(Number) },
  });
});

describe('Microsoft', () => {
  const tenant = (tid, more) => ({
    metadata: (url) => ({ issuer: `${url}/{tenantid}/v2.0` }),
    claims: (url) => ({ iss: `${url}/${tid}/v2.0`, tid, ...ADA, ...more }),
  });
  const common = (more) => (url) => ({
    preset: 'microsoft',
    issuer: `${url}/common/v2.0`,
    ...more,
  });

  test.each([
    ['any tenant', tenant('t1'), {}, SIGNED_IN],
    ['a listed tenant', tenant('t1'), { tenants: ['T1'] }, SIGNED_IN],
    ['another tenant', tenant('t2'), { tenants: ['t1'] }, 'provider_refused'],
    [
      "a tenant in another's issuer",
      tenant('t2', { tid: 't1' }),
      { tenants: ['t1'] },
      'provider_failed',
    ],
    [
      'another host',
      { metadata: () => ({ issuer: 'https://other.example/{tenantid}/v2.0' }) },
      {},
      'provider_unavailable',
    ],
  ])('a user of %s', async (_, quirks, options, outcome) => {
    expect(await (await siteWith(quirks, common(options))).logIn()).toEqual(outcome);
  });

  test.each([
    [{}, false],
    [{ xms_edov: true }, true],
    [{ xms_edov: '1' }, true],
    [{ xms_edov: 1 }, true],
    [{ xms_edov: '0' }, false],
    [{ xms_edov: false }, false],
  ])('with %j the address is verified: %s', async (claims, emailVerified) => {
    const site = await siteWith(tenant('t', claims), common());
    expect(await site.logIn()).toMatchObject({ email: ADA.email, emailVerified });
  });

  test.each([
    ['a claim', { claims: () => ({ sid: 's1' }) }],
    ['the callback', { answer: () => ({ session_state: 's1' }) }],
  ])('its front channel ends the session that %s named', async (_, quirks) => {
    const site = await siteWith(quirks, { preset: 'microsoft' });
    await site.logIn();
    await request(site.start).get('/logout?sid=other').expect(200);
    await request(site.start).get('/logout').expect(400);
    expect(await site.isSignedIn()).toBe(true);
    await request(site.start).get('/logout?sid=s1').expect(200);
    expect(await site.isSignedIn()).toBe(false);
  });

  test('no other provider can log out by an unsigned GET', async () => {
    const site = await siteWith({ claims: () => ({ sid: 's1' }) });
    await site.logIn();
    await request(site.start).get('/logout?sid=s1').expect(400);
    expect(await site.isSignedIn()).toBe(true);
  });

  test('a private key is named by its certificate, and asserts to the token endpoint', async () => {
    const { privateKey, certificate } = selfSigned();
    const site = await siteWith(
      {},
      { preset: 'microsoft', clientSecret: undefined, clientAuth: { privateKey, certificate } },
    );
    await site.logIn();
    const x5t = createHash('sha1').update(new X509Certificate(certificate).raw).digest('base64url');
    expect(
      jwt.verify(site.provider.client.client_assertion, certificate, { complete: true }),
    ).toMatchObject({
      header: { x5t },
      payload: { iss: 'app', sub: 'app', aud: `${site.provider.url}/token` },
    });
  });
});

describe('Cognito', () => {
  const quirks = {
    metadata: (url) => ({ end_session_endpoint: `${url}/logout` }),
    claims: () => ({ 'cognito:username': 'ada' }),
  };

  test('logs out with logout_uri and the client id alone', async () => {
    const site = await siteWith(quirks, {
      preset: 'cognito',
      postLogoutUrl: 'https://example.com/bye',
    });
    expect(await site.logIn()).toMatchObject({ userName: 'ada' });
    expect(Object.fromEntries((await logoutUrlOf(site)).searchParams)).toEqual({
      client_id: 'app',
      logout_uri: 'https://example.com/bye',
    });
  });

  test('without a place to return to, only our session ends, and that is said', async () => {
    const site = await siteWith(quirks, { preset: 'cognito' });
    await site.logIn();
    expect((await logoutUrlOf(site)).search).toBe('?logoutIncomplete=post-logout-url');
  });
});

test('Auth0 logs out also where its discovery names no place for that', async () => {
  const site = await siteWith({}, { preset: 'auth0' });
  await site.logIn();
  const { pathname, searchParams } = await logoutUrlOf(site);
  expect([pathname, [...searchParams.keys()]]).toEqual([
    '/oidc/logout',
    ['id_token_hint', 'client_id'],
  ]);
});

test("Okta gets Basic, and its thin ID token's address is verified by userinfo", async () => {
  const site = await siteWith(
    { claims: () => ADA, userinfo: { ...ADA, email_verified: true } },
    { preset: 'okta' },
  );
  expect(await site.logIn()).toMatchObject({ emailVerified: true });
  expect(site.provider.client.basic).toBe('app:se-cr_et~%2Bvalue');
});

test('Keycloak keeps every check, and an option of the app wins over a preset', async () => {
  const site = await siteWith({}, { preset: 'keycloak' });
  expect(await site.logIn()).toEqual(SIGNED_IN);
  expect(Object.keys(site.provider.asked)).toEqual(
    expect.arrayContaining(['nonce', 'code_challenge']),
  );
  const okta = await siteWith({}, { preset: 'okta', clientAuth: 'post', scopes: 'groups' });
  await okta.logIn();
  expect([okta.provider.client.client_secret, okta.provider.asked.scope]).toEqual([
    CLIENT.clientSecret,
    'openid groups',
  ]);
});
