import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { SECRET, PASSWORD } from '../support/app';
import { describeInBrowser, overlayOf, typeLogin } from '../support/browser';
import { selfSigned } from '../support/certificates';
import {
  describeWith,
  findProgram,
  freePort,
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
