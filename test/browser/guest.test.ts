import cors from 'cors';
import express from 'express';
import { errorHandler, gatehouse, requireAuth } from 'express-gatehouse';
import { PASSWORD, SECRET, verify } from '../support/app';
import { describeInBrowser, overlayOf, typeLogin } from '../support/browser';
import { eventually, listen } from '../support/servers';
import { asGlobal, begin, openSite, outcomeOf } from './site';

describeInBrowser('a wrapper that was installed before the script', (openPage) => {
  const head = `<script>
    const inner = fetch;
    given = [];
    window.fetch = Object.assign(function (url, init = {}) {
      given.push([...arguments]);
      return inner(url, { ...init, headers: { ...init.headers, 'X-Extra': 'app' } });
    }, { polyfill: true });
    const { send } = XMLHttpRequest.prototype;
    XMLHttpRequest.prototype.send = function (body) {
      this.setRequestHeader('X-Extra', 'app');
      send.call(this, body);
    };
  </script>`;

  test("gets the caller's very arguments", async () => {
    const page = await openPage();
    await openSite(page, { head });
    await begin(
      page,
      `async () => {
        const calls = [['/work'], ['/work', { method: 'POST', body: new FormData() }], [new URL('/work', location)],
          [new Request('/work', { method: 'PUT', body: 'x' })]];
        given = [];
        for (const args of calls) await fetch(...args);
        return [fetch.polyfill, ...calls.map((args, n) => given[n].length === args.length && args.every((arg, i) => arg === given[n][i]))];
      }`,
    );
    expect(await outcomeOf(page)).toEqual([true, true, true, true, true]);
  });

  test.each([
    `fetch('/work', { method: 'POST', headers: { 'Content-Type': 'text/plain' }, body: new Blob(['typed']) })`,
    `axios.post('/work', 'typed')`,
  ])('adds its header once to the replay of %s', async (call) => {
    const page = await openPage();
    const site = await openSite(page, { head, library: 'axios' });
    site.expire();
    await begin(page, `() => ${call}.then(() => 0)`);
    await typeLogin(overlayOf(page));
    await outcomeOf(page);
    expect(site.calls).toMatchObject([{ extra: 'app', body: 'typed' }]);
  });
});

// Chromium keeps a request open until its body is read, and an app's own tests wait for that.
describeInBrowser('a page for a visitor who is signed out', (openPage) => {
  test.each([
    ['the script', ''],
    ['me()', '<script>gatehouse.createClient().me()</script>'],
  ])('has an idle network after %s has asked who it is', async (_, body) => {
    const page = await openPage();
    await openSite(page, { user: null, body });
    await expect(page.waitForLoadState('networkidle')).resolves.toBeUndefined();
  });
});

describeInBrowser(
  'Back after a logout',
  (openPage) => {
    const PAGE = `<p>private</p><form method="post" action="/auth/logout"><input type="hidden" name="returnUrl" value="/login"><button>Log out</button></form>`;

    test.each([
      ['a guarded page without the script', '', {}],
      [
        'a page that the app lets be cached',
        '<script src="/auth/client.js"></script>',
        { 'Cache-Control': 'private, no-cache' },
      ],
      [
        'one that cannot be kept alive',
        '<script src="/auth/client.js"></script><script>navigator.locks.request("a", () => new Promise(() => {}))</script>',
        { 'Cache-Control': 'private' },
      ],
    ])('does not show %s', async (_, script, headers) => {
      const page = await openPage();
      const mount = (app) =>
        app.get('/mine', requireAuth(), (req, res) => res.set(headers).send(script + PAGE));
      const site = await openSite(page, { mount });
      const asked = [];
      site.server.prependListener('request', (req) => asked.push(req.url));
      await Promise.all([
        script && page.waitForResponse(`${site.url}/auth`),
        page.goto(`${site.url}/mine`),
      ]);
      await page.click('button');
      await page.waitForURL('**/login');
      await page.evaluate('history.back()');
      await eventually(() => expect(asked).toContain('/login?returnUrl=%2Fmine'));
      await page.waitForURL('**/login?returnUrl=%2Fmine');
    });
  },
  { keepsPages: true },
);

