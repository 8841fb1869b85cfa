import { openAccounts } from 'express-gatehouse/accounts';
import { oidc } from 'express-gatehouse/oidc';
import { TOTP } from 'otpauth';
import OAuth2Strategy from 'passport-oauth2';
import request from 'supertest';
import { MEMBER } from '../support/accounts';
import { asBearer, HOUR, MINUTE } from '../support/app';
import { describeInBrowser, overlayOf } from '../support/browser';
import { startOidcProvider } from '../support/oidc';
import { eventually } from '../support/servers';
import { isSignedIn, messageOn, providerSite, shownUser } from './provider-site';
import { begin, outcomeOf } from './site';

const CLIENT = { clientId: 'app', clientSecret: 'a client secret' };
const throughOidc = (issuer, callbackUrl) =>
  oidc({
    name: 'outside',
    label: 'Outside',
    issuer,
    callbackUrl,
    postLogoutUrl: new URL('/login', callbackUrl).href,
    ...CLIENT,
  });

function throughPassport(issuer, callbackURL, more) {
  const settings = {
    authorizationURL: `${issuer}/auth`,
    tokenURL: `${issuer}/token`,
    clientID: CLIENT.clientId,
    clientSecret: CLIENT.clientSecret,
    callbackURL,
    ...more,
  };
  const strategy = new OAuth2Strategy(settings, async (token, refresh, profile, done) => {
    done(null, { id: (await request(issuer).get('/me').set(asBearer(token))).body.sub });
  });
  return { name: 'outside', strategy, options: { scope: 'openid' } };
}

test('a Passport strategy that never answers is given up as an outage', async () => {
  const site = await providerSite(() => ({ name: 'outside', strategy: { authenticate() {} } }));
  const { headers } = await request(site.start).get('');
  await site.close();
  expect(headers.location).toContain('error=provider_unavailable');
});

test('the same subject at two providers is two accounts', async () => {
  const accounts = await openAccounts({ database: ':memory:' });
  const strategy = {
    authenticate({ query }) {
      if (query.code) this.success({ id: 'same' });
      else this.redirect('https://provider.example/');
    },
  };
  const site = await providerSite(() => ['first', 'second'].map((name) => ({ name, strategy })), {
    accounts,
  });
  const ids = [];
  for (const name of ['first', 'second', 'first']) {
    const browser = request.agent(site.url);
    await browser.get(`/auth/providers/${name}`);
    await browser.get(`/auth/providers/${name}/callback?code=1`);
    ids.push((await browser.get('/auth').expect(200)).body.userId);
  }
  await Promise.all([site.close(), accounts.close()]);
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 1, 0]);
});

