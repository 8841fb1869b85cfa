import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';
import { PASSWORD } from './app';
import { describeWith, findProgram } from './servers';

const CHROMIUM =
  process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome');
const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-quic'];
const CLOSE_MS = 2000;

async function closesItsProfiles(browser) {
  const closing = Promise.all(browser.contexts().map((context) => context.close()));
  return Promise.race([closing.then(() => true), sleep(CLOSE_MS, false, { ref: false })]);
}

/** A `describe` whose tests get `openPage`: a tab in a new profile of one real Chromium. */
export function describeInBrowser(title, define, { keepsPages = false } = {}) {
  describeWith(CHROMIUM, 'chromium')(title, () => {
    let browser;
    async function launch() {
      browser = await chromium.launch({
        executablePath: CHROMIUM,
        args: QUIET,
        ignoreDefaultArgs: keepsPages ? ['--disable-back-forward-cache'] : [],
      });
    }
    beforeAll(launch, 60_000);
    afterEach(async () => {
      if (await closesItsProfiles(browser)) return;
      // Chromium forgets to close a tab whose navigation commits just then, and never answers.
      // https://github.com/microsoft/playwright/issues/42366
      await browser.close();
      await launch();
    }, 120_000);
    afterAll(() => browser.close());
    define(async (options = {}) => {
      const context = await browser.newContext(options);
      context.setDefaultTimeout(20_000);
      return context.newPage();
    });
  });
}

export async function typeLogin(scope, username = 'member', password = PASSWORD) {
  await scope.getByLabel('Username').fill(username);
  await scope.getByLabel('Password', { exact: true }).fill(password);
  await scope.getByRole('button', { name: 'Log in' }).click();
}

/** The response to `GET /auth` is seen at its headers, before the script has read who it is. */
export const knowsItsUser = (page) => page.waitForFunction(() => sessionStorage.gatehouse);

export const overlayOf = (page) => page.getByRole('dialog');

export async function accessibilityViolations(page) {
  await page.evaluate(readFileSync(require.resolve('axe-core/axe.min.js'), 'utf8'));
  const { violations } = await page.evaluate(() => axe.run());
  return violations.map(({ id, nodes }) => `${id}: ${nodes.map(({ html }) => html).join(' ')}`);
}

export const noticeOf = (page) => page.getByRole('status');
