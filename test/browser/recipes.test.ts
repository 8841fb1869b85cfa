import express from 'express';
import { requireAuth } from 'express-gatehouse';
import { build } from 'esbuild';
import { blocksOf, filesOf, project, recipe, startServer } from '../docs/recipes/project';
import { PASSWORD } from '../support/app';
import { describeInBrowser, knowsItsUser, overlayOf, typeLogin } from '../support/browser';
import { listen } from '../support/servers';
import { begin, openSite, outcomeOf } from './site';

const cleanups = [];
afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));

async function start(files) {
  const { url, stop } = await startServer(project(files));
  cleanups.push(stop);
  return url;
}

async function greeting(page) {
  await page.locator('output:not(:empty)').waitFor();
  return page.textContent('output');
}

describeInBrowser("the manual's code", (openPage) => {
  async function visit(url) {
    const page = await openPage();
    await page.goto(url);
    return page;
  }

  test('finishes a call after the login', async () => {
    const page = await visit(await start(filesOf('overlay.md')));
    await page.getByText('Greet me').click();
    await typeLogin(overlayOf(page), 'demo');
    expect(await greeting(page)).toBe('Hello, demo');
  });

  test('finishes a call from a front end on another origin', async () => {
    const files = filesOf('front-ends.md');
    const front = await listen(
      express().get('/', (req, res) =>
        res.send(files['index.html'].replaceAll('http://localhost:3000', api)),
      ),
    );
    cleanups.push(front.close);
    const server = files['server.js'].replace('http://localhost:5173', front.url);
    const api = await start({ ...files, 'server.js': server });
    const page = await visit(front.url);
    await page.getByText('Greet me').click();
    await typeLogin(overlayOf(page), 'demo');
    expect(await greeting(page)).toBe('Hello, demo');
  });

  test('makes a login key, shows it once, logs in with it, and removes it', async () => {
    const server = `import express from 'express';
      import { errorHandler, gatehouse } from 'express-gatehouse';
      import { openAccounts } from 'express-gatehouse/accounts';
      import { loginKey } from './login-key.js';
      const { SESSION_SECRET: secret, DEMO_PASSWORD: password } = process.env;
      const notices = [];
      const accounts = await openAccounts({ database: ':memory:', notify: ({ text }) => notices.push(text) });
      await accounts.create({ userName: 'demo', email: 'demo@example.com', password });
      const auth = gatehouse({ secret, accounts, pages: true, features: [loginKey] });
      express().use(auth).get('/notices', (req, res) => res.json(notices)).use(errorHandler()).listen(3000);`;
    const url = await start({ ...filesOf('features.md', 'With accounts'), 'server.js': server });
    const page = await visit(`${url}/account`);
    await page.getByLabel(/^Username/).fill('demo');
    await page.getByLabel('Password', { exact: true }).fill(PASSWORD);
    await page.keyboard.press('Enter');
    await page.getByRole('button', { name: 'Make a key' }).dblclick();
    const key = await page.locator('#keys > p').textContent();
    await page.goto(`${url}/account`);
    expect(await page.textContent('#keys')).not.toContain(key);
    expect(await page.getByRole('button', { name: /^Remove key/ }).count()).toBe(1);
    expect(await (await page.request.get(`${url}/notices`)).json()).toEqual([
      expect.stringContaining('Your account has a new login key.'),
    ]);

    async function useKey() {
      await page.context().clearCookies();
      await page.goto(`${url}/account`);
      await page.getByLabel('Login key').fill(` ${key} `);
      await page.keyboard.press('Enter');
    }
    await useKey();
    const remove = page.getByRole('button', { name: 'Remove key 1' });
    await remove.click();
    await remove.waitFor({ state: 'detached' });
    await useKey();
    await page.getByText('That key is not known.').waitFor();
  });

  test('logs in by a code, on the page and in the overlay, and refuses a disabled account', async () => {
    const server = `import express from 'express';
      import { errorHandler, gatehouse, requireAuth } from 'express-gatehouse';
      import { openAccounts } from 'express-gatehouse/accounts';
      import { pinLogin } from './pin-login.js';
      const accounts = await openAccounts({ database: ':memory:' });
      const { id } = await accounts.create({ userName: 'demo', email: 'demo@example.com' });
      const sent = [];
      const features = [pinLogin({ findUser: accounts.findByName, sendCode: (_, code) => sent.push(code) })];
      express()
        .use(gatehouse({ secret: process.env.SESSION_SECRET, accounts, pages: true, features }))
        .get('/', (req, res) => res.send('<!doctype html><script src="/auth/client.js"></script>'))
        .get('/sent', (req, res) => res.send(sent.at(-1)))
        .post('/disable', (req, res) => accounts.disable(id).then(() => res.end()))
        .get('/me', requireAuth(), (req, res) => res.json(req.user.userName))
        .use(errorHandler())
        .listen(3000);`;
    const files = filesOf('features.md', 'A login in two steps');
    const url = await start({ ...files, 'server.js': server });
    const page = await visit(`${url}/me`);
    const sentCode = async () => (await page.request.get(`${url}/sent`)).text();
    async function enter(scope, name, value) {
      await scope.locator(`[name=${name}]`).fill(value);
      await page.keyboard.press('Enter');
    }

    await enter(page, 'who', ' Demo');
    for (const wrong of ['1', '2']) {
      await page.getByText('Enter your code').waitFor();
      await Promise.all([page.waitForEvent('load'), enter(page, 'code', wrong)]);
      await page.getByText('That code is wrong.').waitFor();
    }
    await page.reload();
    const secondTab = await page.context().newPage();
    await secondTab.goto(page.url());
    for (const tab of [page, secondTab]) {
      await tab.fill('[name=code]', await sentCode());
      await tab.press('[name=code]', 'Enter');
      await tab.waitForURL('**/me');
    }
    await secondTab.close();

    await page.context().clearCookies();
    await page.goto(url);
    await begin(page, `() => fetch('/me').then((response) => response.json())`);
    await overlayOf(page).getByRole('button', { name: 'Get a code' }).click();
    await enter(overlayOf(page), 'who', 'demo');
    await overlayOf(page).getByText('Enter your code').waitFor();
    await enter(overlayOf(page), 'code', '3');
    await overlayOf(page).getByText('That code is wrong.').waitFor();
    expect(await overlayOf(page).locator('[name=code]').inputValue()).toBe('');
    await enter(overlayOf(page), 'code', await sentCode());
    expect(await outcomeOf(page)).toBe('demo');

    const post = (path, data) => page.request.post(url + path, { data });
    for (let asked = 2; asked < 5; asked++) await post('/auth/pin', { who: 'demo' });
    const fifth = await sentCode();
    const stranger = await fetch(`${url}/auth/pin`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ who: 'demo@example.com' }),
    });
    expect([stranger.status, await sentCode()]).toEqual([204, fifth]);
    await post('/disable');
    expect((await post('/auth/pin/login', { code: await sentCode() })).status()).toBe(401);
  });

  test('connects a socket after the login', async () => {
    const page = await visit(await start(recipe('Socket.IO')));
    await typeLogin(overlayOf(page), 'demo');
    expect(await greeting(page)).toBe('Hello, demo');
  });

  test("demands csurf's token, and renews it in a form after the login", async () => {
    const url = await start(recipe('Your own CSRF tokens'));
    const page = await visit(url);
    await typeLogin(page, 'demo');
    await page.fill('textarea', 'my note');
    await knowsItsUser(page);
    expect((await page.request.post(`${url}/notes`, { form: { text: 'a' } })).status()).toBe(403);
    await page.context().clearCookies();
    await page.getByRole('button', { name: 'Save' }).click();
    await typeLogin(overlayOf(page), 'demo');
    await page.waitForURL('**/notes');
    expect(await page.textContent('body')).toBe('Saved: my note');
  });

  test("finishes a call after a login in the page's own dialog", async () => {
    const files = filesOf('overlay.md');
    const [{ code: contents }] = blocksOf('overlay.md', 'Your own dialog');
    const stdin = { contents, loader: 'ts', resolveDir: project({}) };
    const { outputFiles } = await build({ stdin, bundle: true, write: false });
    const html = files['public/index.html'].replace(
      '<script src="/auth/client.js"></script>',
      `<dialog><form>
        <label>Username <input name="username"></label>
        <label>Password <input name="password"></label>
        <input type="submit" value="Log in">
      </form></dialog><script src="own.js"></script>`,
    );
    const page = await visit(
      await start({ ...files, 'public/index.html': html, 'public/own.js': outputFiles[0].text }),
    );
    await page.getByText('Greet me').click();
    await typeLogin(page, 'demo');
    expect(await greeting(page)).toBe('Hello, demo');
    expect(await page.locator('dialog[open]').count()).toBe(0);
  });

  test('loads a guarded chunk after the login', async () => {
    const page = await openPage();
    const mount = (app) =>
      app.get('/reports.js', requireAuth(), (req, res) => res.type('js').send('window.got = 1'));
    const site = await openSite(page, { mount });
    site.expire();
    const [{ code }] = blocksOf('overlay.md', 'Lazy chunks');
    await begin(page, `async () => { ${code}; return got; }`);
    await typeLogin(overlayOf(page));
    expect(await outcomeOf(page)).toBe(1);
  });
});
