import csurf from 'csurf';
import express from 'express';
import { requireAuth } from 'express-gatehouse';
import { PASSWORD } from '../support/app';
import { OTHER_BROWSERS } from '../support/other-browsers';
import { describeWith, eventually } from '../support/servers';
import { asGlobal, serveSite } from './site';

const FORM = '<input name="a" value="typed"><button id="go">Go</button></form>';
const onClick = (call) =>
  `<button id="go">Go</button><script>go.onclick = () => Promise.resolve(${call}).then((value) => (window.outcome = value), (error) => (window.outcome = error.name))</script>`;
const post = (options) => `fetch('/work', { method: 'POST', ${options} }).then((r) => r.status)`;
const FILE = `(() => { const data = new FormData(); data.append('file', new File(['typed'], 'a.txt')); return data; })()`;
const xhr = (method, url, body) =>
  `new Promise((done) => { const xhr = new XMLHttpRequest(); xhr.onloadend = () => done(xhr.status); xhr.open('${method}', ${url}); xhr.send(${body}); })`;

// Firefox gives a new page the focus at a moment of its own. The script takes that for a user who
// comes back, and if the session has just expired, it opens the overlay before the test's click.
const NEVER_COMES_BACK = `<script nonce="abcdefgh">addEventListener('focus', (event) => event.target === window && event.stopImmediatePropagation(), true)</script>`;

