import { memoryStore } from 'express-gatehouse';
import { saml } from 'express-gatehouse/saml';
import * as samlify from 'samlify';
import request from 'supertest';
import { cookiesOf, get, HOUR, NAVIGATION, post, watchAudit } from '../support/app';
import { describeInBrowser } from '../support/browser';
import { selfSigned } from '../support/certificates';
import { startSamlProvider } from '../support/saml';
import { times } from '../support/servers';
import { isSignedIn, providerSite, shownUser } from './provider-site';

const { privateKey, certificate } = selfSigned();
const events = watchAudit();
let provider, site;
beforeAll(async () => (provider = await startSamlProvider()));
afterAll(() => provider.close());
afterEach(() => site.close());

async function open(options, siteOptions) {
  site = await providerSite(
    (callbackUrl) =>
      saml({
        name: 'outside',
        callbackUrl,
        privateKey,
        certificate,
        ...provider.options,
        ...options,
      }),
    siteOptions,
  );
  provider.trust((await request(site.start).get('/metadata').buffer()).text);
}

async function answerTo(tags, query = '') {
  const started = await request(site.url).get(`/auth/providers/outside${query}`);
  const fields = await provider.answer(
    Object.fromEntries(new URL(started.headers.location).searchParams),
    tags,
  );
  const deliver = (changes, url = site.url) =>
    post(url, '/auth/providers/outside/callback', cookiesOf(started))
      .type('form')
      .send({ ...fields, ...changes });
  return { fields, deliver };
}
const logIn = async (tags) =>
  cookiesOf(await (await answerTo(tags)).deliver().expect('Location', '/'));
const statusesOf = (...cookies) =>
  Promise.all(cookies.map(async (cookie) => (await get(site.url, '/private', cookie)).status));

describeInBrowser('in a browser', (openPage) => {
  async function signedInPage() {
    await open();
    const page = await openPage({ baseURL: site.url });
    await page.goto('/private?tab=2');
    await page.click('a');
    await page.click('button');
    await page.waitForURL('**/private?tab=2');
    return page;
  }

  test('a cross-site POST logs in despite Lax cookies, and logout goes to the provider and back', async () => {
    const page = await signedInPage();
    expect(await shownUser(page)).toMatchObject({ id: 'outside:person', displayName: 'Person' });
    expect((await page.context().cookies()).map(({ sameSite }) => sameSite)).toEqual(['Lax']);
    await page.goto('/');
    await page.click('button');
    await page.getByText('Continue').click();
    await page.waitForURL(`${site.url}/`);
    expect(provider.logouts.at(-1)).toMatch(/NameID.*>person<.*SessionIndex.*>index</);
    expect(await isSignedIn(page, site)).toBe(false);
  });

  test("the provider's logout request ends the session, and is answered", async () => {
    const page = await signedInPage();
    await page.goto(provider.logoutRequest('redirect', { sessionIndex: 'index' }));
    expect([await page.textContent('body'), await isSignedIn(page, site)]).toEqual([
      'Logged out everywhere',
      false,
    ]);
  });
});

test('an assertion is accepted once, across processes', async () => {
  const store = memoryStore();
  await open({}, { store });
  const twin = await providerSite(
    () => saml({ name: 'outside', callbackUrl: `${site.start}/callback`, ...provider.options }),
    { store },
  );
  const { deliver, fields } = await answerTo();
  const answers = await times(6, (n) => deliver({}, n % 2 ? twin.url : site.url));
  await twin.close();
  expect(answers.filter(({ headers }) => headers.location === '/')).toHaveLength(1);
  await (
    await answerTo()
  )
    .deliver({ SAMLResponse: fields.SAMLResponse })
    .expect('Location', /provider_failed/);
});

