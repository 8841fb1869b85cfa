import { requireAuth } from 'express-gatehouse';
import { PASSWORD } from '../support/app';
import {
  accessibilityViolations,
  describeInBrowser,
  noticeOf,
  overlayOf,
  typeLogin,
} from '../support/browser';
import { eventually } from '../support/servers';
import { asGlobal, begin, openSite, outcomeOf } from './site';

const SAVE = `<button id="save" onclick="fetch('/work', { method: 'POST' })">Save</button>`;
const focusedId = (page) => page.evaluate(() => document.activeElement.id);
const ours = (page) => page.locator('#gatehouse');

describeInBrowser('a page with its own life', (openPage) => {
  async function expired(options, profile) {
    const page = await openPage(profile);
    const site = await openSite(page, options);
    let refused = 0;
    page.on('response', (response) => (refused += response.status() === 999));
    site.expire();
    async function moreRefusals(count) {
      const wanted = refused + count;
      await eventually(() => expect(refused).toBeGreaterThanOrEqual(wanted));
    }
    return { page, site, moreRefusals, notice: noticeOf(page) };
  }
  const poll = (page, init = '{}') =>
    page.evaluate(`void setInterval(() => fetch('/work', ${init}), 60)`);

  test.each([
    ['a text area', '<textarea id="draft"></textarea>', '{}'],
    ['a text area, polled by POST', '<textarea id="draft"></textarea>', `{ method: 'POST' }`],
    ['an editor', '<div id="draft" contenteditable>.</div>', '{}'],
    [
      'a shadow root',
      '<div id="draft"><template shadowrootmode="open"><input style="width:100%"></template></div>',
      '{}',
    ],
    [
      'a frame',
      '<iframe id="draft" srcdoc="<body contenteditable style=height:99vh>"></iframe>',
      '{}',
    ],
  ])('a poll never takes the focus from %s', async (_, body, init) => {
    const { page, notice, moreRefusals } = await expired({ body });
    await page.click('#draft');
    await poll(page, init);
    await page.keyboard.type('The figures\nare attached.\nRegards\n', { delay: 25 });
    await moreRefusals(2);
    await notice.getByText('Your session has ended.').waitFor();
    expect([await focusedId(page), await ours(page).count()]).toEqual(['draft', 0]);
  });

  test('nor does a save that typing sets off, and the notice leads to the login and back', async () => {
    const body = `<textarea id="draft" aria-label="Draft" oninput="fetch('/work', { method: 'POST', body: value })"></textarea>`;
    const { page, site, notice } = await expired({ body });
    await page.click('#draft');
    await page.keyboard.type('a\nb');
    await notice.getByRole('button', { name: 'Log in' }).waitFor();
    expect(await accessibilityViolations(page)).toEqual([]);
    await notice.getByRole('button', { name: 'Log in' }).click();
    await typeLogin(overlayOf(page));
    await eventually(() =>
      expect(site.calls.map(({ body }) => body)).toEqual(['a', 'a\n', 'a\nb']),
    );
    expect([await focusedId(page), await notice.count()]).toEqual(['draft', 0]);
  });

  test.each([
    ['Enter in a form', '<form method="post" action="/work"><input id="draft"></form>', 'Enter'],
    [
      'a shortcut',
      `<textarea id="draft" onkeydown="event.key === 's' && fetch('/work', { method: 'PUT' })"></textarea>`,
      'Control+s',
    ],
  ])('%s is the user asking, so the overlay opens', async (_, body, key) => {
    const { page, site } = await expired({ body });
    await page.press('#draft', key);
    await typeLogin(overlayOf(page));
    await eventually(() => expect(site.calls).toHaveLength(1));
  });

  test('in redirect mode a poll does not take the page away from someone who types', async () => {
    const { page, site, notice } = await expired({ tag: 'data-mode="redirect"', body: '<input>' });
    await page.click('input');
    await poll(page);
    await notice.getByRole('button', { name: 'Log in' }).waitFor();
    expect(page.url()).toBe(`${site.url}/`);
    await notice.getByRole('button', { name: 'Log in' }).click();
    await page.waitForURL('**/login?*');
  });

  test.each([
    ['Escape', (page) => page.keyboard.press('Escape')],
    ['its button', (page) => overlayOf(page).getByRole('button', { name: 'Close' }).click()],
  ])('closing the overlay by %s sticks until the user sends something', async (_, close) => {
    const { page, site, moreRefusals } = await expired({ body: SAVE });
    await poll(page);
    await ours(page).waitFor();
    await close(page);
    await page.click('h1');
    await moreRefusals(5);
    expect(await ours(page).count()).toBe(0);
    await page.click('#save');
    await typeLogin(overlayOf(page));
    await eventually(() => expect(site.calls.map(({ method }) => method)).toContain('POST'));
  });

  test('whoever starts typing while the dialog loads keeps the focus', async () => {
    const { page, notice } = await expired({ body: `${SAVE}<input id="late">` });
    const loading = new Promise((resolve) => void page.route(/dialog=/, resolve));
    await page.click('#save');
    const route = await loading;
    await page.type('#late', 'more');
    await route.continue();
    await notice.getByRole('button', { name: 'Log in' }).waitFor();
    expect(await page.evaluate('document.activeElement.id')).toBe('late');
  });

  test('a dialog that cannot be loaded fails the call, and is tried again for the next', async () => {
    const { page, site } = await expired({ body: SAVE });
    await page.route(/dialog=/, (route) => route.abort(), { times: 1 });
    await begin(page, `() => fetch('/work', { method: 'POST' }).then(({ status }) => status)`);
    expect(await outcomeOf(page)).toBe(999);
    await page.click('#save');
    await typeLogin(overlayOf(page));
    await eventually(() => expect(site.calls).toHaveLength(1));
  });

  test('the dialog loads under a policy that allows scripts by nonce alone', async () => {
    const policy = "script-src 'nonce-abcdefgh'; require-trusted-types-for 'script'";
    const { page } = await expired({ policy, tag: 'nonce="abcdefgh"' });
    await page.evaluate(() => void fetch('/work').then(({ status }) => (window.outcome = status)));
    await typeLogin(overlayOf(page));
    await eventually(async () => expect(await outcomeOf(page)).toBe(200));
  });

  test.each(['htmx2', 'htmx4'])(
    "closing it does not let %s's poll leave the page",
    async (library) => {
      const body = '<div hx-get="/work" hx-trigger="every 300ms"></div>';
      const { page, notice } = await expired({ library, body });
      await overlayOf(page).press('Escape');
      await notice.getByRole('button', { name: 'Log in' }).click();
      await typeLogin(overlayOf(page));
      await page.waitForSelector('main #result');
    },
  );

  test.each([
    ['Purpose', 'prefetch'],
    ['X-Moz', 'prefetch'],
    ['HX-Preloaded', 'true'],
    ['Next-Router-Prefetch', '1'],
  ])('a call marked %s: %s just fails', async (name, value) => {
    const { page } = await expired({ library: 'axios' });
    const init = JSON.stringify({ headers: { [name]: value } });
    await begin(
      page,
      `async () => [(await fetch('/work', ${init})).status, await axios('/work', ${init}).catch((e) => e.status)]`,
    );
    expect([await outcomeOf(page), await ours(page).count()]).toEqual([[999, 999], 0]);
  });

  test('an unmarked preload waits quietly for the click that needs it', async () => {
    const body = `<a href="/next" onmouseover="window.next ??= new Promise((go) => setTimeout(go, 65)).then(() => fetch('/work'))"
      onclick="event.preventDefault(); window.outcome = next.then((r) => r.status)">Next</a>`;
    const { page, notice } = await expired({ body });
    await page.hover('a');
    await notice.getByText('ended').waitFor();
    expect(await ours(page).count()).toBe(0);
    await page.click('a');
    await typeLogin(overlayOf(page));
    expect(await outcomeOf(page)).toBe(200);
  });

  test('so does the preload of a link that is merely in view', async () => {
    const { page, notice } = await expired({ body: '<a href="/work">Next</a>' });
    await begin(page, `() => fetch('/work')`);
    await notice.getByText('ended').waitFor();
    expect(await ours(page).count()).toBe(0);
  });

  const CONTENT = `<textarea id="draft"></textarea>${SAVE}`;
  describe.each([
    [
      'a <dialog>',
      { body: `<dialog id="box">${CONTENT}</dialog><script>box.showModal()</script>` },
      'box.open',
    ],
    ...['{}', '{ clickOutsideDeactivates: true }'].map((options) => [
      `focus-trap with ${options}`,
      {
        body: `<div id="box">${CONTENT}</div>${asGlobal('createFocusTrap', '{ createFocusTrap }', 'focus-trap')}
          <script>trap = createFocusTrap('#box', ${options}).activate()</script>`,
      },
      'trap.active',
    ]),
    [
      "Bootstrap's modal",
      {
        library: 'bootstrap',
        body: `<link rel="stylesheet" href="/library/bootstrap/dist/css/bootstrap.css">
          <div id="box" class="modal" tabindex="-1"><div class="modal-dialog"><div class="modal-content">${CONTENT}</div></div></div>
          <script>new bootstrap.Modal(box).show()</script>`,
      },
      `box.classList.contains('show')`,
    ],
  ])('over %s', (_, options, isOpen) => {
    const stateOf = async (page) => [await page.evaluate(isOpen), await page.inputValue('#draft')];

    test('the overlay gets its keys and clicks, and the draft stays', async () => {
      const { page, site } = await expired(options);
      await page.fill('#draft', 'typed');
      await page.click('#save');
      await ours(page).press('Escape');
      await page.click('#save');
      await ours(page).getByLabel('Username').click();
      await page.keyboard.press('Tab');
      await page.keyboard.type(PASSWORD);
      await ours(page).getByRole('button', { name: 'Log in' }).click();
      await eventually(() => expect(site.calls).toHaveLength(1));
      expect(await stateOf(page)).toEqual([true, 'typed']);
    });

    test('the notice can be clicked', async () => {
      const { page, notice } = await expired(options);
      await page.fill('#draft', 'typed');
      await begin(page, `() => fetch('/work').then((r) => r.status)`);
      await notice.getByRole('button', { name: 'Log in' }).click();
      await typeLogin(ours(page));
      expect([await outcomeOf(page), ...(await stateOf(page))]).toEqual([200, true, 'typed']);
    });
  });

  describe('after the login', () => {
    function slowReads() {
      const seen = { order: [], mostAtOnce: 0 };
      let running = 0;
      const mount = (app) =>
        app.all('/slow', requireAuth(), (req, res) => {
          seen.order.push(`${req.method} ${req.query.n}`);
          seen.mostAtOnce = Math.max(seen.mostAtOnce, ++running);
          setTimeout(() => (running--, res.json({ n: req.query.n })), 80);
        });
      return { seen, mount };
    }
    async function replayed(count, call, options) {
      const { page, moreRefusals } = await expired(options);
      const refusals = moreRefusals(count);
      await begin(page, `() => Promise.all(Array.from({ length: ${count} }, (_, n) => ${call}))`);
      await refusals;
      await typeLogin(overlayOf(page));
      return outcomeOf(page);
    }

    test('writes go first and in order, and reads a few at a time', async () => {
      const { seen, mount } = slowReads();
      await replayed(
        20,
        `fetch('/slow?n=' + n, { method: n % 8 === 3 ? 'POST' : 'GET' }).then(() => 0)`,
        { mount },
      );
      expect(seen.order.slice(0, 3)).toEqual(['POST 3', 'POST 11', 'POST 19']);
      expect(seen.order).toHaveLength(20);
      expect(seen.mostAtOnce).toBeGreaterThan(1);
      expect(seen.mostAtOnce).toBeLessThanOrEqual(4);
    });

    test.each([
      ['fetch', undefined, `fetch('/slow?n=' + n % 2).then((r) => r.json())`],
      ['axios', 'axios', `axios('/slow?n=' + n % 2).then(({ data }) => data)`],
      ['jQuery', 'jquery', `Promise.resolve($.get('/slow?n=' + n % 2))`],
    ])(
      'identical reads by %s are sent once, and each caller gets the answer',
      async (_, library, call) => {
        const { seen, mount } = slowReads();
        const answers = await replayed(30, call, { mount, library });
        expect(answers).toEqual(answers.map((_, n) => ({ n: String(n % 2) })));
        expect(seen.order.sort()).toEqual(['GET 0', 'GET 1']);
      },
    );

    test('of more than 200 waiting reads, the oldest have had their failure', async () => {
      const statuses = await replayed(205, `fetch('/work?n=' + n).then((r) => r.status)`);
      expect(statuses.filter((status) => status === 200)).toHaveLength(200);
      expect(statuses.at(-1)).toBe(200);
    });
  });
});
