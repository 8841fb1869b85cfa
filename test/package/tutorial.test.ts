import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describeInBrowser, knowsItsUser, overlayOf, typeLogin } from '../support/browser';
import { REDIS_SERVER, startRedis } from '../support/redis';
import { describeWith, freePort, ROOT, scratchFolder, startProcess } from '../support/servers';
import { pack, run, SLOW } from './project';

jest.setTimeout(SLOW);

const STEPS = readFileSync(path.join(ROOT, 'docs/tutorial.md'), 'utf8')
  .split(/^## \d\. /m)
  .slice(1)
  .map((step) =>
    [...step.matchAll(/(?:^`(\S+)`\n\n)?^```(\w+)\n([^]*?)^```/gm)].map(
      ([, file, language, text]) => ({ file, language, text }),
    ),
  );
const QUICK_NPM =
  'export npm_config_prefer_offline=true npm_config_audit=false npm_config_fund=false';

// The steps build on each other, as they do for a reader, so these tests run in order.
describeInBrowser('the tutorial, followed from an empty folder', (openPage) => {
  let folder, tarball, port, redis, server, startCommand;

  /** The page's text, with this machine's path and ports. */
  const local = (text) =>
    text
      .replace(`/path/to/${path.basename(tarball)}`, tarball)
      .replaceAll('localhost:3000', `localhost:${port}`)
      .replace('redis://localhost:6379', redis?.url);
  const shell = (commands) =>
    run(folder, 'sh', '-ec', `${QUICK_NPM}; unset REDIS_URL SECRET; ${local(commands)}`);

  /** Writes a step's files and runs its commands. Gives the output of the last one. */
  async function follow(step) {
    let output;
    for (const { file, language, text } of STEPS[step - 1]) {
      if (file) writeFileSync(path.join(folder, file), text);
      else if (text.endsWith('server.js\n')) startCommand = text;
      else if (language === 'sh') output = await shell(text);
      else if (language !== 'console') throw new Error(`This block has no file name:\n${text}`);
    }
    return output;
  }

  async function restart() {
    await server?.stop();
    server = await startProcess('sh', ['-c', `exec env ${local(startCommand)}`], {
      cwd: folder,
      ready: /http:\/\/localhost:\d+(?=\n)/,
      env: { PORT: `${port}`, NODE_ENV: '', REDIS_URL: '', SECRET: undefined },
    });
  }

  /** Runs a step's curl commands, compares each body with the page, and gives the statuses. */
  async function curlStatuses(step) {
    const statuses = [];
    for (const { text } of STEPS[step - 1].filter(({ language }) => language === 'console')) {
      for (const [, command, shown] of text.matchAll(/^\$ (.+)\n(.+)/gm)) {
        const output = await shell(`${command} --noproxy localhost -w '\\n%{http_code}'`);
        const [body, status] = output.split('\n');
        expect(body).toBe(shown);
        statuses.push(Number(status));
      }
    }
    return statuses;
  }

  async function signedInPage() {
    const page = await openPage();
    await page.goto(server.url);
    expect(new URL(page.url()).pathname).toBe('/login');
    await typeLogin(page, 'demo', 'demo');
    await page.getByRole('heading', { name: 'Your notes' }).waitFor();
    return page;
  }

  beforeAll(async () => {
    [folder, tarball, port] = [scratchFolder(), await pack(), await freePort()];
  });
  afterAll(async () => {
    await server?.stop();
    await redis?.close();
  });

  test('step 1 installs the package and makes a secret', async () => {
    await follow(1);
    const read = (file) => readFileSync(path.join(folder, file), 'utf8');
    expect(JSON.parse(read('package.json')).dependencies).toHaveProperty('express-gatehouse');
    expect(read('.env')).toMatch(/^SECRET=[\w-]{43}\n$/);
  });

  test('step 2 logs in and out, and the private page is not cached', async () => {
    await follow(2);
    await restart();
    const page = await signedInPage();
    expect((await page.reload()).headers()['cache-control']).toBe('no-store');
    await page.getByRole('button', { name: 'Log out' }).click();
    await page.waitForURL(/\/login/);
    await page.goto(server.url);
    expect(new URL(page.url()).pathname).toBe('/login');
  });

  test.each([
    [3, [401, 200, 201, 400]],
    [4, [200, 422]],
  ])('step %i answers as the page shows', async (step, statuses) => {
    await follow(step);
    await restart();
    expect(await curlStatuses(step)).toEqual(statuses);
  });

  test('step 5 shows a field error, and saves a note through the overlay after a restart', async () => {
    await follow(5);
    const page = await signedInPage();
    const note = page.getByLabel('Note');
    const add = page.getByRole('button', { name: 'Add' });
    await knowsItsUser(page);
    await note.fill('x');
    await add.click();
    await page.getByText('Write at least 3 characters').waitFor();

    await note.fill('Water the plants');
    await page.evaluate(() => (window.isSamePage = true));
    await restart();
    await add.click();
    await typeLogin(overlayOf(page), 'demo', 'demo');
    await page.getByRole('listitem').waitFor();
    expect(await page.getByRole('listitem').allTextContents()).toEqual(['Water the plants']);
    expect(await page.evaluate(() => window.isSamePage)).toBe(true);

    await page.reload();
    expect(await page.getByRole('listitem').textContent()).toBe('Water the plants');
  });

  test("step 6 passes the tutorial's own three tests", async () => {
    expect(await follow(6)).toMatch(/pass 3\n. fail 0/);
  });

  describeWith(REDIS_SERVER, 'redis-server')('on Redis', () => {
    test('step 7 keeps the session across a restart', async () => {
      redis = await startRedis();
      await follow(7);
      await restart();
      const page = await signedInPage();
      await restart();
      await page.reload();
      expect(await page.getByRole('heading').textContent()).toBe('Your notes');
      expect(await (await redis.connect()).keys('sess:*')).toHaveLength(1);
    });

    test("the tutorial's own tests still pass without Redis", async () => {
      expect(await shell(STEPS[5].at(-1).text)).toMatch(/pass 3\n. fail 0/);
    });
  });

  test('step 8 registers a user, prints the mail, and keeps the login across a restart', async () => {
    await follow(8);
    await restart();
    const page = await openPage();
    await page.goto(server.url);
    await page.getByText('Create an account').click();
    await page.fill('[name=userName]', 'ann');
    await page.fill('[name=email]', 'ann@example.com');
    await page.fill('[name=password]', 'plum orchard window seven');
    await page.keyboard.press('Enter');
    await page.getByRole('link', { name: 'Continue' }).click();
    expect(server.output()).toContain(`${server.url}/verify-email?token=`);
    await restart();
    await page.goto(server.url);
    expect(await page.getByRole('heading').textContent()).toBe('Your notes');
  });
});
