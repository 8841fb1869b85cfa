import { loginCookies } from 'express-gatehouse/testing';
import { sessionApp, USERS } from '../support/app';
import { describeInBrowser } from '../support/browser';
import { listen } from '../support/servers';

describeInBrowser('loginCookies', (openPage) => {
  test('signs a Playwright context in, until it logs out', async () => {
    const app = sessionApp();
    const { url, close } = await listen(app);
    const page = await openPage();
    page.context().on('close', close);
    await page.context().addCookies(await loginCookies(app.sessions, USERS.admin, url));
    expect((await (await page.goto(`${url}/private`)).json()).identity.id).toBe('u2');
    await page.evaluate(() => fetch('/auth/logout', { method: 'POST' }));
    expect(await page.context().cookies()).toEqual([]);
  });
});
