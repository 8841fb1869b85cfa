import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { begin, outcomeOf } from '../browser/site';
import { describeInBrowser, overlayOf } from '../support/browser';
import { freePort, ROOT, scratchFolder, startNode } from '../support/servers';
import { pack, projectWith, run, SLOW } from './project';

jest.setTimeout(SLOW);

describeInBrowser("the manual's feature, installed from its tarball", (openPage) => {
  test('is on the login page, in the overlay and in the OpenAPI document', async () => {
    const manual = readFileSync(path.join(ROOT, 'docs/features.md'), 'utf8');
    const [manifest, code, program] = [...manual.matchAll(/```js(?:on)?\n([^]*?)```/g)].map(
      ([, text]) => text,
    );
    const own = scratchFolder();
    writeFileSync(path.join(own, 'package.json'), manifest);
    writeFileSync(path.join(own, 'index.js'), code);
    const tarball = path.join(own, (await run(own, 'npm', 'pack', '--silent')).trim());
    const folder = await projectWith(await pack(), tarball, 'express@5');
    writeFileSync(path.join(folder, 'app.mjs'), program);
    const PORT = `${await freePort()}`;
    const app = await startNode(['app.mjs'], { cwd: folder, env: { PORT, NODE_ENV: '' } });
    try {
      const page = await openPage({ baseURL: `http://localhost:${PORT}` });
      async function useBadges(scope) {
        for (const number of ['wrong', '4711-0815-2342']) {
          await scope.getByLabel('Badge number').fill(number);
          await page.keyboard.press('Enter');
          if (number === 'wrong') await scope.getByText('That badge is not known.').waitFor();
        }
      }
      await page.goto('/me');
      await useBadges(page);
      await page.getByText('"demo"').waitFor();

      await page.context().clearCookies();
      await page.goto('/');
      await begin(page, `() => fetch('/me').then((response) => response.json())`);
      await useBadges(overlayOf(page));
      expect(await outcomeOf(page)).toEqual({ id: 'demo' });

      const { paths } = await (await page.request.get('/openapi.json')).json();
      expect(paths['/auth/badge'].post.summary).toBe('Logs in with a badge');
    } finally {
      await app.stop();
    }
  });
});
