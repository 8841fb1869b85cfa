import { readFileSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { PASSWORD } from './app';
import { describeWith, findProgram } from './servers';

const CHROMIUM =
  process.env.CHROMIUM ?? findProgram('chromium', 'chromium-browser', 'google-chrome');
const QUIET = ['--disable-background-networking', '--disable-component-update', '--disable-quic'];

/** A `describe` whose tests get `openPage`: a tab in a new profile of one real Chromium. */
export function describeInBrowser(title, define, { keepsPages = false } = {}) {
  describeWith(CHROMIUM, 'chromium')(title, () => {
    let browser;
    beforeAll(async () => {
      browser = await chromium.launch({
        executablePath: CHROMIUM,
        args: QUIET,
        ignoreDefaultArgs: keepsPages ? ['--disable-back-forward-cache'] : [],
      });
    }, 60_000);
    afterEach(() => Promise.all(browser.contexts().map((context) => context.close())));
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