describeInBrowser('an outside login', (openPage) => {
  let site, provider, accounts;
  afterEach(() => Promise.all([site.close(), provider.close(), accounts?.close()]));

  async function open(connect = throughOidc, options = {}) {
    site = await providerSite(async (callbackUrl) => {
      const client = {
        client_id: CLIENT.clientId,
        client_secret: CLIENT.clientSecret,
        redirect_uris: [callbackUrl],
        post_logout_redirect_uris: [new URL('/login', callbackUrl).href],
        backchannel_logout_uri: new URL('logout', callbackUrl).href,
        backchannel_logout_session_required: true,
      };
      provider = await startOidcProvider({
        clients: [client],
        pkce: { required: () => connect === throughOidc },
      });
      return connect(provider.url, callbackUrl);
    }, options);
    return openPage({ baseURL: site.url });
  }
  async function answerProvider(page, name = 'person') {
    await page.getByLabel('Any name').fill(name);
    await page.getByRole('button', { name: 'Continue' }).click();
  }
  const backAtSite = (page) =>
    page.waitForURL(({ origin, pathname }) => origin === site.url && !pathname.startsWith('/auth'));
  async function logIn(page, name) {
    await page.goto(`${site.start}?returnUrl=/private`);
    await answerProvider(page, name);
    await backAtSite(page);
  }

  describe.each([
    ['OIDC', throughOidc],
    ['a Passport strategy', throughPassport],
    [
      'a Passport strategy with its own state and PKCE',
      (...urls) => throughPassport(...urls, { state: true, pkce: true }),
    ],
  ])('through %s', (_, connect) => {
    test('returns to where the user was, in an ordinary session that trades for tokens and can be revoked', async () => {
      const page = await open(connect);
      await page.goto('/private?tab=2');
      await page.click('a');
      await answerProvider(page);
      await page.waitForURL(`${site.url}/private?tab=2`);
      expect((await shownUser(page)).id).toBe('outside:person');
      const { accessToken } = await (await page.request.post('/auth/token')).json();
      await request(site.url).get('/private').set(asBearer(accessToken)).expect(200);
      await site.sessions.revokeAll('outside:person');
      await request(site.url).get('/private').set(asBearer(accessToken)).expect(401);
      expect(await isSignedIn(page, site)).toBe(false);
    });

    test('an answer counts once, and only in the browser that asked', async () => {
      const page = await open(connect);
      const [callback] = await Promise.all([page.waitForRequest(/\/callback/), logIn(page)]);
      const victim = await openPage();
      await victim.goto(site.start);
      for (const [tab, url] of [
        [victim, callback.url()],
        [victim, callback.url().replace(/&?state=[^&]*/, '')],
      ]) {
        await tab.goto(url);
        expect(await messageOn(tab)).toContain('Log in again');
      }
      expect(await isSignedIn(victim, site)).toBe(false);
      await page.goto(callback.url());
      expect(page.url()).toBe(`${site.url}/private`);
      await page.request.post('/auth/logout');
      await page.goto(callback.url());
      expect(await messageOn(page)).toContain('Log in again');
    });

    test.each([
      ['a refusal', (page) => page.getByText('Refuse').click(), 'did not sign you in'],
      [
        'a user whom the app does not want',
        (page) => answerProvider(page, 'banned'),
        'no account here',
      ],
      [
        'an outage',
        (page) => {
          provider.answer = (req, res) =>
            req.url === '/token' ? res.destroy() : provider.app(req, res);
          return answerProvider(page);
        },
        'cannot be reached',
      ],
    ])('%s shows a clear message and leaves no session', async (_, act, message) => {
      const page = await open(connect);
      await page.goto(site.start);
      await act(page);
      expect([await messageOn(page), await isSignedIn(page, site)]).toEqual([
        expect.stringContaining(message),
        false,
      ]);
    });
  });

  test('a provider that is down at first use is tried again', async () => {
    const page = await open();
    provider.answer = (req, res) => res.writeHead(502).end();
    await page.goto(site.start);
    expect(await messageOn(page)).toContain('cannot be reached');
    provider.answer = undefined;
    await logIn(page);
    expect(await isSignedIn(page, site)).toBe(true);
  });

  test('an ID token with another nonce is refused', async () => {
    const page = await open();
    const url = new URL(
      (await page.request.get(site.start, { maxRedirects: 0 })).headers().location,
    );
    url.searchParams.set('nonce', 'another');
    await page.goto(url.href);
    await answerProvider(page);
    expect(await messageOn(page)).toContain('could not be accepted');
    expect([
      site.log.error.mock.calls[0][0].err.cause.message,
      await isSignedIn(page, site),
    ]).toEqual([expect.stringContaining('"nonce" claim value'), false]);
  });

  test('two logins in two tabs both finish', async () => {
    const first = await open();
    const tabs = [first, await first.context().newPage()];
    for (const [n, tab] of tabs.entries())
      await tab.goto(`${site.start}?returnUrl=/private?tab=${n}`);
    for (const [n, tab] of tabs.entries()) {
      await answerProvider(tab);
      await tab.waitForURL(`${site.url}/private?tab=${n}`);
      expect((await shownUser(tab)).id).toBe('outside:person');
    }
  });

  test('requireRecentLogin makes the provider ask again, and a login that skips that is refused', async () => {
    const page = await open();
    await logIn(page);
    site.clock.advance(10 * MINUTE);
    const { location } = (
      await page.request.get(`${site.start}?prompt=login`, { maxRedirects: 0 })
    ).headers();
    await page.goto(location.replace('prompt=login', '').replace('max_age=0', 'max_age=9999'));
    expect(await messageOn(page)).toContain('could not be accepted');
    expect(site.log.error.mock.calls[0][0].err.message).toContain('did not ask');

    site.clock.advance(-10 * MINUTE);
    // Without auth_time, nobody knows when the provider last asked.
    await page.goto('/recent');
    await page.click('a');
    await answerProvider(page);
    await page.waitForURL('**/recent');
    expect((await shownUser(page)).id).toBe('outside:person');
  });

  test('a "switch user" link signs in someone else', async () => {
    const page = await open();
    await logIn(page);
    await page.goto(`${site.start}?prompt=login&returnUrl=/private`);
    await answerProvider(page, 'other');
    await backAtSite(page);
    expect((await shownUser(page)).id).toBe('outside:other');
  });

  test("logout ends the provider's session too", async () => {
    const page = await open();
    await logIn(page);
    await page.goto('/');
    await page.click('button');
    await page.getByText('Log out of the provider').click();
    await backAtSite(page);
    await page.click('a');
    expect(await page.textContent('h1')).toBe('Local provider');
  });

  test('back-channel logout ends that session of ours and no other, and a forged one ends none', async () => {
    const [page, otherDevice] = [await open(), await openPage()];
    for (const tab of [page, otherDevice]) await logIn(tab);
    const idToken = new URL(
      (await otherDevice.request.post(`${site.url}/auth/logout`)).headers()['x-logout-url'],
    ).searchParams.get('id_token_hint');
    await otherDevice.goto(site.start);
    for (const logout_token of [idToken, 'nonsense'])
      await request(site.start).post('/logout').type('form').send({ logout_token }).expect(400);

    await page.goto(`${provider.url}/session/end`);
    await page.click('button');
    await page.getByText('You are logged out').waitFor();
    expect([await isSignedIn(page, site), await isSignedIn(otherDevice, site)]).toEqual([
      false,
      true,
    ]);
  });

  describe('from the overlay', () => {
    async function interrupted() {
      const page = await open();
      await logIn(page);
      await Promise.all([page.waitForResponse('**/auth'), page.goto('/?tab=2')]);
      site.clock.advance(HOUR);
      await page.context().clearCookies({ name: /^_session/ });
      await begin(
        page,
        `() => fetch('/private', { method: 'POST' }).then((response) => response.status)`,
      );
      return { page, button: overlayOf(page).getByText('Continue with Outside') };
    }

    test('the provider opens in a popup, and the pending call goes through', async () => {
      const { page, button } = await interrupted();
      const [popup] = await Promise.all([page.waitForEvent('popup'), button.click()]);
      expect(await page.locator('input').count()).toBe(0);
      await popup.getByLabel('Any name').fill('person');
      await Promise.all([
        popup.waitForEvent('close'),
        popup.evaluate(() => document.querySelector('button').click()),
      ]);
      expect(await outcomeOf(page)).toBe(200);
    });

    test('a blocked popup falls back to a redirect, and back', async () => {
      const { page, button } = await interrupted();
      await page.evaluate(() => void (window.open = () => null));
      await button.click();
      await answerProvider(page);
      await page.waitForURL(`${site.url}/?tab=2`);
      expect(await isSignedIn(page, site)).toBe(true);
    });
  });

  describe('with accounts', () => {
    beforeEach(
      async () => (accounts = await openAccounts({ database: ':memory:', defaultRoles: 'member' })),
    );
    afterAll(() => (accounts = undefined));

    test('a new identity gets an account, and finds it again', async () => {
      const [first, second] = [await open(throughOidc, { accounts }), await openPage()];
      for (const page of [first, second]) await logIn(page);
      expect(await accounts.list()).toMatchObject([
        {
          id: (await shownUser(second)).id,
          userName: 'person',
          emailVerified: true,
          hasPassword: false,
          roles: ['member'],
        },
      ]);
    });

    test('an account that has only an outside login cannot be given a password by email', async () => {
      const send = jest.fn();
      await accounts.close();
      accounts = await openAccounts({
        database: ':memory:',
        resetPasswordUrl: 'https://site.example/reset',
        send,
      });
      await logIn(await open(throughOidc, { accounts }));
      await accounts.create(MEMBER);
      for (const email of ['person@example.com', MEMBER.email])
        await request(site.url).post('/auth/password/forgot').send({ email });
      await eventually(() => expect(send.mock.calls).toMatchObject([[{ to: MEMBER.email }]]));
    });

    test('a matching email alone never links; a signed-in user can, and their second factor still applies', async () => {
      const { id } = await accounts.create(MEMBER);
      const page = await open(throughOidc, { accounts });
      await logIn(page, 'member');
      expect([await messageOn(page), await accounts.links(id)]).toEqual([
        expect.stringContaining('Log in to it'),
        [],
      ]);
      expect((await page.request.post(`${site.start}/link`)).status()).toBe(401);

      await page.request.post('/auth/credentials', { data: MEMBER });
      await page.goto((await (await page.request.post(`${site.start}/link`)).json()).url);
      expect(await accounts.links(id)).toEqual([{ provider: 'outside', subject: 'member' }]);

      const { secret } = await (await page.request.post('/auth/totp')).json();
      const { recoveryCodes } = await (
        await page.request.post('/auth/totp/confirm', {
          data: { code: new TOTP({ secret }).generate() },
        })
      ).json();
      const other = await openPage({ baseURL: site.url });
      await logIn(other, 'member');
      expect([await messageOn(other), await isSignedIn(other, site)]).toEqual(['Code', false]);
      expect(
        await (
          await other.request.post('/auth/second-factor', { data: { code: recoveryCodes[0] } })
        ).json(),
      ).toMatchObject({ userId: id });
    });
  });
});
