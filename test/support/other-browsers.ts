// Firefox and WebKit behind one small interface: goto, run, click, type and close.
import { readdirSync, existsSync } from 'node:fs';
import puppeteer from 'puppeteer-core';
import { eventually, findProgram, freePort, scratchFolder, startProcess } from './servers';

const ENTER = '\uE007';
const FIREFOX = findProgram('firefox-esr', 'firefox');
const MINI_BROWSER = (existsSync('/usr/lib') ? readdirSync('/usr/lib') : [])
  .flatMap((folder) =>
    ['4.1', '4.0'].map((api) => `/usr/lib/${folder}/webkit2gtk-${api}/MiniBrowser`),
  )
  .find(existsSync);

async function firefox() {
  const browser = await puppeteer.launch({
    browser: 'firefox',
    executablePath: FIREFOX,
    env: { ...process.env, HOME: scratchFolder() },
    timeout: 90_000,
    extraPrefsFirefox: {
      'app.update.enabled': false,
      'toolkit.telemetry.enabled': false,
      'datareporting.policy.dataSubmissionEnabled': false,
      'network.captive-portal-service.enabled': false,
      'network.connectivity-service.enabled': false,
      // Whatever else it would fetch by itself goes nowhere. Loopback is never proxied.
      'network.proxy.type': 1,
      'network.proxy.ssl': '127.0.0.1',
      'network.proxy.ssl_port': await freePort(),
    },
  });
  const page = await browser.newPage();
  return {
    goto: (url) => page.goto(url),
    run: (expression) => page.evaluate(expression),
    click: (selector) => page.click(selector),
    type: (selector, text) => page.type(selector, text),
    close: () => browser.close(),
  };
}

async function webkit() {
  const screen = await startProcess('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp'], {
    ready: /^\d+(?=\n)/m,
  });
  const port = await freePort();
  const env = {
    DISPLAY: `:${screen.url}`,
    WEBKIT_DISABLE_COMPOSITING_MODE: '1',
    HOME: scratchFolder(),
  };
  // The driver prints nothing when it is ready.
  const driver = await startProcess(
    'sh',
    ['-c', `echo started; exec WebKitWebDriver --port=${port}`],
    { env, ready: /started/ },
  );

  async function command(path, body, method = 'POST') {
    const response = await fetch(`http://127.0.0.1:${port}${path}`, {
      method,
      body: JSON.stringify(body),
    });
    const { value } = await response.json();
    if (!response.ok) throw new Error(`${path}: ${value.error} ${value.message}`);
    return value;
  }
  await eventually(() => command('/status', undefined, 'GET'));
  const options = { binary: MINI_BROWSER, args: ['--automation'] };
  const { sessionId } = await command('/session', {
    capabilities: { alwaysMatch: { 'webkitgtk:browserOptions': options } },
  });
  const session = (path, ...rest) => command(`/session/${sessionId}${path}`, ...rest);
  async function onElement(value, action, body = {}) {
    const [id] = Object.values(await session('/element', { using: 'css selector', value }));
    await session(`/element/${id}/${action}`, body);
  }
  return {
    goto: (url) => session('/url', { url }),
    run: (expression) => session('/execute/sync', { script: `return ${expression}`, args: [] }),
    click: (selector) => onElement(selector, 'click'),
    type: (selector, text) => onElement(selector, 'value', { text: text.replaceAll('\n', ENTER) }),
    async close() {
      await session('', undefined, 'DELETE').finally(() =>
        Promise.all([driver.stop(), screen.stop()]),
      );
    },
  };
}

export const OTHER_BROWSERS = [
  ['Firefox', FIREFOX, firefox],
  ['WebKit', findProgram('WebKitWebDriver') && findProgram('Xvfb') && MINI_BROWSER, webkit],
];
