// Passkeys with browsers and password managers that differ from Chromium.
import { openAccounts as onUsers } from '../support/accounts-on-users';
import { MINUTE, PASSWORD } from '../support/app';
import { describeInBrowser, overlayOf } from '../support/browser';
import { pagesSite } from '../support/pages-site';
import { eventually } from '../support/servers';
import { asGlobal, begin, outcomeOf } from './site';

const press = (scope, name) => scope.getByRole('button', { name }).click();
const shows = (page, role, text) => page.getByRole(role).filter({ hasText: text }).waitFor();

/** An offer in the autofill waits for `pick()`. `window.failure` names an error for the next call. */
function device({ isExtension }) {
  if (isExtension) {
    for (const name of ['parseRequestOptionsFromJSON', 'parseCreationOptionsFromJSON'])
      delete PublicKeyCredential[name];
  }
  for (const call of ['create', 'get']) {
    const real = navigator.credentials[call].bind(navigator.credentials);
    navigator.credentials[call] = async ({ mediation, signal, publicKey }) => {
      if (mediation)
        await new Promise((resolve, reject) => {
          window.pick = resolve;
          signal.onabort = () => reject(signal.reason);
        }).finally(() => delete window.pick);
      if (window.failure) throw new DOMException('', window.failure);
      const made = await real({ publicKey });
      if (!isExtension) return made;
      const response = {};
      for (const name in made.response)
        if (made.response[name] instanceof ArrayBuffer) response[name] = made.response[name];
      const { id, rawId, type } = made;
      return { id, rawId, type, response, getClientExtensionResults: () => ({}) };
    };
  }
}

describeInBrowser('passkeys', (openPage) => {
  async function withPasskey({ isExtension = false, mount, open } = {}) {
    const site = await pagesSite({ mount, open });
    // Playwright's waitForFunction needs eval.
    const page = await openPage({ baseURL: site.url, bypassCSP: true });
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
    await page.addInitScript(device, { isExtension });
    await page.request.post('/auth/credentials', {
      data: { username: 'member', password: PASSWORD },
    });
    await page.goto('/account');
    await press(page, 'Add a passkey');
    await shows(page, 'status', 'passkey is added');
    const onDevice = async () =>
      (await browser.send('WebAuthn.getCredentials', { authenticatorId })).credentials.length;
    const signedOutAt = async (path) => (await page.context().clearCookies(), page.goto(path));
    const remove = async () =>
      site.accounts.removePasskey(
        site.member.id,
        (await site.accounts.passkeys(site.member.id))[0].id,
      );
    return { site, page, onDevice, signedOutAt, remove };
  }
  const callPrivate = (page) => begin(page, `() => fetch('/private').then((r) => r.json())`);

  test('they work without toJSON and the JSON helpers, on the pages and in the overlay', async () => {
    const { page, signedOutAt } = await withPasskey({ isExtension: true });
    await signedOutAt('/private');
    await press(page, 'Use a passkey');
    await page.waitForURL('**/private');
    await signedOutAt('/');
    await callPrivate(page);
    await press(overlayOf(page), 'Use a passkey');
    expect(await outcomeOf(page)).toMatchObject({ userName: 'member' });
  });

  test('a bundled overlay needs no script from the server for them', async () => {
    const html = `${asGlobal('install', '{ install }', 'express-gatehouse/client')}<script>install()</script>`;
    const mount = (app) => app.get('/bundled', (req, res) => res.send(html));
    const { page, signedOutAt } = await withPasskey({ mount });
    await page.route('**/client.js*', (route) => route.abort());
    await signedOutAt('/bundled');
    await callPrivate(page);
    await press(overlayOf(page), 'Use a passkey');
    expect(await outcomeOf(page)).toMatchObject({ userName: 'member' });
  });

  test('autofill is offered again after a late answer, a failed device and an outage', async () => {
    const { site, page, signedOutAt } = await withPasskey();
    const pick = () => page.waitForFunction(() => window.pick && (window.pick(), true));
    await page.route('**/passkey-login/options', (route) => route.abort(), { times: 1 });
    await signedOutAt('/private');
    await page.waitForFunction(() => Boolean(window.pick));
    site.clock.advance(11 * MINUTE);
    await pick();
    await shows(page, 'alert', 'took too long');
    await page.evaluate(`window.failure = 'UnknownError'`);
    await pick();
    await page.waitForFunction(() => window.pick && delete window.failure);
    await pick();
    await page.waitForURL('**/private');
  });

  test('each failure says its own cause', async () => {
    const { page, signedOutAt } = await withPasskey();
    async function expectCauses(scope, label, causes) {
      for (const [failure, text] of Object.entries(causes)) {
        await page.evaluate(`window.failure = '${failure}'`);
        await press(scope, label);
        await shows(scope, 'alert', text);
      }
    }
    const shared = {
      NotAllowedError: 'cancelled',
      SecurityError: 'at this address',
      TypeError: 'password manager has failed',
    };
    await expectCauses(page, 'Add a passkey', {
      ...shared,
      InvalidStateError: 'may have one already',
      ConstraintError: 'cannot keep',
    });
    await page.route('**/passkeys/options', (route) => route.fulfill({ status: 503 }), {
      times: 1,
    });
    await expectCauses(page, 'Add a passkey', { '': 'The server has failed' });
    await page.route('**/passkeys/options', (route) => route.abort(), { times: 1 });
    await expectCauses(page, 'Add a passkey', { '': 'cannot be reached' });
    await signedOutAt('/');
    await callPrivate(page);
    await expectCauses(overlayOf(page), 'Use a passkey', shared);
  });

  test("on the app's users, only the one that is removed on this device leaves it", async () => {
    const { page, onDevice, remove } = await withPasskey({ open: onUsers });
    await press(page, 'Remove');
    await press(page, 'Yes');
    await eventually(async () => expect(await onDevice()).toBe(0));
    await press(page, 'Add a passkey');
    await shows(page, 'status', 'passkey is added');
    await remove();
    await page.reload();
    await page.getByRole('button', { name: 'Add a passkey' }).waitFor();
    expect(await onDevice()).toBe(1);
  });

  test.each(['the account page', 'a login'])(
    'a removed one leaves the device at %s',
    async (where) => {
      const { page, onDevice, signedOutAt, remove } = await withPasskey();
      expect(await onDevice()).toBe(1);
      await remove();
      if (where === 'a login') {
        await signedOutAt('/login');
        await press(page, 'Use a passkey');
        await shows(page, 'alert', 'has been removed');
      } else await page.reload();
      await eventually(async () => expect(await onDevice()).toBe(0));
    },
  );
});
