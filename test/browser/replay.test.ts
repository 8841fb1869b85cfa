import { jwtBearer, tokenIssuer } from 'express-gatehouse';
import { JWT, MINUTE, PASSWORD } from '../support/app';
import { describeInBrowser, overlayOf, typeLogin } from '../support/browser';
import { eventually } from '../support/servers';
import { begin, openSite, outcomeOf } from './site';

const XHR = `(method, url, body, prepare) => new Promise((resolve) => {
  const xhr = (window.xhr = new XMLHttpRequest());
  const events = [];
  xhr.onreadystatechange = () => events.push(xhr.readyState + ':' + xhr.status);
  for (const type of ['loadstart', 'load', 'abort', 'timeout', 'error']) xhr.addEventListener(type, () => events.push(type));
  xhr.onloadend = () => resolve([...new Set(events)].join(' ') + ' x' + events.filter((event) => event.startsWith('4')).length);
  xhr.open(method, url);
  prepare?.(xhr);
  xhr.send(body);
})`;
const FORM_DATA = `(() => { const data = new FormData(); data.append('file', new File(['typed'], 'a.txt')); return data; })()`;
const post = (options) =>
  `() => fetch('/work', { method: 'POST', ${options} }).then((response) => response.status)`;
const HTMX =
  '<form hx-post="/work" hx-target="#out"><input name="a" value="typed"><button id="go">Go</button></form><div id="out"></div>';
const TURBO =
  '<turbo-frame id="frame"><form method="post" action="/work"><input name="a" value="typed"><button id="go">Go</button></form></turbo-frame>';
const TURBO_LINK =
  '<turbo-frame id="frame"><a id="go" href="/work" data-turbo-prefetch="false">Go</a></turbo-frame>';

