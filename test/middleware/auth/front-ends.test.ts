import { createHash } from 'node:crypto';
import { gatehouse, tokenIssuer } from 'express-gatehouse';
import { emailLogin } from 'express-gatehouse/email-login';
import fc from 'fast-check';
import request from 'supertest';
import {
  appWith,
  asBearer,
  cookiesOf,
  DAY,
  get,
  JWT,
  MINUTE,
  NAVIGATION,
  PASSWORD,
  post,
  postLogin,
  SECRET,
  verify,
} from '../../support/app';
import { mailSite } from '../../support/mail-site';

const FRONT = 'https://app.example.com';
const APP = 'acme://signed-in';
const ANN = { username: 'ann', password: PASSWORD };

let site, ann;
async function open() {
  site = await mailSite({
    features: [emailLogin()],
    siteUrl: 'https://site.example',
    gate: { trustedOrigins: FRONT, pages: true, appLinks: [APP, 'http://127.0.0.1/back'] },
  });
  ann = await site.accounts.create({
    userName: 'ann',
    email: 'ann@example.com',
    password: PASSWORD,
  });
}
const form = (path, fields, cookie = '') =>
  post(site.url, `/auth${path}`, cookie).set(NAVIGATION).type('form').send(fields);
const start = (query) => request(site.url).get('/auth/providers/idp').query(query);
const cookieFor = async () => cookiesOf(await site.call('/credentials', ANN));
const hasSession = async (response) => Boolean(await site.whoIs({ Cookie: cookiesOf(response) }));

