import { IsInt } from 'class-validator';
import { parseBody, requireAuth, validate } from 'express-gatehouse';
import { apiDocs, documented } from 'express-gatehouse/openapi';
import request from 'supertest';
import { describeInBrowser, knowsItsUser, overlayOf, typeLogin } from '../support/browser';
import { openSite } from './site';

class Order {
  @IsInt() count = 3;
}

describeInBrowser('the explorer', (openPage) => {
  test('stands behind a guard, loads nothing from elsewhere, and tries a call through the overlay', async () => {
    const page = await openPage();
    const mount = (app) => {
      app.use('/docs', requireAuth(), apiDocs(app, { title: '<Shop>', version: '1' }));
      app.post(
        '/orders',
        requireAuth(),
        parseBody(),
        validate(Order),
        documented({ summary: 'Orders' }),
        (req, res) => res.json(`${req.user.userName} ordered ${req.body.count}`),
      );
    };
    const site = await openSite(page, { mount });
    await request(site.url).get('/docs/openapi.json').expect(401);
    const [origins, errors] = [new Set(), []];
    page.on('request', (call) => origins.add(new URL(call.url()).origin));
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
    await page.evaluate('sessionStorage.clear()');
    const headers = (await page.goto(`${site.url}/docs`)).headers();
    await knowsItsUser(page);
    await page.getByText('Orders', { exact: true }).click();
    await page.getByRole('button', { name: 'Try it out' }).click();
    expect([[...origins], errors, await page.title()]).toEqual([[site.url], [], '<Shop>']);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'(?!.*unsafe)/);

    site.expire();
    await page.getByRole('button', { name: 'Execute' }).click();
    await typeLogin(overlayOf(page));
    await page.getByText('member ordered 3').waitFor();
  });
});
