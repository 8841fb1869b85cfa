import { AuthenticationException } from 'express-gatehouse';
import { openAccounts } from 'express-gatehouse/accounts';
import { PASSWORD } from '../support/app';
import {
  accessibilityViolations,
  describeInBrowser,
  overlayOf,
  typeLogin,
} from '../support/browser';
import { begin, openSite, outcomeOf } from './site';

const LINK = '<a href="/login" data-gatehouse-login>Sign in</a>';
const focused = (page) =>
  page.evaluate(() => document.activeElement.name || document.activeElement.textContent);

describeInBrowser('the overlay', (openPage) => {
  async function opened(options, profile) {
    const page = await openPage(profile);
    const site = await openSite(page, { user: null, body: LINK, ...options });
    await page.getByRole('link').press('Enter');
    return { page, site, overlay: overlayOf(page) };
  }
  const says = (overlay, text) => overlay.getByRole('alert').filter({ hasText: text }).waitFor();

  test('says that the password is wrong and clears it, then that it is throttled, then that the network is down', async () => {
    const { page, overlay } = await opened({ routes: { throttle: { perAccountAndAddress: 1 } } });
    await typeLogin(overlay, 'member', 'wrong');
    await says(overlay, 'Wrong username or password');
    expect([
      await page.inputValue('[name=username]'),
      await page.inputValue('[name=password]'),
      await focused(page),
    ]).toEqual(['member', '', 'password']);
    await typeLogin(overlay);
    await says(overlay, 'Too many failed attempts');
    await page.context().setOffline(true);
    await typeLogin(overlay);
    await says(overlay, 'cannot be reached');
  });

  test("shows the app's own reason, as text", async () => {
    const reason = 'Confirm <b>your</b> email address first';
    const verify = () => Promise.reject(new AuthenticationException(reason));
    const { overlay } = await opened({ routes: { verify } });
    await typeLogin(overlay);
    await says(overlay, 'Confirm');
    expect(await overlay.getByRole('alert').textContent()).toBe(reason);
  });

  test.each([
    ['has not verified its address', 'first@example.com', 'Nicht bestätigt'],
    ['has no address', undefined, 'Keine Adresse'],
  ])("says in the page's language that an account %s", async (_, email, text) => {
    const accounts = await openAccounts({
      database: ':memory:',
      requireVerifiedEmail: true,
      verifyEmailUrl: 'https://site.example/verify',
      send() {},
    });
    await accounts.create({ userName: 'first', email, password: PASSWORD });
    const { page, overlay } = await opened({
      tag: 'data-text-email-not-verified="Nicht bestätigt" data-text-email-missing="Keine Adresse"',
      session: { store: accounts.store, loadUser: accounts.loadUser },
      routes: { accounts, verify: undefined },
    });
    page.context().on('close', () => accounts.close());
    await typeLogin(overlay, 'first');
    await says(overlay, /./);
    expect(await overlay.getByRole('alert').textContent()).toBe(text);
  });

  test('works by keyboard alone, remembers the user, and then reloads', async () => {
    const { page } = await opened();
    await page.keyboard.type('member');
    await page.keyboard.press('Tab');
    await page.keyboard.type(PASSWORD);
    for (const key of ['Tab', 'Space', 'Tab']) await page.keyboard.press(key);
    await Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);
    expect((await page.context().cookies())[0].expires).toBeGreaterThan(0);
  });

  test.each([
    ['htmx2', 'hx-boost'],
    ['htmx4', 'hx-boost:inherited'],
    ['turbo', 'data-turbo'],
  ])('opens from a link that %s would otherwise follow', async (library, attribute) => {
    const { page, overlay } = await opened({
      library,
      body: `<div ${attribute}="true">${LINK}</div>`,
    });
    await Promise.all([page.waitForEvent('load'), typeLogin(overlay)]);
    expect([new URL(page.url()).pathname, await page.locator('#login-page').count()]).toEqual([
      '/',
      0,
    ]);
  });

  test('gives the focus back when it closes', async () => {
    const { page } = await opened();
    expect(await focused(page)).toBe('username');
    await page.keyboard.press('Escape');
    expect(await focused(page)).toBe('Sign in');
  });

  test('is a form that password managers can read', async () => {
    const { page } = await opened();
    const hints = await page.$$eval('dialog form input[autocomplete]', (inputs) =>
      inputs.map(({ autocomplete }) => autocomplete),
    );
    expect(hints).toEqual(['username', 'current-password']);
  });

  test.each(['light', 'dark'])(
    'fits a phone and passes axe-core in %s mode',
    async (colorScheme) => {
      const { page, overlay } = await opened(
        { tag: 'data-register-url="/join"' },
        { colorScheme, viewport: { width: 320, height: 640 } },
      );
      await typeLogin(overlay, 'member', 'wrong');
      await says(overlay, 'Wrong');
      expect(await accessibilityViolations(page)).toEqual([]);
      const { x, width } = await overlay.boundingBox();
      expect([x > 0, x + width < 320]).toEqual([true, true]);
      const isWhite = await overlay.evaluate(
        (dialog) => getComputedStyle(dialog).backgroundColor === 'rgb(255, 255, 255)',
      );
      expect(isWhite).toBe(colorScheme === 'light');
      expect(await overlay.getByRole('link').getAttribute('href')).toBe('/join');
    },
  );

  test('takes its texts, as text, from the tag and its colours from CSS variables', async () => {
    const tag = 'data-text-title="<b>Anmelden" data-text-remember-me="Merken"';
    const { overlay } = await opened({
      tag,
      body: `${LINK}<style>:root{--gatehouse-background:rgb(1,2,3)}</style>`,
    });
    expect(await overlay.getByRole('heading').textContent()).toBe('<b>Anmelden');
    expect(await overlay.getByLabel('Merken').count()).toBe(1);
    expect(await overlay.evaluate((dialog) => getComputedStyle(dialog).backgroundColor)).toBe(
      'rgb(1, 2, 3)',
    );
  });

  test('links to the pages for a forgotten password and a new account, but not at the code step', async () => {
    const tag = 'data-forgot-url="/forgot" data-register-url="/join"';
    const before = (app) =>
      app.post('/auth/credentials', (req, res) =>
        res.set('X-Login-Challenge', 'c').sendStatus(401),
      );
    const { overlay } = await opened({ tag, before });
    await overlay.getByLabel('Username').waitFor();
    expect(await overlay.getByRole('link').allTextContents()).toEqual([
      'Forgot your password?',
      'Create an account',
    ]);
    await typeLogin(overlay);
    await overlay.getByLabel('Verification code').waitFor();
    expect(await overlay.getByRole('link').count()).toBe(0);
  });

  test.each([
    ['', ['en', 'en']],
    ['data-text-title="כניסה"', ['he', 'en']],
    ['data-text-title="دخول" data-lang="ar"', ['ar', 'en']],
  ])(
    'on a Hebrew page is laid out from the right, and marks its languages (%s)',
    async (tag, languages) => {
      const head =
        '<script>Object.assign(document.documentElement, { lang: "he", dir: "rtl" })</script>';
      const { overlay } = await opened({ tag, head });
      const [heading, close] = [
        overlay.getByRole('heading'),
        overlay.getByRole('button', { name: 'Close' }),
      ];
      const languageOf = (text) => text.evaluate((node) => node.closest('[lang]').lang);
      expect([await languageOf(heading), await languageOf(overlay.getByText('Username'))]).toEqual(
        languages,
      );
      expect((await close.boundingBox()).x).toBeLessThan((await heading.boundingBox()).x);
    },
  );

  test('is usable inside a small frame', async () => {
    const page = await openPage();
    const mount = (app) =>
      app.get('/framed', (req, res) =>
        res.send(
          `<script src="/auth/client.js"></script><button onclick="window.outcome = fetch('/work').then((r) => r.status)">Go</button>`,
        ),
      );
    const body = '<iframe name="small" src="/framed" width="260" height="150"></iframe>';
    (await openSite(page, { body, mount })).expire();
    const frame = page.frame('small');
    await frame.click('button');
    const [outer, inner] = [
      await page.locator('iframe').boundingBox(),
      await overlayOf(frame).boundingBox(),
    ];
    expect([inner.y > outer.y, inner.height < 150, inner.width < 260]).toEqual([true, true, true]);
    await typeLogin(overlayOf(frame));
    expect(await outcomeOf(frame)).toBe(200);
  });

  test('is styled and works under a strict Content-Security-Policy, and a link can name where to go', async () => {
    const policy =
      "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";
    const { page, overlay } = await opened({
      policy,
      body: '<a href="/login" data-gatehouse-login="/work">Sign in</a>',
    });
    expect(await overlay.evaluate((dialog) => getComputedStyle(dialog).padding)).toBe('28px');
    await typeLogin(overlay);
    await page.waitForURL('**/work');
  });

  test('without JavaScript the link leads to the login page', async () => {
    const { page } = await opened({ tag: 'data-user=""' }, { javaScriptEnabled: false });
    await page.waitForURL('**/login');
    expect(await page.textContent('#login-page')).toBe('Login page');
  });

  test('a page can show its own dialog', async () => {
    const page = await openPage();
    await openSite(page, { user: null });
    await begin(
      page,
      `async () => {
      const seen = [await gatehouse.isLoggedIn()];
      for (const name of ['login', 'logout']) document.addEventListener('gatehouse:' + name, () => seen.push(name));
      document.addEventListener('gatehouse:login-required', (event) => {
        event.preventDefault();
        gatehouse.login({ username: 'member', password: '${PASSWORD}' });
        setTimeout(() => document.querySelector('dialog') && seen.push('overlay'));
      });
      seen.push((await fetch('/work')).status, (await gatehouse.me()).userName);
      await gatehouse.logout();
      return [...seen, await gatehouse.isLoggedIn()];
    }`,
    );
    expect(await outcomeOf(page)).toEqual([false, 'login', 200, 'member', 'logout', false]);
  });

  test('bindErrors puts errors beside their inputs and the rest in a summary, as text, and takes them back', async () => {
    const page = await openPage();
    const form = `<form><label>Name <input name="name" aria-describedby="hint"></label><i id="hint">Hint</i><input aria-label="Quantity" name="lines[2][qty]"><input aria-label="Tags" name="tags[]"><p data-error-for="tags"></p></form>`;
    await openSite(page, { body: form });
    const fieldErrors = [
      ['lines[2].qty', 'Too few'],
      ['Name', '<img src=x>'],
      ['tags[1]', 'Too long'],
      ['other', 'Elsewhere'],
    ].map(([fieldName, message]) => ({ fieldName, message }));
    const before = await page.innerHTML('form');
    await page.evaluate(
      (errors) =>
        [1, 2].forEach(() => gatehouse.bindErrors(document.forms[0], { fieldErrors: errors })),
      fieldErrors,
    );

    const described = await page.$$eval('[aria-invalid=true]', (inputs) =>
      inputs.map((input) =>
        input
          .getAttribute('aria-describedby')
          .split(' ')
          .map((id) => document.getElementById(id).textContent),
      ),
    );
    expect(described).toEqual([['Hint', '<img src=x>'], ['Too few'], ['Too long']]);
    expect([
      await focused(page),
      await page.textContent('[role=alert]'),
      await page.textContent('[data-error-for]'),
    ]).toEqual(['name', 'Elsewhere', 'Too long']);
    await page.evaluate(() => gatehouse.bindErrors(document.forms[0]));
    expect(await page.innerHTML('form')).toBe(before);
  });
});
