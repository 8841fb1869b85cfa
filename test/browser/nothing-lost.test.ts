// Double clicks, a second user, and a login that comes between.
import express from 'express';
import { accountForm, jwtBearer, requireAuth, requireRecentLogin } from 'express-gatehouse';
import { emailLogin } from 'express-gatehouse/email-login';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { TOTP } from 'otpauth';
import { HOUR, JWT, MINUTE, PASSWORD } from '../support/app';
import { describeInBrowser, knowsItsUser, overlayOf, typeLogin } from '../support/browser';
import { pagesSite } from '../support/pages-site';
import { eventually } from '../support/servers';
import { begin, outcomeOf } from './site';

const PHRASE = 'a wholly new phrase';
const press = (scope, name) => scope.getByRole('button', { name }).click();
const shows = (page, role, text) => page.getByRole(role).filter({ hasText: text }).waitFor();
const logInAs = (page, username) =>
  page.request.post('/auth/credentials', { data: { username, password: PASSWORD } });

describeInBrowser('the pages', (openPage) => {
  /** `/notes` is a page of the app's, whose form posts to `/notes/1`. */
  async function open({ javaScriptEnabled = true, user = 'member', ...options } = {}) {
    const [saved, delay] = [[], { ms: 0, posts: 0 }];
    const site = await pagesSite({
      features: [emailLogin()],
      ...options,
      before: (app) =>
        app.use((req, res, next) => {
          // The work is done at once, and its answer is slow.
          const end = res.end.bind(res);
          if (req.method === 'POST' && delay.ms && ++delay.posts)
            res.end = (...args) => setTimeout(end, delay.ms, ...args);
          next();
        }),
      mount(app) {
        app.get('/notes', requireAuth(), (req, res) =>
          res.send(`<!doctype html><script src="/auth/client.js"></script><h1>${req.user.userName}</h1>
            <p id="alert">${accountForm(req).alert ?? ''}</p><a href="/">Home</a>
            <form method="post" action="/notes/1"><input name="text" aria-label="Text"><button>Save</button></form>`),
        );
        app.post('/notes/1', requireRecentLogin('5m'), express.urlencoded(), (req, res) => {
          saved.push([req.user.userName, req.body?.text]);
          res.send('Saved');
        });
        app.post('/switch', (req, res) =>
          site.accounts.findByName('next').then((next) => req.login(next, () => res.end())),
        );
        app.get('/api', jwtBearer(JWT));
      },
    });
    await site.accounts.create({ userName: 'next', password: PASSWORD });
    const page = await openPage({ baseURL: site.url, javaScriptEnabled });
    if (user) await logInAs(page, user);
    async function doubleClick(name) {
      const button = page.getByRole('button', { name });
      await button.scrollIntoViewIfNeeded();
      const { x, y } = await button.boundingBox();
      Object.assign(delay, { ms: 600, posts: 0 });
      const input = await page.context().newCDPSession(page);
      const click = () =>
        ['mousePressed', 'mouseReleased'].map((type) =>
          input.send('Input.dispatchMouseEvent', {
            type,
            x: x + 9,
            y: y + 9,
            button: 'left',
            clickCount: 1,
          }),
        );
      const loaded = page.waitForEvent('load');
      await Promise.all([...click(), sleep(120).then(() => Promise.all(click())), loaded]);
      delay.ms = 0;
      // A press that a busy machine has delayed past the answer sends nothing.
      expect(delay.posts).toBeLessThanOrEqual(javaScriptEnabled ? 1 : 2);
    }
    return { site, page, saved, doubleClick };
  }
  const codeOn = async (page, site) =>
    new TOTP({ secret: await page.textContent('code') }).generate({ timestamp: site.clock() });

  describe.each([true, false])('a double click (JavaScript: %s)', (javaScriptEnabled) => {
    test('registers, confirms, changes and resets a password, and logs in by mail', async () => {
      const { site, page, doubleClick } = await open({ javaScriptEnabled, user: null });
      await page.goto('/register');
      for (const [label, text] of Object.entries({
        Username: 'ada',
        Email: 'ada@example.com',
        Password: PASSWORD,
      }))
        await page.getByLabel(label).fill(text);
      await doubleClick('Create');
      await shows(page, 'status', 'Your account is ready');
      await page.goto((await site.nextMail()).url);
      await doubleClick('Yes');
      await shows(page, 'status', 'address is confirmed');
      await page.getByLabel('Current password').fill(PASSWORD);
      await page.getByLabel('New password').fill(PHRASE);
      await doubleClick('Change password');
      await shows(page.locator('#password'), 'status', 'password is changed');

      await page.request.post('/auth/password/forgot', { data: { email: 'ada@example.com' } });
      await page.goto((await site.nextMail()).url);
      await page.getByLabel('New password').fill(PASSWORD);
      await doubleClick('Save');
      await shows(page, 'status', 'password is changed');

      await page.goto('/email-login');
      await page.getByLabel('Email').fill('ada@example.com');
      await doubleClick('Send');
      await page.getByLabel('Code').fill((await site.nextMail()).code);
      await doubleClick('Log in');
      await page.getByText('Home of ada').waitFor();
      expect(site.sent).toEqual([]);
    });

    test('shows the recovery codes, and logs in with one', async () => {
      const { site, page, doubleClick } = await open({ javaScriptEnabled });
      await page.goto('/account');
      await doubleClick('Set up');
      await page.getByLabel('Code from the app').fill(await codeOn(page, site));
      await doubleClick('Confirm');
      const [code] = (await page.textContent('#recovery-codes')).split('\n');
      await page.context().clearCookies();
      await page.goto('/account');
      await typeLogin(page);
      await page.getByLabel('Verification code').fill(code);
      await doubleClick('Log in');
      await page.getByText('Recovery codes left: 9').waitFor();
    });
  });

  test("a double click sends the app's own form once", async () => {
    const { page, saved, doubleClick } = await open();
    await page.goto('/notes');
    await knowsItsUser(page);
    await doubleClick('Save');
    expect(saved).toEqual([['member', '']]);
  });

  describe('after another user has logged in elsewhere', () => {
    const xhr = `() => { const call = new XMLHttpRequest(); call.open('POST', '/notes/1'); call.send(); }`;
    const calls = {
      fetch: `() => void fetch('/notes/1', { method: 'POST' })`,
      xhr,
      form: `() => document.forms[0].requestSubmit()`,
    };

    test.each(Object.keys(calls))('a %s sends nothing, and the page says why', async (kind) => {
      const { page, saved } = await open();
      await page.goto('/notes');
      await knowsItsUser(page);
      await logInAs(page, 'next');
      await begin(page, calls[kind]).catch(() => {});
      await shows(page, 'status', 'Another user has logged in');
      expect([await page.textContent('h1'), saved]).toEqual(['next', []]);
    });

    test.each(['fetch', 'xhr'])(
      'a %s is sent if it was the same user, or the page itself',
      async (kind) => {
        const { page, saved } = await open();
        await page.goto('/notes');
        await knowsItsUser(page);
        const write = () =>
          Promise.all([page.waitForResponse('**/notes/1'), begin(page, calls[kind])]);
        await logInAs(page, 'member');
        await write();
        await page.evaluate(() => fetch('/switch', { method: 'POST' }).then(() => {}));
        await write();
        expect(saved.map(([name]) => name)).toEqual(['member', 'next']);
      },
    );

    test.each([
      ['/notes', 'Text'],
      ['/account', 'New email'],
    ])('Back to %s shows no draft', async (path, label) => {
      const { page } = await open();
      await page.goto(path);
      if (path === '/notes') await knowsItsUser(page);
      await page.getByLabel(label).pressSequentially('secret');
      await page.goto('/');
      await logInAs(page, 'next');
      await page.goBack({ waitUntil: 'commit' });
      await page
        .locator(path === '/notes' ? 'h1:text("next"):visible' : '[value=next][name=userName]')
        .waitFor();
      await page.waitForLoadState();
      await eventually(async () => expect(await page.getByLabel(label).inputValue()).toBe(''));
    });
  });

  describe.each([
    ['ended', HOUR],
    ['stale', 6 * MINUTE],
  ])('a form that meets an %s login', (kind, age) => {
    async function interrupt(javaScriptEnabled) {
      const { site, page, saved } = await open({ javaScriptEnabled });
      await page.goto('/notes');
      if (javaScriptEnabled) await knowsItsUser(page);
      await page.getByLabel('Text').fill('draft');
      site.clock.advance(age);
      await page.getByLabel('Text').press('Enter', { noWaitAfter: true });
      if (kind === 'stale') await page.getByText('You are logged in as member').waitFor();
      return { page, saved };
    }

    test('is finished by the script', async () => {
      const { page, saved } = await interrupt(true);
      await typeLogin(overlayOf(page));
      await page.getByText('Saved').waitFor();
      expect(saved).toEqual([['member', 'draft']]);
    });

    test('without it, leads back to its page, which can say so', async () => {
      const { page, saved } = await interrupt(false);
      await typeLogin(page);
      await page.locator('#alert').getByText('has not been made yet').waitFor();
      expect([new URL(page.url()).pathname, saved]).toEqual(['/notes', []]);
    });
  });

  test('the setup of an authenticator survives a new login, and is not shown to another user', async () => {
    const { site, page } = await open({ javaScriptEnabled: false });
    await page.goto('/account');
    await press(page, 'Set up');
    const secret = await page.textContent('code');
    expect(secret).toMatch(/^(\w{4} ){7}\w{4}$/);
    async function confirmLate(name) {
      site.clock.advance(11 * MINUTE);
      await page.getByLabel('Code from the app').fill('000000');
      await press(page, 'Confirm');
      await typeLogin(page, name);
    }
    await confirmLate('member');
    expect(await page.textContent('code')).toBe(secret);
    await confirmLate('next');
    await shows(page, 'alert', 'another user has logged in');
    expect(await page.locator('code').count()).toBe(0);
  });

  test('a route that takes only tokens gets its 401, and no overlay', async () => {
    const { page } = await open();
    await page.goto('/');
    await begin(page, `() => fetch('/api').then(({ status }) => status)`);
    expect([await outcomeOf(page), await overlayOf(page).count()]).toEqual([401, 0]);
  });

  test.each([
    ['We have sent you a link', undefined],
    ['could not be sent', () => Promise.reject(new Error('down'))],
  ])("on the way to the app's own home, a registration says: %s", async (text, send) => {
    const { page } = await open({ pages: { home: '/notes' }, accounts: send && { send } });
    await page.goto('/register');
    await page.getByText('logs you out of that one').waitFor();
    for (const [label, value] of Object.entries({
      Username: 'ada',
      Email: 'ada@example.com',
      Password: PASSWORD,
    }))
      await page.getByLabel(label).fill(value);
    await press(page, 'Create');
    await shows(page, 'status', text);
    await page.getByText('Continue').click();
    await page.getByRole('heading', { name: 'ada' }).waitFor();
  });

  test('a pending address is resent and cancelled, and a failed mail leaves none', async () => {
    const sent = [];
    const send = ({ to }) =>
      to.startsWith('down') ? Promise.reject(new Error('down')) : sent.push(to);
    const { page } = await open({ accounts: { send } });
    await page.goto('/account');
    const card = page.locator('#email');
    async function change(address) {
      await card.getByLabel('New email').fill(address);
      await press(card, 'Change the address');
    }
    await change('down@example.com');
    await shows(card, 'alert', 'could not be sent');
    expect(await card.textContent()).not.toContain('we sent');
    await change('new@example.com');
    await press(card, 'Resend');
    await eventually(() => expect(sent).toHaveLength(2));
    await page.goto('/account');
    await press(card, 'Cancel');
    await shows(card, 'status', 'is cancelled');
    await change('new@example.com');
    await shows(card, 'status', 'We have sent');
    await page.getByLabel('Current password').fill(PASSWORD);
    await page.getByLabel('New password').fill(PHRASE);
    await press(page, 'Change password');
    await shows(page, 'status', 'change of your address is cancelled');
  });

  test('a reset says what it will remove, and ends where the user was going', async () => {
    const { site, page } = await open({ javaScriptEnabled: false, user: null });
    await site.accounts.create({ userName: 'ada', email: 'ada@example.com', password: PASSWORD });
    await logInAs(page, 'ada');
    await page.goto('/account');
    await press(page, 'Link Company');
    await shows(page, 'status', 'is linked');
    await page.context().clearCookies();
    await page.goto('/private?tab=2');
    await page.getByText('Forgot').click();
    await page.getByText('at most three links').waitFor();
    await page.getByLabel('Email').fill('ada@example.com');
    await press(page, 'Send');
    await page.goto((await site.nextMail()).url);
    await page.getByText('The login through company').waitFor();
    for (const password of ['short', PHRASE]) {
      await page.getByLabel('New password').fill(password);
      await press(page, 'Save');
    }
    await typeLogin(page, 'ada', PHRASE);
    await page.waitForURL('**/private?tab=2');
  });

  test('the login page and the overlay say where a code has gone', async () => {
    const { site, page } = await open();
    await page.request.post('/auth/sent-code');
    await page.request.post('/auth/sent-code/confirm', {
      data: { code: (await site.nextMail()).code },
    });
    for (const path of ['/login', '/']) {
      await page.context().clearCookies();
      await page.goto(path);
      if (path === '/') await begin(page, `() => fetch('/private')`);
      await typeLogin(page);
      await page.getByText('We have sent a code to m•••@example.com').waitFor();
      expect(await page.getByLabel('Verification code').getAttribute('inputmode')).toBe('numeric');
    }
  });

  test('neither speaks of a sent code to a user who has an authenticator', async () => {
    const { site, page } = await open();
    const { secret } = await (await page.request.post('/auth/totp')).json();
    await page.request.post('/auth/totp/confirm', {
      data: { code: new TOTP({ secret }).generate({ timestamp: site.clock() }) },
    });
    for (const path of ['/login', '/']) {
      await page.context().clearCookies();
      await page.goto(path);
      if (path === '/') await begin(page, `() => fetch('/private')`);
      await typeLogin(page);
      await page.getByLabel('Verification code').waitFor();
      expect(await page.getByText('We have sent').count()).toBe(0);
    }
  });

  test('a logout after the session has ended speaks of the provider', async () => {
    const { site, page } = await open({ user: null, javaScriptEnabled: false });
    await page.goto('/account');
    await page.getByText('Continue with Company').click();
    await page.waitForURL('**/account');
    site.clock.advance(HOUR);
    await page.locator('header button').click();
    await shows(page, 'alert', 'perhaps not at Company');
  });

  test('the account page shows a password, copies and downloads codes, asks first, and tells local time', async () => {
    const { site } = await open();
    const page = await openPage({
      baseURL: site.url,
      timezoneId: 'Asia/Kolkata',
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    await logInAs(page, 'member');
    await page.goto('/account');
    const local = new Date(site.clock()).toLocaleTimeString('en', {
      timeStyle: 'short',
      timeZone: 'Asia/Kolkata',
    });
    expect(await page.locator('#devices time').first().textContent()).toContain(local.slice(0, -3));
    await page.locator('#password').getByText('Show').first().click();
    expect(await page.getByLabel('Current password').getAttribute('type')).toBe('text');

    await press(page, 'Set up');
    await page.getByLabel('Code from the app').fill(await codeOn(page, site));
    await press(page, 'Confirm');
    const codes = await page.textContent('#recovery-codes');
    await page.locator('[data-copy]:visible').click();
    await page.getByText('Copied').waitFor();
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(codes);
    const [file] = await Promise.all([
      page.waitForEvent('download'),
      page.getByText('Download').click(),
    ]);
    expect(readFileSync(await file.path(), 'utf8')).toBe(`${codes}\n`);
    await page.getByText('I have saved them').click();
    await press(page, 'Turn off');
    await press(page.getByRole('alertdialog'), 'Cancel');
    await page.getByText('from your authenticator app').waitFor();
    expect((await site.accounts.find(site.member.id)).secondFactor).toBe('totp');
  });
});