for (const [name, program, launch] of OTHER_BROWSERS) {
  describeWith(program, name)(`in ${name}`, () => {
    let browser, site;
    beforeAll(async () => (browser = await launch()), 120_000);
    afterEach(async () => {
      await browser.goto('about:blank');
      await site.close();
    });
    afterAll(() => browser.close());

    const until = (expression, expected) =>
      eventually(async () => expect(await browser.run(expression)).toEqual(expected), 30_000).catch(
        async (error) => {
          const page = await browser.run('document.documentElement.innerText');
          throw new Error(`${error.message}\nPage: ${page}\nCalls: ${JSON.stringify(site.calls)}`);
        },
      );
    const OVERLAY_IS_OPEN = `!!document.querySelector('#gatehouse[open]')`;

    async function expired(options) {
      site = await serveSite({ ...options, head: NEVER_COMES_BACK });
      await browser.goto(`${site.url}/login`);
      const body = JSON.stringify(JSON.stringify({ username: 'member', password: PASSWORD }));
      const init = `{ method: 'POST', headers: { 'Content-Type': 'application/json' }, body: ${body} }`;
      expect(await browser.run(`fetch('/auth/credentials', ${init}).then((r) => r.status)`)).toBe(
        200,
      );
      await browser.goto(site.url);
      await until('sessionStorage.gatehouse', 'u1');
      await options.ready?.();
      site.expire();
    }
    async function logIn(username = 'member') {
      await until(OVERLAY_IS_OPEN, true);
      await browser.run(
        `void (document.querySelector('#gatehouse [name=username]').value = '${username}')`,
      );
      await browser.type('#gatehouse [name=password]', PASSWORD);
      await browser.click('#gatehouse [type=submit]');
    }
    async function clickAndLogIn(options) {
      await expired(options);
      await browser.click('#go');
      await logIn();
    }
    const SAVED_ONCE = [{ user: 'member', body: expect.stringContaining('typed') }];

    test.each([
      ['fetch with JSON', undefined, post(`body: JSON.stringify({ a: 'typed' })`)],
      ['fetch with a form', undefined, post(`body: new URLSearchParams({ a: 'typed' })`)],
      ['fetch with a file', undefined, post(`body: ${FILE}`)],
      [
        'fetch with a Request',
        undefined,
        `fetch(new Request('/work', { method: 'PUT', body: 'typed' })).then((r) => r.status)`,
      ],
      ['XMLHttpRequest', undefined, xhr('POST', `'/work'`, FILE)],
      ['jQuery', 'jquery', `$.post('/work', { a: 'typed' }).then((data, text, xhr) => xhr.status)`],
      ['axios', 'axios', `axios.post('/work', { a: 'typed' }).then(({ status }) => status)`],
    ])('%s is held and finished once', async (_, library, call) => {
      await clickAndLogIn({ library, body: onClick(call) });
      await until('window.outcome', 200);
      expect(site.calls).toMatchObject(SAVED_ONCE);
    });

    test.each([
      ['htmx2', `<form hx-post="/work">${FORM}`],
      ['htmx4', `<form hx-post="/work">${FORM}`],
      ['turbo', `<turbo-frame id="frame"><form method="post" action="/work">${FORM}</turbo-frame>`],
      [undefined, `<form method="post" action="/work">${FORM}`],
      [undefined, `<form method="post" action="/work" enctype="multipart/form-data">${FORM}`],
    ])('a form shows its real answer (%s, %#)', async (library, body) => {
      await clickAndLogIn({ library, body });
      await until(`!!document.querySelector('#result')`, true);
      expect(site.calls).toMatchObject(SAVED_ONCE);
    });

    test('writes are replayed in order, and then identical reads once', async () => {
      const call = `Promise.all([0, 1, 2, 3].flatMap((n) => [${xhr('GET', `'/work?n=r'`, '')}, fetch('/work?n=' + n, { method: 'POST' })])).then(() => 'done')`;
      await expired({ body: onClick(call) });
      await browser.click('#go');
      await until(
        `performance.getEntriesByType('resource').filter(({ name }) => name.includes('/work')).length >= 4`,
        true,
      );
      await logIn();
      await until('window.outcome', 'done');
      expect(site.calls.map(({ query }) => query.n).join('')).toBe('0123r');
    });

    test('an aborted write is never sent again', async () => {
      await expired({
        body: onClick(post('signal: (window.stopper = new AbortController()).signal')),
      });
      await browser.click('#go');
      await until(OVERLAY_IS_OPEN, true);
      await browser.run(`void (stopper.abort(), fetch('/work'))`);
      await logIn();
      await eventually(() => expect(site.calls).toMatchObject([{ method: 'GET' }]));
      await until('window.outcome', 'AbortError');
    });

    test('closing the overlay hands over the failure', async () => {
      await expired({ body: onClick(post('')) });
      await browser.click('#go');
      await until(OVERLAY_IS_OPEN, true);
      await browser.click('#gatehouse > button');
      await until('window.outcome', 999);
      expect(site.calls).toEqual([]);
    });

    test('another user gets a new page and no replay', async () => {
      await expired({ body: (req) => `<p id="who">${req.user?.userName}</p>${onClick(post(''))}` });
      await browser.click('#go');
      await logIn('admin');
      await until('who.textContent', 'admin');
      expect(site.calls).toEqual([]);
    });

    test('a poll leaves a field its focus, and the notice leads to the login', async () => {
      await expired({ body: '<textarea id="draft"></textarea>' });
      await browser.click('#draft');
      await browser.run(`void setInterval(() => fetch('/work'), 100)`);
      await browser.type('#draft', 'The figures\nare attached.');
      await until(`!!document.querySelector('#gatehouse-notice button')`, true);
      expect(await browser.run('[document.activeElement.id, draft.value]')).toEqual([
        'draft',
        'The figures\nare attached.',
      ]);
      await browser.click('#gatehouse-notice button');
      await logIn();
      await eventually(() => expect(site.calls).not.toEqual([]));
    });

    test('the overlay works over a focus trap', async () => {
      const trap = `${asGlobal('createFocusTrap', '{ createFocusTrap }', 'focus-trap')}<script>trap = createFocusTrap('#box').activate()</script>`;
      await clickAndLogIn({ body: `<div id="box">${onClick(post(''))}</div>${trap}` });
      await until('window.outcome', 200);
      expect(await browser.run('trap.active')).toBe(true);
    });

    test('the dialog loads under a policy that allows scripts by nonce alone', async () => {
      const nonce = 'nonce="abcdefgh"';
      const body = onClick(post('')).replace('<script', `<script ${nonce}`);
      await clickAndLogIn({ policy: "script-src 'nonce-abcdefgh'", tag: nonce, body });
      await until('window.outcome', 200);
    });

    test("the app's CSRF token is renewed", async () => {
      const mount = (app) => app.use(express.urlencoded({ extended: false }), csurf());
      const body = (req) =>
        `<form method="post" action="/work"><input type="hidden" name="_csrf" value="${req.csrfToken()}">${FORM}`;
      await clickAndLogIn({ mount, body });
      await until(`!!document.querySelector('#result')`, true);
      expect(site.calls).toMatchObject([{ body: { a: 'typed' } }]);
    });

    test('an EventSource goes on', async () => {
      const streams = [];
      const mount = (app) =>
        app.get('/events', requireAuth(), (req, res) =>
          res.type('text/event-stream').write(`retry: 50\ndata: ${streams.push(res)}\n\n`),
        );
      const body = `<script>new EventSource('/events').onmessage = ({ data }) => (window.outcome = data)</script>`;
      await expired({ mount, body, ready: () => until('window.outcome', '1') });
      streams[0].end();
      await logIn();
      await until('window.outcome', '2');
      expect(streams).toHaveLength(2);
    });
  });
}
