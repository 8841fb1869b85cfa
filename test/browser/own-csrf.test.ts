import { csrfSync } from 'csrf-sync';
import csurf from 'csurf';
import express from 'express';
import { authRoutes, loginRedirect, requireAuth, sessionAuth } from 'express-gatehouse';
import lusca from 'lusca';
import { appWith, fakeClock, HOUR, PASSWORD, SECRET, verify } from '../support/app';
import {
  describeInBrowser,
  knowsItsUser,
  noticeOf,
  overlayOf,
  typeLogin,
} from '../support/browser';
import { listen } from '../support/servers';
import { asGlobal, begin, outcomeOf } from './site';

const CHECKS = {
  csurf: () => csurf(),
  // It sets the status on the response, and passes on a plain error.
  lusca: () => lusca.csrf(),
  'csrf-sync': () =>
    csrfSync({
      getTokenFromRequest: (req) => req.body?._csrf ?? req.query._csrf ?? req.get('x-csrf-token'),
    }).csrfSynchronisedProtection,
};
const AXIOS = asGlobal('axios', 'axios', 'axios');
const KY = asGlobal('ky', 'ky', 'ky');
const TEXT = '<textarea name="text">typed</textarea><button>Save</button></form>';
const FORM = (token) =>
  `<form method="post" action="/save"><input type="hidden" name="_csrf" value="${token}">${TEXT}`;
// Read once, as pages do.
const META = (token) =>
  `<meta name="csrf-token" content="${token}"><script>token = document.querySelector('meta').content</script>`;
const JSON_HEADERS = `'Content-Type': 'application/json'`;

