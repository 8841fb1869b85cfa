import { saml } from 'express-gatehouse/saml';
import { PASSWORD } from '../support/app';
import { describeInBrowser } from '../support/browser';
import { selfSigned } from '../support/certificates';
import { describeWith } from '../support/servers';
import { SIMPLESAMLPHP, startSimpleSamlPhp } from '../support/simplesamlphp';
import { isSignedIn, providerSite, shownUser } from './provider-site';

const { privateKey, certificate } = selfSigned();

describeWith(SIMPLESAMLPHP, 'simplesamlphp')('SimpleSAMLphp', () => {
  let provider, site, answers;
  beforeAll(async () => (provider = await startSimpleSamlPhp()));
  afterAll(() => provider.stop());
  afterEach(() => site.close());

  describeInBrowser('in a browser', (openPage) => {
    async function open(settings = {}, logoutBinding = '') {
      const providerMetadata = await provider.metadata();
      site = await providerSite((callbackUrl) =>
        saml({
          name: 'outside',
          providerMetadata,
          callbackUrl,
          privateKey,
          certificate,
          subjectAttribute: 'uid',
        }),
      );
      const ours = await (await fetch(`${site.start}/metadata`)).text();
      const others = new RegExp(`<SingleLogoutService (?![^>]*HTTP-${logoutBinding})[^>]*>`);
      provider.trust(ours.replace(others, ''), {
        'validate.logout': true,
        ...settings,
      });
      const page = await openPage({ baseURL: site.url });
      answers = [];
      page.on('request', (call) => {
        if (call.url().endsWith('/callback')) answers.push(atob(call.postDataJSON().SAMLResponse));
      });
      return page;
    }
    async function logIn(page, from = `${site.start}?returnUrl=/private`) {
      await page.goto(from);
      await page.fill('#username', 'ada');
      await page.fill('#password', PASSWORD);
      await page.press('#password', 'Enter');
      await page.waitForURL((url) => url.origin === site.url && !url.pathname.startsWith('/auth'));
    }
    const [UNSIGNED_ASSERTION, UNSIGNED_RESPONSE] = [
      { 'saml20.sign.assertion': false },
      { 'saml20.sign.response': false },
    ];
    const ENCRYPTED = { 'assertion.encryption': true };

    test.each([
      ['both signed', {}, 2],
      ['the response signed', UNSIGNED_ASSERTION, 1],
      ['the assertion signed', UNSIGNED_RESPONSE, 1],
      ['encrypted in a signed response', { ...ENCRYPTED, ...UNSIGNED_ASSERTION }, 1],
      ['signed and then encrypted', { ...ENCRYPTED, ...UNSIGNED_RESPONSE }, 0],
    ])('logs in with %s', async (_, settings, visibleSignatures) => {
      const page = await open(settings);
      await logIn(page);
      expect(await shownUser(page)).toMatchObject({ id: 'outside:ada', displayName: 'Ada King' });
      expect(answers[0].split('<ds:SignatureValue').length - 1).toBe(visibleSignatures);
      expect(answers[0].includes('EncryptedAssertion')).toBe('assertion.encryption' in settings);
    });

    test.each([{}, ENCRYPTED])('refuses an answer without a signature (%j)', async (settings) => {
      const page = await open({ ...settings, ...UNSIGNED_ASSERTION, ...UNSIGNED_RESPONSE });
      await logIn(page);
      expect([page.url(), await isSignedIn(page, site)]).toEqual([
        expect.stringContaining('provider_failed'),
        false,
      ]);
    });

    test.each([{}, ENCRYPTED])("logs in from the provider's tile (%j)", async (settings) => {
      const page = await open(settings);
      const app = encodeURIComponent(`${site.start}/metadata`);
      await logIn(
        page,
        `${provider.url}/saml2/idp/SSOService.php?spentityid=${app}&RelayState=/private`,
      );
      expect(await shownUser(page)).toMatchObject({ id: 'outside:ada' });
    });

    test("our logout ends the provider's session", async () => {
      const page = await open();
      await logIn(page);
      await page.goto('/');
      await Promise.all([
        page.waitForResponse(/outside\/logout\?SAMLResponse/),
        page.click('button'),
      ]);
      await page.waitForURL(`${site.url}/`);
      expect(await isSignedIn(page, site)).toBe(false);
      const later = await page.context().newPage();
      await later.goto(site.start);
      expect(await later.isVisible('#password')).toBe(true);
    });

    test.each(['Redirect', 'POST'])("the provider's logout by %s ends ours", async (binding) => {
      const page = await open({}, binding);
      await logIn(page);
      await page.goto(
        `${provider.url}/saml2/idp/SingleLogoutService.php?ReturnTo=${provider.url}/logout.php`,
      );
      await page.waitForURL(`${provider.url}/logout.php`);
      expect(await isSignedIn(page, site)).toBe(false);
    });
  });
});