describeInBrowser('a call that meets an expired session', (openPage) => {
  async function expired(options) {
    const page = await openPage();
    const site = await openSite(page, options);
    site.expire();
    return { page, site, overlay: overlayOf(page) };
  }

  test.each([
    ['fetch with JSON', undefined, post(`body: JSON.stringify({ a: 'typed' })`), 200],
    ['fetch with a form', undefined, post(`body: new URLSearchParams({ a: 'typed' })`), 200],
    ['fetch with FormData', undefined, post(`body: ${FORM_DATA}`), 200],
    [
      'fetch with a Request',
      undefined,
      `() => fetch(new Request('/work', { method: 'PUT', body: 'typed' })).then((r) => r.status)`,
      200,
    ],
    [
      'XMLHttpRequest',
      undefined,
      `() => (${XHR})('POST', '/work', ${FORM_DATA})`,
      '1:0 loadstart 2:200 3:200 4:200 load x1',
    ],
    [
      'jQuery',
      'jquery',
      `() => $.post('/work', { a: 'typed' }).then((data, text, xhr) => xhr.status)`,
      200,
    ],
    [
      'axios',
      'axios',
      `() => axios.post('/work', { a: 'typed' }).then(({ status }) => status)`,
      200,
    ],
  ])('is held and finished once: %s', async (_, library, call, outcome) => {
    const { page, site, overlay } = await expired({ library });
    await begin(page, call);
    await typeLogin(overlay);
    expect(await outcomeOf(page)).toBe(outcome);
    expect(site.calls).toMatchObject([{ user: 'member', body: expect.stringContaining('typed') }]);
    expect(await overlay.count()).toBe(0);
  });

  test.each([
    ['htmx2', HTMX],
    ['htmx4', HTMX],
    ['turbo', TURBO],
  ])('%s swaps in the real fragment', async (library, body) => {
    const { page, site, overlay } = await expired({ library, body });
    await page.click('#go');
    await typeLogin(overlay);
    await page.waitForSelector('main #result');
    expect(site.calls).toMatchObject([{ body: 'a=typed' }]);
  });

  test("an XMLHttpRequest's headers apply to the replay", async () => {
    const { page, site, overlay } = await expired();
    await begin(
      page,
      `() => (${XHR})('GET', '/work', null, (xhr) => xhr.setRequestHeader('X-Extra', 'kept'))`,
    );
    await typeLogin(overlay);
    await outcomeOf(page);
    expect(site.calls).toMatchObject([{ extra: 'kept' }]);
  });

  test("an XMLHttpRequest's timeout applies to the replay", async () => {
    const { page, overlay } = await expired();
    await begin(page, `() => (${XHR})('GET', '/never')`);
    await overlay.waitFor();
    // Only now, so that it cannot run out on a slow first answer.
    await page.evaluate('xhr.timeout = 100');
    await typeLogin(overlay);
    expect(await outcomeOf(page)).toBe('1:0 loadstart 4:0 timeout x1');
  });

  test("the time spent logging in does not count against an XMLHttpRequest's timeout", async () => {
    const { page, overlay } = await expired();
    await begin(page, `() => (${XHR})('GET', '/work', null, (xhr) => (xhr.timeout = 3000))`);
    await overlay.waitFor();
    await page.waitForTimeout(3100);
    await typeLogin(overlay);
    expect(await outcomeOf(page)).toMatch('4:200 load');
  });

  test.each([
    ['fetch', undefined, post('signal: AbortSignal.timeout(1500)'), 'TimeoutError'],
    [
      'axios',
      'axios',
      `() => axios.post('/work', {}, { timeout: 1500 }).catch(({ code }) => code)`,
      'ECONNABORTED',
    ],
    [
      'jQuery',
      'jquery',
      `() => $.post({ url: '/work', timeout: 1500 }).then(null, (xhr, text) => text)`,
      'timeout',
    ],
  ])(
    "one whose caller's own timer runs out fails as usual and is never sent again: %s",
    async (_, library, call, outcome) => {
      const { page, site, overlay } = await expired({ library });
      await begin(page, call);
      expect(await outcomeOf(page)).toBe(outcome);
      await begin(page, `() => fetch('/work').then(() => 0)`);
      await typeLogin(overlay);
      await outcomeOf(page);
      expect(site.calls).toMatchObject([{ method: 'GET' }]);
    },
  );

  test.each([
    [
      'fetch',
      post('signal: (window.stopper = new AbortController()).signal'),
      'stopper.abort()',
      'AbortError',
    ],
    [
      'XMLHttpRequest',
      `() => (${XHR})('POST', '/work')`,
      'xhr.abort()',
      expect.stringMatching(/^1:0 loadstart .*abort/),
    ],
    [
      'jQuery',
      `() => (window.call = $.post('/work')).then(null, (xhr, text) => text)`,
      'void call.abort()',
      'abort',
    ],
  ])(
    'one that is aborted while it waits is never sent again: %s',
    async (_, call, abort, outcome) => {
      const { page, site, overlay } = await expired({ library: 'jquery' });
      await begin(page, call);
      await overlay.waitFor();
      await page.evaluate(abort);
      expect(await outcomeOf(page)).toEqual(outcome);
      await begin(page, `() => fetch('/work?last').then(() => 0)`);
      await typeLogin(overlay);
      await outcomeOf(page);
      expect(site.calls).toMatchObject([{ method: 'GET' }]);
    },
  );

  test('ten calls open one overlay and are replayed once each, in order', async () => {
    const { page, site, overlay } = await expired();
    let refused = 0;
    page.on('response', (response) => (refused += response.status() === 999));
    await begin(
      page,
      `() => Promise.all(Array.from({ length: 10 }, (_, n) =>
      n % 2 ? fetch('/work?n=' + n, { method: 'POST' }) : (${XHR})('POST', '/work?n=' + n))).then(() => 0)`,
    );
    await eventually(() => expect(refused).toBe(10));
    await overlay.waitFor();
    expect(await overlay.count()).toBe(1);
    await typeLogin(overlay);
    await outcomeOf(page);
    expect(site.calls.map(({ query }) => query.n).join('')).toBe('0123456789');
  });

  test("behind the app's own guard a read is replayed, and a write gets its failure", async () => {
    const { page, site, overlay } = await expired();
    await begin(
      page,
      `() => Promise.all(['GET', 'POST'].map((method) => fetch('/own-guard', { method }).then((r) => r.status)))`,
    );
    await typeLogin(overlay);
    expect(await outcomeOf(page)).toEqual([200, 999]);
    expect(site.calls).toMatchObject([{ method: 'GET' }]);
  });

  test.each(['', 'data-user="u1"'])(
    'if another user signs in, the page reloads and nothing is replayed (%s)',
    async (tag) => {
      const { page, site, overlay } = await expired({ tag });
      await begin(page, post(''));
      await Promise.all([page.waitForEvent('load'), typeLogin(overlay, 'admin')]);
      expect(site.calls).toEqual([]);
    },
  );

  test.each([
    [
      'was shown again after its session had ended',
      'member',
      (page, site) => (site.expire(), page.reload()),
    ],
    [
      'logged in by its own call',
      null,
      (page) =>
        page.evaluate(
          (password) => void gatehouse.createClient().login({ username: 'member', password }),
          PASSWORD,
        ),
    ],
  ])("a page that %s is still that user's", async (_, user, prepare) => {
    const page = await openPage();
    const site = await openSite(page, { user });
    await Promise.all([page.waitForResponse(`${site.url}/auth`), prepare(page, site)]);
    site.expire();
    await begin(page, post(''));
    await Promise.all([page.waitForEvent('load'), typeLogin(overlayOf(page), 'admin')]);
    expect(site.calls).toEqual([]);
  });

  test("a form that the page's own late listener stops is not sent", async () => {
    const page = await openPage();
    const body = `<form method="post" action="/work"><input name="n" value="0"><button>Go</button></form><script>addEventListener('submit', (event) => ++event.target.n.value < 2 && event.preventDefault())</script>`;
    const site = await openSite(page, { body });
    await page.click('button');
    await page.click('button');
    await page.waitForURL('**/work');
    expect(site.calls).toMatchObject([{ body: 'n=2' }]);
  });

  test("our client's token call falls back to the overlay once its refresh is refused", async () => {
    const page = await openPage();
    const tokens = tokenIssuer(JWT);
    const site = await openSite(page, {
      user: null,
      routes: { tokens },
      before: (app) => app.use(jwtBearer({ tokens, optional: true })),
    });
    await page.evaluate(
      (password) => (window.api = gatehouse.createClient()).login({ username: 'member', password }),
      PASSWORD,
    );
    await tokens.revokeAll('u1');
    await begin(page, `() => api.post('/work')`);
    await typeLogin(overlayOf(page));
    expect([await outcomeOf(page), site.calls.length]).toEqual([
      expect.stringContaining('done'),
      1,
    ]);
  });

  test('redirect mode does not loop on the login page', async () => {
    const { page } = await expired({ tag: 'data-mode="redirect"' });
    await begin(
      page,
      `() => (history.replaceState(null, '', '/login'), fetch('/work').then((r) => r.status))`,
    );
    expect(await outcomeOf(page)).toBe(999);
  });

  test("an anonymous visitor's call is finished for whoever signs in", async () => {
    const { page, overlay } = await expired({ user: null });
    await begin(page, post(''));
    await typeLogin(overlay, 'admin');
    expect(await outcomeOf(page)).toBe(200);
  });

  test('closing the overlay hands each caller its original failure', async () => {
    const { page, overlay } = await expired({ body: '<button id="go">Go</button>' });
    await begin(
      page,
      `() => fetch('/work').then(async (r) => [r.status, (await r.json()).responseStatus.errorCode])`,
    );
    await overlay.getByRole('button', { name: 'Close' }).click();
    expect(await outcomeOf(page)).toEqual([999, 'Unauthorized']);
    await begin(
      page,
      `() => new Promise((done) => (go.onclick = () => done((${XHR})('GET', '/work'))))`,
    );
    await page.click('#go');
    await overlay.press('Escape');
    expect(await outcomeOf(page)).toBe('1:0 loadstart 4:999 load x1');
  });

  test('signing in in another tab resumes this one', async () => {
    const { page, site, overlay } = await expired();
    await begin(page, post(''));
    await overlay.waitFor();
    const other = await page.context().newPage();
    await other.goto(site.url);
    await other.evaluate((password) => gatehouse.login({ username: 'member', password }), PASSWORD);
    expect(await outcomeOf(page)).toBe(200);
    expect(await overlay.count()).toBe(0);
  });

  test('a forced fresh login is not satisfied by the old session', async () => {
    const page = await openPage();
    (await openSite(page)).clock.advance(6 * MINUTE);
    await begin(page, `() => fetch('/recent', { method: 'POST' }).then((r) => r.status)`);
    await overlayOf(page).waitFor();
    await page.evaluate(() => dispatchEvent(new Event('focus')));
    await typeLogin(overlayOf(page));
    expect(await outcomeOf(page)).toBe(200);
  });

  test('calls to other origins are never touched', async () => {
    const { page, site } = await expired();
    const url = `http://localhost:${site.port}/foreign`;
    await begin(
      page,
      `async () => [(await fetch('${url}')).status, await (${XHR})('GET', '${url}')]`,
    );
    expect(await outcomeOf(page)).toEqual([401, '1:0 loadstart 2:401 3:401 4:401 load x1']);
  });

  test.each([true, false])(
    'an ordinary form arrives with what was typed (expired: %p)',
    async (isExpired) => {
      const page = await openPage();
      const body = `<form method="post" action="/work" enctype="multipart/form-data" onsubmit="this.action.value += '!'">
      <input name="action"><input type="file" name="file"><button id="go" name="button" value="pressed">Go</button></form>`;
      const site = await openSite(page, { body });
      if (isExpired) site.expire();
      await page.fill('[name=action]', 'typed');
      await page.setInputFiles('[type=file]', {
        name: 'a.txt',
        mimeType: 'text/plain',
        buffer: Buffer.from('attached'),
      });
      await page.click('#go');
      if (isExpired) await typeLogin(overlayOf(page));
      await page.waitForURL('**/work');
      expect(site.calls).toMatchObject([
        { body: expect.stringMatching(/typed!\r.*attached.*pressed/s) },
      ]);
    },
  );

  test('an ordinary form that finds another user signed in reloads the page and is not sent', async () => {
    const page = await openPage();
    const site = await openSite(page, {
      body: '<form method="post" action="/work"><button>Go</button></form>',
    });
    await page.request.post(`${site.url}/auth/credentials`, {
      data: { username: 'admin', password: PASSWORD },
    });
    await Promise.all([page.waitForEvent('load'), page.click('button')]);
    expect([page.url(), site.calls]).toEqual([`${site.url}/`, []]);
  });

  test('a write is not replayed where the page could not find out whose it is', async () => {
    const page = await openPage();
    const site = await openSite(page, {
      user: null,
      before: (app) => app.get('/auth', (req, res) => res.sendStatus(503)),
    });
    await begin(page, post(''));
    await typeLogin(overlayOf(page));
    expect([await outcomeOf(page), site.calls]).toEqual([999, []]);
  });

  test('data-mode="redirect" sends the whole page to the login URL', async () => {
    const { page, site } = await expired({ tag: 'data-mode="redirect"' });
    await page.evaluate(`history.replaceState(null, '', '/?tab=2#row'); void fetch('/work')`);
    await page.waitForURL('**/login*');
    expect(page.url()).toBe(`${site.url}/login?returnUrl=%2F%3Ftab%3D2%23row`);
  });

  describe('with no client script', () => {
    test("jQuery's statusCode handler runs", async () => {
      const { page } = await expired({ tag: false, library: 'jquery' });
      await begin(
        page,
        `() => new Promise((done) => $.ajax('/work', { statusCode: { 999: (xhr) => done(xhr.getResponseHeader('X-Login-Url')) } }))`,
      );
      expect(await outcomeOf(page)).toBe('/login?returnUrl=%2F');
    });

    test.each([
      ['htmx2', HTMX],
      ['htmx4', HTMX],
      ['turbo', TURBO],
      ['turbo', TURBO_LINK],
      ['turbo', '<a id="go" href="/work">Go</a>'],
      ['turbo', '<form method="post" action="/work"><button id="go">Go</button></form>'],
    ])('%s ends on the login page (%#)', async (library, body) => {
      const { page } = await expired({ tag: false, library, body });
      await page.click('#go');
      await page.waitForURL('**/login?*');
      expect(await page.locator('main > #login-page').count()).toBe(1);
    });
  });
});
