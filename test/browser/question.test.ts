import { gatehouse } from 'express-gatehouse';
import { askingButton, defineFeature, form } from 'express-gatehouse/feature';
import { appWith, SECRET, verify } from '../support/app';
import { describeInBrowser } from '../support/browser';
import { listen } from '../support/servers';

describeInBrowser('a question', (openPage) => {
  test('is not answered by the second press of a double click', async () => {
    const setup = (kit) => ({
      routes: [
        {
          method: 'post',
          path: '/wipe',
          summary: 'Wipes',
          handle: (req, res) => (wiped++, kit.answerDone(req, res)),
        },
      ],
      loginSection: (view) =>
        form(view, { action: '/wipe' }, () =>
          askingButton(view, 'Wipe', { question: 'Sure?', yes: 'Yes' }),
        ),
    });
    let wiped = 0;
    const features = [defineFeature({ name: 'wipe', setup })];
    const site = await listen(
      appWith((app) => app.use(gatehouse({ secret: SECRET, verify, pages: true, features }))),
    );
    const page = await openPage();
    await page.goto(`${site.url}/login`);
    // In one turn, so that a slow machine cannot wait out the pause.
    const isHit = await page.evaluate(() => {
      document.querySelector('[popovertarget]').click();
      const yes = document.querySelector('[popover] button');
      const { x, y, width, height } = yes.getBoundingClientRect();
      return [width > 0, document.elementFromPoint(x + width / 2, y + height / 2) === yes];
    });
    expect(isHit).toEqual([true, false]);
    await Promise.all([page.waitForResponse('**/wipe'), page.getByText('Yes').click()]);
    await site.close();
    expect(wiped).toBe(1);
  });
});