describeInBrowser('a front end on another origin', (openPage) => {
  async function open(html, { options, allows } = {}) {
    const asked = [];
    const front = await listen(
      express().use(
        (req, res) => (asked.push(req.path), res.send(`<!doctype html>${html(api.url)}`)),
      ),
    );
    const auth = gatehouse({ secret: SECRET, verify, trustedOrigins: front.url, ...options });
    const api = await listen(
      express()
        .use(
          cors(allows ?? { origin: front.url, credentials: true, exposedHeaders: 'X-Total' }),
          // As helmet does.
          (req, res, next) => (res.set('Cross-Origin-Resource-Policy', 'same-origin'), next()),
          auth,
        )
        .get('/open', (req, res) => res.json('open'))
        .post('/save', requireAuth(), (req, res) => res.set('X-Total', '1').json(req.user.userName))
        .use(errorHandler()),
    );
    const page = await openPage();
    page.context().on('close', () => Promise.all([front.close(), api.close()]));
    await page.goto(front.url);
    return { page, api, asked };
  }
  const AXIOS = asGlobal('axios', 'axios', 'axios');
  const CLIENT = asGlobal('client', '* as client', 'express-gatehouse/client');
  const tag = (url) => `<script src="${url}/auth/client.js"></script>${AXIOS}`;

  describe.each([999, 401])('with status %i', (status) => {
    test.each([
      `fetch(api + '/save', { method: 'POST', credentials: 'include' }).then((r) => r.headers.get('x-total') && r.json())`,
      `axios.post(api + '/save', {}, { withCredentials: true }).then(({ data }) => data)`,
      `gatehouse.createClient().post('/save')`,
    ])('%s is held and finished', async (call) => {
      const { page, api, asked } = await open(tag, { options: { status } });
      const refusal = page.waitForResponse(
        (r) => r.url().endsWith('/save') && r.request().method() === 'POST',
      );
      await begin(page, `() => { const api = '${api.url}'; return ${call}; }`);
      await typeLogin(overlayOf(page));
      expect([(await refusal).status(), await outcomeOf(page)]).toEqual([status, 'member']);
      expect(asked.filter((path) => path.startsWith('/auth'))).toEqual([]);
    });
  });

  test('a bundled copy works too', async () => {
    const { page, api } = await open(() => CLIENT);
    await begin(
      page,
      `() => (client.install({ authPath: '${api.url}/auth' }), client.createClient({ baseUrl: '${api.url}' }).post('/save'))`,
    );
    await typeLogin(overlayOf(page));
    expect(await outcomeOf(page)).toBe('member');
  });

  test('createClient alone keeps its session', async () => {
    const { page, api } = await open(() => CLIENT);
    await begin(
      page,
      `async () => {
        const api = client.createClient({ baseUrl: '${api.url}' });
        await api.login({ username: 'member', password: '${PASSWORD}' });
        return api.post('/save');
      }`,
    );
    expect(await outcomeOf(page)).toBe('member');
  });

  test('createClient leaves no request open', async () => {
    const { page } = await open(
      (url) => `${CLIENT}<script>client.createClient({ baseUrl: '${url}' }).get('/open')</script>`,
    );
    await expect(page.waitForLoadState('networkidle')).resolves.toBeUndefined();
  });

  test('createClient still reaches an API that allows every origin, and so no cookies', async () => {
    const { page, api } = await open(() => CLIENT, { allows: {} });
    await begin(page, `() => client.createClient({ baseUrl: '${api.url}' }).get('/open')`);
    expect(await outcomeOf(page)).toBe('open');
  });
});
