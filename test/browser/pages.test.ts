import { TOTP } from 'otpauth';
import { logIn, MINUTE, PASSWORD } from '../support/app';
import {
  accessibilityViolations,
  describeInBrowser,
  overlayOf,
  typeLogin,
} from '../support/browser';
import { pagesSite } from '../support/pages-site';
import { begin, outcomeOf } from './site';

const PHRASE = 'a wholly new phrase';
const press = (scope, name) => scope.getByRole('button', { name }).click();
const shows = (page, role, text) => page.getByRole(role).filter({ hasText: text }).waitFor();

describeInBrowser('the pages', (openPage) => {
  async function visit(path, options, profile = { javaScriptEnabled: false }) {
    const site = await pagesSite(options);
    const page = await openPage({ baseURL: site.url, ...profile });
    await page.goto(path);
    return { site, page };
  }
  async function onAccount(options, profile) {
    const { site, page } = await visit('/account', options, profile);
    await typeLogin(page);
    await page.waitForURL('**/account');
    return { site, page };
  }
  /** The text that a screen reader gives with the field that has the focus. */
  const complaint = async (page) =>
    page
      .locator(`#${await page.locator('[aria-invalid]:focus').getAttribute('aria-describedby')}`)
      .textContent();

  describe('without JavaScript', () => {
    test('a failed login keeps the name and the way back', async () => {
      const { page } = await visit('/private?tab=2');
      await typeLogin(page, '<i>member', 'wrong');
      await shows(page, 'alert', 'Wrong username or password');
      expect([
        await page.inputValue('[name=username]'),
        await page.inputValue('[name=password]:focus'),
      ]).toEqual(['<i>member', '']);
      await typeLogin(page);
      await page.waitForURL('**/private?tab=2');
    });

    test('a new user registers, and a scanner does not spend their link', async () => {
      const { site, page } = await visit('/register');
      async function register(userName) {
        await page.getByLabel('Username').fill(userName);
        await page.getByLabel('Password').fill(PASSWORD);
        await press(page, 'Create');
      }
      await page.getByLabel('Email').fill('ada@example.com');
      await register('Member');
      expect(await complaint(page)).toBe('That username is taken. Choose another.');
      await register('ada');
      await shows(page, 'status', 'Your account is ready');
      const { url } = await site.nextMail();
      await fetch(url);
      await page.goto(url);
      await press(page, 'Yes');
      await shows(page, 'status', 'address is confirmed');
      expect(await site.accounts.findByName('ada')).toMatchObject({
        email: 'ada@example.com',
        emailVerified: true,
      });
      await page.goto(url);
      await shows(page, 'status', 'address is confirmed');
      await page.goto(`${url}x`);
      await shows(page, 'alert', 'has expired or has been used');
      await page.getByText('Ask for a new link').click();
      await page.waitForURL('**/account');
    });

    test('a forgotten password is reset, and its link is in no Referer', async () => {
      const { site, page } = await visit('/login');
      await page.getByText('Forgot').click();
      await page.getByLabel('Email').fill(site.member.email);
      await press(page, 'Send');
      await shows(page, 'status', 'on its way');
      const { url } = await site.nextMail();
      const referers = [];
      page.on('request', (call) => referers.push(call.headers().referer));
      await page.goto(url);
      await page.getByLabel('New password').fill('short');
      await press(page, 'Save');
      expect(await complaint(page)).toBe('Use at least 8 characters.');
      await page.getByLabel('New password').fill(PHRASE);
      await press(page, 'Save');
      await shows(page, 'status', 'password is changed');
      expect(referers.join()).toMatch(/^(?!.*token).*localhost/);
      await typeLogin(page, 'member', PHRASE);
      await page.getByText('Home of member').waitFor();
      await page.goto(url);
      await shows(page, 'alert', 'has expired or has been used');
      expect(await page.getByRole('button').textContent()).toBe('Send me a link');
    });

    test('the profile, the password and the devices are managed', async () => {
      const { site, page } = await onAccount();
      await page.getByLabel('Display name').fill('<b>Ada</b>');
      await press(page, 'Save');
      await shows(page, 'status', 'profile is saved');
      expect(await page.getByLabel('Display name').inputValue()).toBe('<b>Ada</b>');
      for (const current of ['wrong', PASSWORD]) {
        await page.getByLabel('Current password').fill(current);
        await page.getByLabel('New password').fill(PHRASE);
        await press(page, 'Change password');
        if (current === 'wrong')
          expect(await complaint(page)).toBe('That is not your current password.');
      }
      await shows(page, 'status', 'password is changed');
      for (let n = 0; n < 3; n++) await logIn(site.api, { password: PHRASE });
      await page.reload();
      await page.locator('#devices li button').first().click();
      await shows(page, 'status', 'That device is logged out');
      expect(await page.locator('#devices li').count()).toBe(3);
      await press(page, 'Log out all others');
      await shows(page, 'status', 'other devices are logged out');
      expect(await page.locator('#devices li').count()).toBe(1);
    });

    test('a change after an old login asks for a new one, and keeps what was typed', async () => {
      const { site, page } = await onAccount();
      site.clock.advance(11 * MINUTE);
      await page.getByLabel('New email').fill('new@example.com');
      await press(page, 'Change the address');
      await typeLogin(page);
      await shows(page, 'alert', 'Send it again');
      await press(page, 'Change the address');
      await page.getByText('link that we sent to new@example.com').waitFor();
      expect((await site.nextMail()).to).toBe('new@example.com');
    });

    test('a second factor is set up, asked for and turned off', async () => {
      const { site, page } = await onAccount();
      await press(page, 'Set up');
      const secret = await page.textContent('code');
      for (const code of ['000000', new TOTP({ secret }).generate({ timestamp: site.clock() })]) {
        expect(await page.textContent('code')).toBe(secret);
        await page.getByLabel('Code from the app').fill(code);
        await press(page, 'Confirm');
        await page.locator(code === '000000' ? '[aria-invalid]' : '#recovery-codes').waitFor();
      }
      const [recovery] = (await page.textContent('#recovery-codes')).split('\n');
      await page.locator('header button').click();
      await page.getByText('Home of undefined').waitFor();
      await page.goto('/account');
      await typeLogin(page);
      await page.getByLabel('Verification code').fill(recovery);
      await press(page, 'Log in');
      await press(page, 'Turn off');
      await press(page, 'Yes');
      await shows(page, 'status', 'is off');
      await press(page, 'Get codes by message');
      await page.getByLabel('Code from the message').fill((await site.nextMail()).code);
      await press(page, 'Confirm');
      await shows(page, 'status', 'is on');
      expect(site.notices.map(({ type }) => type)).toEqual(Array(3).fill('second-factor-changed'));
    });

    test('a provider is linked and unlinked, and the account is deleted', async () => {
      const { site, page } = await onAccount();
      await press(page, 'Link Company');
      await shows(page, 'status', 'is linked');
      await press(page, 'Unlink Company');
      await shows(page, 'status', 'is unlinked');
      await page.getByLabel('I understand').check();
      await press(page, 'Delete my account');
      await shows(page, 'status', 'is deleted');
      expect(await site.accounts.find(site.member.id)).toBeUndefined();

      await page.getByText('Continue with Company').click();
      await page.getByText('Home of company-').waitFor();
      await page.goto('/account');
      await press(page, 'Unlink Company');
      await shows(page, 'alert', 'only way to log in');
    });

    test("a page that was opened for one user does nothing to the next one's account", async () => {
      const { site, page } = await onAccount();
      const { id } = await site.accounts.create({ userName: 'next', password: PASSWORD });
      await page.request.post('/auth/credentials', {
        data: { username: 'next', password: PASSWORD },
      });
      await page.getByLabel('I understand').check();
      await press(page, 'Delete my account');
      await shows(page, 'alert', 'another user has logged in');
      expect(await site.accounts.find(id)).toBeDefined();
    });

    test('a held-back user without an address adds one', async () => {
      const { site, page } = await visit('/login', { accounts: { requireVerifiedEmail: true } });
      await site.accounts.create({ userName: 'ada', password: PASSWORD });
      await typeLogin(page, 'ada');
      await shows(page, 'alert', 'has no email address');
      await page.getByLabel('Add your email').fill('ada@example.com');
      await press(page, 'Send me a link');
      await shows(page, 'status', 'We have sent a link');
      expect((await site.nextMail()).to).toBe('ada@example.com');
    });

    test('a held-back user corrects their address', async () => {
      const { site, page } = await visit('/register', { accounts: { requireVerifiedEmail: true } });
      for (const [label, text] of Object.entries({
        Username: 'ada',
        Email: 'typo@example.com',
        Password: PASSWORD,
      }))
        await page.getByLabel(label).fill(text);
      await press(page, 'Create');
      await site.nextMail();
      await page.getByLabel('Mistyped').fill('ada@example.com');
      await press(page, 'Send me a link');
      await shows(page, 'status', 'We have sent a link');
      expect((await site.nextMail()).to).toBe('ada@example.com');
      await typeLogin(page, 'ada');
      expect((await site.nextMail()).to).toBe('ada@example.com');
    });
  });

  test.each(['light', 'dark'])(
    'each fits 360 px, and passes axe-core and its own policy, in %s mode',
    async (colorScheme) => {
      const { site, page } = await onAccount(
        {},
        { colorScheme, viewport: { width: 360, height: 700 } },
      );
      const problems = [];
      page.on(
        'console',
        (message) =>
          /Content.Security.Policy/.test(message.text()) && problems.push(message.text()),
      );
      await page.request.post('/auth/password/forgot', { data: { email: site.member.email } });
      const { url } = await site.nextMail();
      const paths = [
        '/account',
        '/login?prompt=login&error=refused',
        '/login?step=code',
        '/register',
        '/forgot-password',
        '/verify-email',
      ];
      for (const path of [...paths, url, `${url}&disown=1`]) {
        const headers = (await page.goto(path)).headers();
        expect(headers['content-security-policy']).toMatch(
          /default-src 'none'.*frame-ancestors 'none'/,
        );
        expect([
          path,
          await page.evaluate('document.documentElement.scrollWidth'),
          problems,
        ]).toEqual([path, 360, []]);
        expect([path, await accessibilityViolations(page)]).toEqual([path, []]);
        problems.length = 0;
      }
    },
  );

  describe('with a passkey', () => {
    async function withPasskey(options) {
      const { site, page } = await onAccount(options, {});
      const browser = await page.context().newCDPSession(page);
      await browser.send('WebAuthn.enable');
      const { authenticatorId } = await browser.send('WebAuthn.addVirtualAuthenticator', {
        options: {
          protocol: 'ctap2',
          transport: 'internal',
          hasResidentKey: true,
          hasUserVerification: true,
          isUserVerified: true,
        },
      });
      await page.getByLabel('Name for a new passkey').fill('<Laptop>');
      await press(page, 'Add a passkey');
      await shows(page, 'status', 'passkey is added');
      const setVerified = (isUserVerified) =>
        browser.send('WebAuthn.setUserVerified', { authenticatorId, isUserVerified });
      return { site, page, setVerified };
    }
    const withoutAutofill = (page) =>
      page.addInitScript('PublicKeyCredential.isConditionalMediationAvailable = async () => false');

    test('it is named, is not added twice, and is removed', async () => {
      const { site, page } = await withPasskey();
      expect([
        await page.getByLabel('Name of the passkey').inputValue(),
        await accessibilityViolations(page),
      ]).toEqual(['<Laptop>', []]);
      await press(page, 'Add a passkey');
      await shows(page, 'alert', 'No passkey was added');
      await page.getByLabel('Name of the passkey').fill('Desk');
      await press(page, 'Rename');
      await shows(page, 'status', 'renamed');
      expect(await site.accounts.passkeys(site.member.id)).toMatchObject([{ name: 'Desk' }]);
      await press(page, 'Remove');
      await press(page, 'Yes');
      await shows(page, 'status', 'removed');
    });

    test('a name typed before a fresh login is kept, once, and for that account alone', async () => {
      const { site, page } = await withPasskey();
      await site.accounts.create({ userName: 'other', password: PASSWORD });
      await withoutAutofill(page);
      const name = page.getByLabel('Name for a new passkey');
      async function nameAfterLogin(userName) {
        await page.waitForURL('**/login?*');
        await typeLogin(page, userName);
        await name.waitFor();
        return name.inputValue();
      }
      async function nameForNewLogin(userName) {
        await page.context().clearCookies();
        await page.goto('/account');
        return nameAfterLogin(userName);
      }
      async function addLate() {
        site.clock.advance(20 * MINUTE);
        await name.fill('<Phone>');
        await press(page, 'Add a passkey');
        await page.waitForURL('**/login?*');
      }
      await addLate();
      expect(await nameAfterLogin('member')).toBe('<Phone>');
      expect(await nameForNewLogin('member')).toBe('');
      await addLate();
      expect(await nameForNewLogin('other')).toBe('');
    });

    test('autofill logs in', async () => {
      const { page } = await withPasskey();
      await page.context().clearCookies();
      // The virtual authenticator picks its passkey by itself.
      await page.goto('/private', { waitUntil: 'commit' });
      await page.getByText('"userName":"member"').waitFor();
      expect(page.url()).toMatch(/private$/);
    });

    test('a login by password drops the autofill request that is still on its way', async () => {
      const { page } = await withPasskey();
      await page.context().clearCookies();
      // The call is not answered and the page stays, so only its script can end the call.
      await page.route('**/passkey-login/options', () => {});
      await Promise.all([page.waitForRequest('**/passkey-login/options'), page.goto('/login')]);
      await page.evaluate(`document.addEventListener('submit', (event) => event.preventDefault())`);
      const [dropped] = await Promise.all([page.waitForEvent('requestfailed'), typeLogin(page)]);
      expect(dropped.url()).toMatch(/passkey-login\/options$/);
    });

    test('the button logs in past a second factor, but not without the screen lock', async () => {
      const { site, page, setVerified } = await withPasskey();
      const { secret } = await (await page.request.post('/auth/totp')).json();
      const code = new TOTP({ secret }).generate({ timestamp: site.clock() });
      expect((await page.request.post('/auth/totp/confirm', { data: { code } })).ok()).toBe(true);
      await page.context().clearCookies();
      await withoutAutofill(page);
      await setVerified(false);
      await page.goto('/recent');
      expect(await page.getAttribute('[name=username]', 'autocomplete')).toBe('username webauthn');
      await press(page, 'Use a passkey');
      await shows(page, 'alert', 'did not work');
      await setVerified(true);
      await press(page, 'Use a passkey');
      await page.waitForURL('**/recent');
    });

    test("one touch in the overlay, which has the pages' texts and links, finishes the request", async () => {
      const { site, page } = await withPasskey({ pages: { texts: { passkey: 'Touch' } } });
      await Promise.all([page.waitForResponse('**/auth'), page.goto('/')]);
      site.clock.advance(6 * MINUTE);
      await begin(page, `() => fetch('/recent', { method: 'POST' }).then((r) => r.json())`);
      expect(await overlayOf(page).getByRole('link', { name: 'Forgot' }).getAttribute('href')).toBe(
        `${site.url}/forgot-password`,
      );
      await press(overlayOf(page), 'Touch');
      expect(await outcomeOf(page)).toMatchObject({ userName: 'member' });
    });
  });
});
