// Applies the manual's diffs, as they are printed, to an ordinary app.
import request from 'supertest';
import { NAVIGATION, PASSWORD, SCRIPT } from '../../support/app';
import { afterSteps, withOwnLogin } from './migration';
import { serve, tryLogin } from './project';

const credentials = { username: 'demo', password: PASSWORD };
const submit = (browser, path, fields) =>
  browser.post(path).set(NAVIGATION).type('form').send(fields);

describe.each([
  [0, { script: 302, error: 'text/html', forged: 200, flash: false, hasOverlay: false }],
  [1, { script: 999, error: 'text/html', forged: 200, flash: false, hasOverlay: false }],
  [2, { script: 999, error: 'application/json', forged: 200, flash: false, hasOverlay: false }],
  [3, { script: 999, error: 'application/json', forged: 403, flash: true, hasOverlay: false }],
  [4, { script: 999, error: 'application/json', forged: 403, flash: true, hasOverlay: true }],
])('after step %i', (step, expected) => {
  const server = serve(afterSteps(step));

  test("the app's form logs in, and the app has gained what the step adds", async () => {
    const browser = request.agent(server.url);
    const script = await browser.post('/tasks').set(SCRIPT);
    await browser.get('/welcome').expect(200);
    const [, action] = /action="([^"]+)"/.exec((await browser.get('/login')).text);
    await submit(browser, action, credentials).expect('Location', '/');
    await browser.post('/tasks').set(SCRIPT).expect(200, '"Added for demo"');
    const { text: home } = await browser.get('/');
    const [, scriptUrl] = /<script src="([^"]+)"/.exec(home) ?? [];

    expect({
      script: script.status,
      error: (await browser.get('/broken').expect(500)).type,
      forged: (await browser.post('/tasks').set('Sec-Fetch-Site', 'cross-site')).status,
      flash: home.includes('Welcome'),
      hasOverlay: Boolean(scriptUrl) && (await browser.get(scriptUrl)).ok,
    }).toEqual(expected);
  });
});

describe('keeping your own login', () => {
  const server = serve(withOwnLogin());

  test('a password alone gets nobody in', async () => {
    const browser = request.agent(server.url);
    await tryLogin(server.url).expect(404);
    await submit(browser, '/login', credentials).expect(200, /name="code"/);
    await browser.post('/tasks').expect(401);
  });

  test('the second step ends where the user was going, once', async () => {
    const browser = request.agent(server.url);
    const logIn = async () => {
      await submit(browser, '/login', credentials);
      return (await submit(browser, '/login/code', { code: '123456' })).headers.location;
    };
    await browser.get(`/login?returnUrl=${encodeURIComponent('/welcome?a=1#top')}`);
    expect(await logIn()).toBe('/welcome?a=1#top');
    await browser.get('/welcome?a=1').expect(200);
    expect(await logIn()).toBe('/');
  });

  test.each([
    ['the address', '/login?returnUrl=//evil.example', ''],
    ['the cookie', '/login', 'gatehouse.return=https%3A%2F%2Fevil.example'],
  ])('another site in %s is ignored', async (_, page, cookie) => {
    const browser = request.agent(server.url);
    await browser.get(page);
    await submit(browser, '/login', credentials);
    await submit(browser, '/login/code', { code: '123456' })
      .set('Cookie', cookie)
      .expect('Location', '/');
  });
});