describeInBrowser("an app's own CSRF token", (openPage) => {
  /** `place` is where the check stands: before our routes, before the guard, or after it. */
  async function expired(html, { check = 'csurf', place = 'before the guard', policy } = {}) {
    const [clock, protect, saved] = [fakeClock(), CHECKS[check](), []];
    const site = { saved, isBroken: false, expire: () => clock.advance(HOUR) };
    const at = (here) => (here === place ? protect : (req, res, next) => next());
    const app = appWith((app) => {
      app.use(express.json(), express.urlencoded({ extended: false }));
      app.use(loginRedirect(), sessionAuth({ secret: SECRET, clock }), at('before our routes'));
      app.use('/auth', authRoutes({ verify }));
      app.use(at('before the guard'));
      app.get('/login', (req, res) => res.send(FORM(req.csrfToken())));
      app.use(requireAuth(), at('after the guard'));
      app.get('/', (req, res) => {
        if (policy) res.set('Content-Security-Policy', policy);
        const text = `<!doctype html><script src="/auth/client.js"></script>${html(req.csrfToken(), res)}`;
        if (site.isBroken) res.sendStatus(500);
        else setTimeout(() => res.send(text), site.delay);
      });
      app.post('/save', (req, res) => res.send(`Saved ${saved.push(req.body?.text)}`));
    });
    const page = await openPage();
    const { url, close } = await listen(app);
    page.context().on('close', close);
    site.logInElsewhere = async () => {
      const form = place === 'before our routes' && (await page.request.get(`${url}/login`));
      const [, _csrf] = form ? /value="(.*?)"/.exec(await form.text()) : [];
      const data = { username: 'member', password: PASSWORD, _csrf };
      await page.request.post(`${url}/auth/credentials`, { data });
    };
    await site.logInElsewhere();
    await page.goto(url);
    await knowsItsUser(page);
    site.expire();
    return { page, site };
  }

  test('is renewed for two tabs that both wait, although the page is slow', async () => {
    const { page, site } = await expired(META, { check: 'lusca' });
    await site.logInElsewhere();
    const tabs = [page, await page.context().newPage()];
    // Chromium's cache would make two requests for one URL wait for each other.
    const { origin } = new URL(page.url());
    for (const [n, tab] of tabs.entries())
      await tab.goto(`${origin}/?tab=${n}`).then(() => knowsItsUser(tab));
    site.expire();
    site.delay = 300;
    const save = `() => fetch('/save', { method: 'POST', headers: { 'X-CSRF-Token': token } }).then((r) => r.status)`;
    for (const tab of tabs) await begin(tab, save).then(() => overlayOf(tab).waitFor());
    await typeLogin(overlayOf(page));

    expect(await Promise.all(tabs.map(outcomeOf))).toEqual([200, 200]);
    for (const tab of tabs) expect(await tab.evaluate(`(${save})()`)).toBe(200);
  });

  describe.each(Object.keys(CHECKS))('from %s', (check) => {
    describe.each(['before our routes', 'before the guard', 'after the guard'])('%s', (place) => {
      test('is renewed in a form', async () => {
        const { page, site } = await expired(FORM, { check, place });
        await page.click('button');
        await typeLogin(overlayOf(page));
        await page.getByText('Saved 1').waitFor();
        expect(site.saved).toEqual(['typed']);
      });

      test('is renewed in a header, for later calls and at the next expiry too', async () => {
        const { page, site } = await expired(META, { check, place });
        const save = `() => fetch('/save', { method: 'POST', headers: { 'X-CSRF-Token': token } }).then((r) => r.text())`;
        for (const count of [1, 3]) {
          await begin(page, save);
          await typeLogin(overlayOf(page));
          expect(await outcomeOf(page)).toBe(`Saved ${count}`);
          await begin(page, save);
          expect(await outcomeOf(page)).toBe(`Saved ${count + 1}`);
          site.expire();
        }
      });
    });
  });

  test.each([
    [
      'a JSON body',
      META,
      `fetch('/save', { method: 'POST', headers: { ${JSON_HEADERS} }, body: JSON.stringify({ _csrf: token, text: 'typed' }) })`,
    ],
    [
      'a form body',
      FORM,
      `fetch('/save', { method: 'POST', body: new URLSearchParams(new FormData(document.forms[0])) })`,
    ],
    ['a query', META, `axios.post('/save?_csrf=' + token, { text: 'typed' })`],
    [
      "axios's header",
      META,
      `axios.post('/save', { text: 'typed' }, { headers: { 'CSRF-Token': token } })`,
    ],
    [
      "ky's Request",
      META,
      `ky.post('/save', { json: { text: 'typed' }, headers: { 'CSRF-Token': token } })`,
    ],
    [
      'a cookie',
      (token, res) => (res.cookie('XSRF-TOKEN', token), ''),
      `axios.post('/save', { text: 'typed' })`,
    ],
    [
      'a script',
      (token) => `<script>window.settings = { token: '${token}' }</script>`,
      `axios.post('/save', { text: 'typed' }, { headers: { 'CSRF-Token': settings.token } })`,
    ],
  ])('is renewed in %s', async (_, html, call) => {
    const { page, site } = await expired((...args) => html(...args) + AXIOS + KY);
    await begin(page, `() => ${call}.then(({ status }) => status)`);
    await typeLogin(overlayOf(page));
    expect([await outcomeOf(page), site.saved]).toEqual([200, ['typed']]);
  });

  test('is renewed under a strict Content-Security-Policy', async () => {
    const policy =
      "default-src 'none'; script-src 'self'; connect-src 'self'; require-trusted-types-for 'script'";
    const { page, site } = await expired(FORM, { policy });
    await page.click('button');
    await typeLogin(overlayOf(page));
    await page.getByText('Saved 1').waitFor();
    expect(site.saved).toEqual(['typed']);
  });

  test('is renewed where the user has logged in again in another tab', async () => {
    const { page, site } = await expired(FORM);
    await site.logInElsewhere();
    await page.click('button');
    await page.getByText('Saved 1').waitFor();
    expect(site.saved).toEqual(['typed']);
  });

  test("is not put into another site's form", async () => {
    const foreign = FORM('their-own-token').replace('/save', 'https://other.example/');
    const { page } = await expired((token) => META(token) + foreign);
    await begin(
      page,
      `() => fetch('/save', { method: 'POST', headers: { 'CSRF-Token': token } }).then((r) => r.status)`,
    );
    await typeLogin(overlayOf(page));
    expect([await outcomeOf(page), await page.inputValue('[name=_csrf]')]).toEqual([
      200,
      'their-own-token',
    ]);
  });

  test('where none can be had, the form stays with its text, and can be sent later', async () => {
    const { page, site } = await expired(FORM);
    site.isBroken = true;
    await page.fill('textarea', 'my essay');
    await page.click('button');
    await typeLogin(overlayOf(page));
    await noticeOf(page).getByText('The form was not sent').waitFor();
    expect(await page.inputValue('textarea')).toBe('my essay');
    site.isBroken = false;
    await page.getByRole('button', { name: 'Save' }).click();
    await page.getByText('Saved 1').waitFor();
    expect(site.saved).toEqual(['my essay']);
  });

  test('a 403 on a live session reaches its caller', async () => {
    const { page, site } = await expired((token) => META(token) + AXIOS);
    await site.logInElsewhere();
    await begin(
      page,
      `async () => [(await fetch('/save', { method: 'POST' })).status, await axios.post('/save').catch((e) => e.status)]`,
    );
    expect([await outcomeOf(page), site.saved]).toEqual([[403, 403], []]);
  });
});