test.each([
  ['signed by another key', () => ({ signer: provider.impostor() })],
  ['for another audience', () => ({ Audience: 'other' })],
  ['for another recipient', () => ({ SubjectRecipient: 'https://other.example' })],
  ['from another issuer', () => ({ Issuer: 'other' })],
  [
    'that has expired',
    () => ({ ConditionsNotOnOrAfter: new Date(Date.now() - HOUR).toISOString() }),
  ],
  [
    'with a transient name',
    () => ({ NameIDFormat: 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient' }),
  ],
])('an assertion %s is refused', async (_, tags) => {
  await open();
  const response = await (
    await answerTo(tags())
  )
    .deliver()
    .expect('Location', /error=provider_failed/);
  expect(cookiesOf(response)).not.toContain('gatehouse.sid');
});

test('an assertion that is signed only as part of the response counts, unless it was changed', async () => {
  await open();
  const client = samlify.ServiceProvider({
    metadata: provider.metadata.replace('WantAssertionsSigned="true"', ''),
    wantMessageSigned: true,
  });
  await logIn({ client });
  const withoutSignature = (xml) => xml.replace(/<ds:Signature.*Signature>/s, '');
  const asAdmin = (xml) => xml.replace('>person<', '>admin<');
  for (const edit of [
    asAdmin,
    withoutSignature,
    // The signed response, hidden inside one that is not.
    (xml) =>
      asAdmin(withoutSignature(xml)).replace(
        '<samlp:Status>',
        `<samlp:Extensions>${xml}</samlp:Extensions>$&`,
      ),
  ]) {
    const { fields, deliver } = await answerTo({ client });
    await deliver({ SAMLResponse: btoa(edit(atob(fields.SAMLResponse))) }).expect(
      'Location',
      /provider_failed/,
    );
  }
});

test("a changed assertion is refused, and the provider's own refusal is told as one", async () => {
  await open();
  const edited = async (edit) => {
    const { fields, deliver } = await answerTo();
    return (await deliver({ SAMLResponse: btoa(edit(atob(fields.SAMLResponse))) })).headers
      .location;
  };
  expect(await edited((xml) => xml.replace('>person<', '>admin<'))).toContain('provider_failed');
  expect(
    await edited((xml) =>
      xml.replace(/<saml:Assertion.*Assertion>/s, '').replace('status:Success', 'status:Responder'),
    ),
  ).toContain('provider_refused');
});

test('a forced login asks for ForceAuthn, and checks when the provider asked', async () => {
  await open();
  await (
    await answerTo({ askedAt: new Date(Date.now() - HOUR) }, '?prompt=login')
  )
    .deliver()
    .expect('Location', /provider_failed/);
  expect(provider.lastRequest).toContain('ForceAuthn="true"');
  await get(site.url, '/recent', await logIn({ askedAt: new Date(Date.now() - HOUR) })).expect(401);
  await get(site.url, '/recent', await logIn()).expect(200);
});

test.each(['redirect', 'post'])(
  'a logout request by %s, with no cookie, ends the matching sessions only, once, and only if signed',
  async (binding) => {
    await open();
    const send = (message) =>
      binding === 'post'
        ? request(site.start).post('/logout').type('form').send({ SAMLRequest: message })
        : request(message).get('');
    const cookies = [
      await logIn({ sessionIndex: 'a' }),
      await logIn({ sessionIndex: 'b' }),
      await logIn({ sessionIndex: 'a', NameID: 'other' }),
    ];
    const signed = provider.logoutRequest(binding, { sessionIndex: 'a' });
    await send(provider.logoutRequest(binding, { sessionIndex: 'a' }, provider.impostor())).expect(
      400,
    );
    await send(
      binding === 'post'
        ? btoa(atob(signed).replace(/<ds:Signature.*Signature>/s, ''))
        : signed.replace(/&Sig.*/, ''),
    ).expect(400);
    expect(await statusesOf(...cookies)).toEqual([200, 200, 200]);

    await send(signed).expect('Location', /SAMLResponse=/);
    expect(await statusesOf(...cookies)).toEqual([401, 200, 200]);
    const later = await logIn({ sessionIndex: 'a' });
    await send(signed);
    expect(await statusesOf(later)).toEqual([200]);
    await send(provider.logoutRequest(binding, {}));
    expect(await statusesOf(later, ...cookies)).toEqual([401, 401, 401, 200]);
  },
);

test.each([
  [{ privateKey: undefined, certificate: undefined }, {}, ['certificate']],
  [{ logoutUrl: undefined }, {}, ['logout-url']],
  [{}, { sessionIndex: '' }, ['session-index']],
  [{ logoutUrl: undefined }, { sessionIndex: '' }, ['logout-url', 'session-index']],
])(
  'where single logout cannot be done, it logs out locally and says what is missing (%#)',
  async (options, tags, missing) => {
    await open(options);
    const cookie = await logIn(tags);
    const { headers } = await post(site.url, '/auth/logout', cookie)
      .set(NAVIGATION)
      .expect('X-Logout-Incomplete', missing.join(', '));
    expect([decodeURIComponent(headers.location), events.at(-1).incomplete]).toEqual([
      `/?logoutIncomplete=${missing}`,
      missing,
    ]);
    expect(await statusesOf(cookie)).toEqual([401]);
  },
);

test('the callback loosens nothing: a cross-site POST to it gets only a page, as text', async () => {
  await open();
  const cookie = await logIn();
  const forged = (path) =>
    post(site.url, path, cookie).set('Sec-Fetch-Site', 'same-site').type('form');
  const { text } = await forged('/auth/providers/outside/callback')
    .send({ a: '"><script>x' })
    .expect(200);
  expect(text).toContain('value="&quot;&gt;&lt;script&gt;x"');
  await forged('/auth/providers/outside/callback').send({ gatehouse_relayed: 1 }).expect(403);
  await forged('/private?/providers/outside/callback').expect(403);
});

test('a logout request that names several sessions ends each of them', async () => {
  await open();
  const cookies = [await logIn({ sessionIndex: 'a' }), await logIn({ sessionIndex: 'b' })];
  const customTagReplacement = (template, tags) => ({
    id: tags.ID,
    context: template
      .replace('{SessionIndex}', 'a</samlp:SessionIndex><samlp:SessionIndex>b')
      .replace(/{(\w+)}/g, (_, name) => tags[name]),
  });
  await request(provider.logoutRequest('redirect', {}, undefined, { customTagReplacement }))
    .get('')
    .expect(303);
  expect(await statusesOf(...cookies)).toEqual([401, 401]);
});