describe('on a site with a front end and an app', () => {
  beforeEach(open);
  afterEach(() => site.close());

  describe('a returnUrl on a trusted origin', () => {
    const returnUrl = `${FRONT}/board?tab=2#top`;

    test.each([
      ['a password', () => form('/credentials', { ...ANN, returnUrl })],
      ['a provider', async () => site.finishAtProvider(await start({ returnUrl }), 'new')],
      [
        'a registration',
        () =>
          form('/register', {
            userName: 'bob',
            email: 'bob@example.com',
            password: `long ${PASSWORD}`,
            returnUrl,
          }),
      ],
      [
        'a mailed link',
        async () => {
          await site.call('/email-login', { email: 'ann@example.com', returnUrl });
          return form('/email-login/finish', { token: (await site.read('login')).token });
        },
      ],
      [
        'a second factor',
        async () => {
          const { secret } = await site.enrol(await cookieFor());
          const first = await form('/credentials', { ...ANN, returnUrl });
          return form('/second-factor', { code: site.codeFor(secret) }, cookiesOf(first));
        },
      ],
      [
        'the login page of a signed-in user',
        async () => get(site.url, '/login', await cookieFor()).query({ returnUrl }),
      ],
      ['a logout', async () => form('/logout', { returnUrl }, await cookieFor())],
    ])('is where %s ends', async (_, run) => {
      expect((await run()).headers.location).toBe(returnUrl);
    });

    test('has no look-alike that is followed', async () => {
      const pieces = [
        'https:',
        'http:',
        '//',
        '/',
        '\\',
        '@',
        ':',
        '.',
        '#',
        '?',
        '\t',
        ' ',
        '%2f',
        '%40',
        '。',
        ':443',
        ':8443',
        'app.example.com',
        'evil.test',
        'blob:',
        'x',
        FRONT,
      ];
      const text = fc
        .array(fc.constantFrom(...pieces), { maxLength: 4 })
        .map((all) => all.join(''));
      const reached = new Set();
      await fc.assert(
        fc.asyncProperty(fc.oneof(fc.constant(''), text), text, async (before, after) => {
          const { headers } = await form('/logout', { returnUrl: before + FRONT + after });
          const { origin, protocol, username } = new URL(headers.location, site.url);
          reached.add(origin);
          expect([site.url, FRONT]).toContain(origin);
          expect([username, protocol === 'blob:']).toEqual(['', false]);
        }),
        { numRuns: 400 },
      );
      expect(reached.size).toBe(2);
    });

    test('is where a repeated answer of the provider goes, and a late one still says so', async () => {
      const cookie = cookiesOf(await site.finishAtProvider(await start({ returnUrl }), 'new'));
      const session = cookie
        .split('; ')
        .filter((each) => !each.endsWith('='))
        .join('; ');
      const again = await site.finishAtProvider({ headers: {} }, 'new', session);
      expect(again.headers.location).toBe(returnUrl);
      const started = await start({ prompt: 'login' });
      site.clock.advance(11 * MINUTE);
      expect((await site.finishAtProvider(started, 'new', session)).headers.location).toContain(
        'login_expired',
      );
    });
  });

  describe.each([
    ['session', true, false],
    ['tokens', false, true],
    ['other', true, true],
    [undefined, true, true],
  ])('mode %s', (mode, session, tokens) => {
    test.each([
      ['a password', () => site.call('/credentials', { ...ANN, mode })],
      [
        'a registration',
        () =>
          site.call('/register', {
            userName: 'bob',
            email: 'bob@example.com',
            password: `long ${PASSWORD}`,
            mode,
          }),
      ],
      [
        'a mailed link',
        async () => {
          await site.call('/email-login', { email: 'ann@example.com' });
          return site.call('/email-login/finish', {
            token: (await site.read('login')).token,
            mode,
          });
        },
      ],
      [
        'a second factor',
        async () => {
          const { secret } = await site.enrol(await cookieFor());
          const { headers } = await site.call('/credentials', { ...ANN, mode });
          return site.call('/second-factor', {
            code: site.codeFor(secret),
            challenge: headers['x-login-challenge'],
          });
        },
      ],
    ])('decides what %s gives', async (_, logIn) => {
      const answer = await logIn();
      expect([await hasSession(answer), 'refreshToken' in answer.body]).toEqual([session, tokens]);
    });
  });

  describe("a phone app's login", () => {
    const codeVerifier = 'v'.repeat(43);
    const codeChallenge = createHash('sha256').update(codeVerifier).digest('base64url');
    const logIn = async (returnUrl = APP, sub = 'ann') =>
      site.finishAtProvider(await start({ returnUrl, codeChallenge }), sub);
    const codeIn = ({ headers }) => new URL(headers.location).searchParams.get('code');
    const exchange = (code, more) => site.call('/token/exchange', { code, codeVerifier, ...more });
    beforeEach(async () => site.link(await cookieFor(), 'ann'));

    test('ends in a code, which gives tokens that last, once, and to the verifier alone', async () => {
      const answer = await logIn();
      expect(answer.headers.location).toMatch(/^acme:\/\/signed-in\?code=[\w-]{43}$/);
      expect(await hasSession(answer)).toBe(false);
      expect(await site.storeText()).not.toContain(codeIn(answer));
      await exchange(codeIn(answer), { codeVerifier: 'w'.repeat(43) }).expect(401);
      await exchange(codeIn(answer), { codeVerifier: codeChallenge }).expect(401);
      const all = await Promise.all([1, 2, 3].map(() => exchange(codeIn(answer))));
      expect(all.map(({ status }) => status).sort()).toEqual([200, 401, 401]);
      const { accessToken, refreshToken } = all.find(({ ok }) => ok).body;
      expect(await site.whoIs(asBearer(accessToken))).toBe(ann.id);
      site.clock.advance(29 * DAY);
      await site.call('/refresh', { refreshToken }).expect(200);
    });

    test.each([
      ['a minute', () => site.clock.advance(MINUTE)],
      ['a revocation', () => site.tokens.revokeAll(ann.id)],
      ['a new password', () => site.accounts.setPassword(ann.id, `new ${PASSWORD}`)],
      ['a disabled account', () => site.accounts.disable(ann.id)],
    ])('has a code that does not outlast %s', async (_, change) => {
      const code = codeIn(await logIn());
      await change();
      await exchange(code).expect(401);
    });

    test('can be tried again after an outage', async () => {
      const code = codeIn(await logIn());
      for (const broken of ['token-families', 'app-codes']) {
        site.failsWhen = (call, collection) => call === 'swap' && collection === broken;
        await exchange(code).expect(503);
      }
      site.failsWhen = () => false;
      await exchange(code).expect(200);
    });

    test('asks for the second factor first', async () => {
      const { secret } = await site.enrol(await cookieFor());
      const first = await logIn();
      expect(first.headers.location).toMatch(/^\/login\?.*step=code/);
      const wrong = await form('/second-factor', { code: '000000' }, cookiesOf(first));
      expect(wrong.headers.location).toMatch(/^\/login\?.*invalid_code/);
      const second = await form('/second-factor', { code: site.codeFor(secret) }, cookiesOf(first));
      expect(await hasSession(second)).toBe(false);
      await exchange(codeIn(second)).expect(200);
    });

    test('is still the same login after starting over on the login page, and gives its state back', async () => {
      const { secret } = await site.enrol(await cookieFor());
      const first = await site.finishAtProvider(
        await start({ returnUrl: APP, codeChallenge, state: 'a&b' }),
        'ann',
      );
      const returnUrl = new URL(first.headers.location, site.url).searchParams.get('returnUrl');
      const again = await site.finishAtProvider(await start({ returnUrl }), 'ann');
      const done = await form('/second-factor', { code: site.codeFor(secret) }, cookiesOf(again));
      expect(new URL(done.headers.location).searchParams.get('state')).toBe('a&b');
      expect(await hasSession(done)).toBe(false);
      await exchange(codeIn(done)).expect(200);
    });

    test('tells the app of a failure', async () => {
      const answer = await logIn(APP, '&error=access_denied');
      expect(answer.headers.location).toBe(`${APP}?error=provider_refused`);
    });

    test('may use any port of a loopback link', async () => {
      await exchange(codeIn(await logIn('http://127.0.0.1:51004/back'))).expect(200);
    });

    test.each([
      [{ returnUrl: APP }],
      [{ returnUrl: APP, codeChallenge: 'short' }],
      [{ returnUrl: APP, codeChallenge, codeChallengeMethod: 'plain' }],
      [{ mode: 'tokens' }],
      ...[
        `${APP}/`,
        `${APP}.evil`,
        `${APP}?a`,
        'evil://signed-in',
        FRONT,
        'http://127.0.0.1:1@evil.test/back',
      ].map((returnUrl) => [{ returnUrl, codeChallenge }]),
    ])('does not start with %j', (query) => start(query).expect(400));
  });
});

test.each([
  ['no issuer', {}, 'issues no tokens'],
  ['tokens in cookies', { tokens: tokenIssuer({ ...JWT, cookies: true }) }, 'in cookies'],
])('mode "tokens" is refused with %s', async (_, options, why) => {
  const app = appWith((app) => app.use(gatehouse({ secret: SECRET, verify, ...options })));
  const { headers } = await postLogin(app, { mode: 'tokens' }).expect(400, new RegExp(why));
  expect(headers['set-cookie']).toBeUndefined();
});

test.each([
  [{ appLinks: 'http://example.com/app' }, 'one exact address'],
  [{ appLinks: 'javascript:alert(1)' }, 'one exact address'],
  [{ appLinks: 'acme://*' }, 'one exact address'],
  [{ appLinks: APP }, 'need "tokens"'],
  [{ appLinks: APP, tokens: tokenIssuer(JWT) }, 'through "providers"'],
])('setup refuses appLinks that cannot work (%#)', (options, advice) => {
  expect(() => gatehouse({ secret: SECRET, verify, ...options })).toThrow(advice);
});

test('accounts beside mapUser are refused for being both', async () => {
  await expect(mailSite({ gate: { mapUser: () => undefined } })).rejects.toThrow('not both');
});
