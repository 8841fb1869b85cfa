import { gatehouse, requireAuth, tokenIssuer } from 'express-gatehouse';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import request from 'supertest';
import { appWith, asBearer, cookiesOf, JWT, NAVIGATION, PASSWORD, SECRET } from '../support/app';
import { describeInBrowser, overlayOf, typeLogin } from '../support/browser';
import { selfSigned } from '../support/certificates';
import {
  describeWith,
  findProgram,
  freePort,
  listen,
  ROOT,
  scratchFolder,
  startProcess,
  startSample,
} from '../support/servers';

const NGINX = findProgram('nginx');

/** The server block is the one in the docs, with this run's ports and certificate. */
async function startNginx(port, upstream) {
  const { keyFile, certificateFile } = selfSigned();
  const server = /```nginx\n([^]*?)```/
    .exec(readFileSync(path.join(ROOT, 'docs/deployment.md'), 'utf8'))[1]
    .replace('443', `127.0.0.1:${port}`)
    .replace(/\S+fullchain\.pem/, certificateFile)
    .replace(/\S+privkey\.pem/, keyFile)
    .replace('3000', new URL(upstream).port);
  const folder = scratchFolder();
  chmodSync(folder, 0o755);
  const scratch = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((name) => `${name}_temp_path ${name};`)
    .join(' ');
  writeFileSync(
    path.join(folder, 'nginx.conf'),
    `daemon off; pid nginx.pid; error_log stderr notice; events {} http { access_log off; ${scratch} ${server} }`,
  );
  const { child, exited } = await startProcess(
    NGINX,
    ['-p', folder, '-e', 'stderr', '-c', 'nginx.conf'],
    { ready: /start worker process/ },
  );
  return { stop: () => (child.kill('SIGTERM'), exited) };
}

describeWith(NGINX, 'nginx')('behind nginx with TLS and HTTP/2', () => {
  let site, nginx, baseURL;
  beforeAll(async () => {
    const port = await freePort();
    baseURL = `https://localhost:${port}`;
    site = await startSample('taskboard', {
      NODE_ENV: 'production',
      SESSION_SECRET: SECRET,
      TOKEN_SECRET: SECRET,
      ADMIN_PASSWORD: PASSWORD,
      SITE_URL: baseURL,
    });
    nginx = await startNginx(port, site.url);
  });
  afterAll(() => Promise.all([site.stop(), nginx.stop()]));

  describeInBrowser('the task board in production', (openPage) => {
    test('sets a secure cookie, and the 999 signal arrives and is answered', async () => {
      const page = await openPage({ baseURL, ignoreHTTPSErrors: true });
      // The page asks for a passkey challenge, whose cookie the login must find to remove it.
      await page.goto('/board', { waitUntil: 'networkidle' });
      await typeLogin(page, 'admin');
      await page.waitForURL('**/board');
      expect(
        await page.evaluate(() => performance.getEntriesByType('navigation')[0].nextHopProtocol),
      ).toBe('h2');
      expect(await page.context().cookies()).toMatchObject([
        { name: '__Host-gatehouse.sid', secure: true, httpOnly: true, sameSite: 'Lax' },
      ]);

      await page.getByText('Expire my session').click();
      await page.getByText('Your session has ended').waitFor();
      await page.fill('#quick-add input', 'Water the beans');
      const [refusal] = await Promise.all([
        page.waitForResponse('**/tasks/quick'),
        page.keyboard.press('Enter'),
      ]);
      expect([refusal.status(), refusal.headers()['x-login-url']]).toEqual([
        999,
        '/login?returnUrl=%2Fboard',
      ]);
      await typeLogin(overlayOf(page), 'admin');
      await page.getByRole('heading', { name: 'Water the beans' }).waitFor();
    });
  });
});

describeWith(NGINX, 'nginx')('behind nginx, at our own limits', () => {
  const userOf = (id) => ({
    id,
    permissions: Array.from({ length: Number(id) }, (_, n) => `project:${1000 + n}:write`),
  });

  async function behindNginx(cookies, visit) {
    const tokens = tokenIssuer({ ...JWT, cookies });
    const verify = (id, password) => password === PASSWORD && userOf(id);
    const site = await listen(
      appWith((app) => {
        app
          .set('trust proxy', 'loopback')
          .use(gatehouse({ secret: SECRET, tokens, verify, loadUser: userOf, pages: true }));
        app.get('/private', requireAuth(), (req, res) => res.end());
      }),
    );
    const port = await freePort();
    const nginx = await startNginx(port, site.url);
    const call = (method, path) =>
      request(`https://127.0.0.1:${port}`)[method](path).disableTLSCerts();
    await visit(call).finally(() => Promise.all([nginx.stop(), site.close()]));
  }

  test.each([true, false])(
    'a token of any size is sent and accepted, with cookies: %p',
    (cookies) =>
      behindNginx(cookies, async (call) => {
        for (const count of [120, 125, 130, 135, 300, 400, 500, 515, 530, 2_000]) {
          const login = await call('post', '/auth/credentials')
            .send({ username: `${count}`, password: PASSWORD })
            .expect(200);
          await call('get', '/private')
            .set(cookies ? { Cookie: cookiesOf(login) } : asBearer(login.body.bearerToken))
            .expect(200);
        }
      }),
  );

  test('the longest returnUrl survives a guard and a wrong password', () =>
    behindNginx(false, async (call) => {
      const returnUrl = `/private?${','.repeat(2_039)}`;
      await call('get', returnUrl).set(NAVIGATION).expect(302);
      const fields = { username: '1', password: 'typo', returnUrl };
      const { headers } = await call('post', '/auth/credentials')
        .set(NAVIGATION)
        .type('form')
        .send(fields)
        .expect(303);
      await call('get', headers.location)
        .set(NAVIGATION)
        .expect(200, /,{2039}/);
    }));
});
