import { emailLogin } from 'express-gatehouse/email-login';
import { MINUTE } from '../support/app';
import { accessibilityViolations, describeInBrowser, overlayOf } from '../support/browser';
import { pagesSite } from '../support/pages-site';
import { begin, outcomeOf } from './site';

const press = (scope, name) => scope.getByRole('button', { name }).click();

describeInBrowser('the mailed login', (openPage) => {
  async function visit(path, profile, accounts) {
    const site = await pagesSite({ features: [emailLogin()], accounts });
    const page = await openPage({ baseURL: site.url, ...profile });
    await page.goto(path);
    async function ask(scope = page) {
      await scope.getByLabel('Email', { exact: true }).fill(site.member.email);
      await press(scope, 'Send me a login link');
      return site.nextMail();
    }
    return { site, page, ask };
  }

  test('without JavaScript, the code leads back to where the user was', async () => {
    const { page, ask } = await visit('/private?tab=2', { javaScriptEnabled: false });
    await page.getByText('Continue with email').click();
    const { code } = await ask();
    await page.getByLabel('Code from the mail').fill('1234');
    await press(page, 'Log in');
    await page.getByRole('alert').getByText('That code is wrong').waitFor();
    await page.getByLabel('Code from the mail').fill(code);
    await press(page, 'Log in');
    await page.waitForURL('**/private?tab=2');
  });

  test('as the only way in, its link works on another device, after a scanner', async () => {
    const { page, ask } = await visit('/private', {}, { passwords: false });
    expect(await page.locator('[type=password]').count()).toBe(0);
    const { url } = await ask();
    await page.getByLabel('Code from the mail').waitFor();
    expect(await accessibilityViolations(page)).toEqual([]);
    await fetch(url);
    const phone = await openPage();
    await phone.goto(url);
    await press(phone, 'Log in');
    await phone.waitForURL('**/private');
    await phone.goto(url);
    await phone.getByRole('alert').getByText('has expired or has been used').waitFor();
  });

  test.each([{}, { passwords: false }])(
    'in the overlay, the code finishes the held call: %j',
    async (accounts) => {
      const { site, page, ask } = await visit('/', {}, accounts);
      await begin(page, `() => fetch('/private', { method: 'POST' }).then((r) => r.json())`);
      const overlay = overlayOf(page);
      if (accounts.passwords !== false) await press(overlay, 'Continue with email');
      const { code } = await ask(overlay);
      await overlay.getByText(`If ${site.member.email} can log in`).waitFor();
      expect(await accessibilityViolations(page)).not.toContainEqual(
        expect.stringContaining('gatehouse'),
      );
      site.clock.advance(MINUTE);
      for (const typed of ['1', code]) {
        await overlay.getByLabel('Code from the mail').fill(typed);
        await press(overlay, /^Log in$/);
        if (typed === '1') await overlay.getByText('That code is wrong').waitFor();
      }
      expect(await outcomeOf(page)).toMatchObject({ userName: 'member' });
    },
  );
});
