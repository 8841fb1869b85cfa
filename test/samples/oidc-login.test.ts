import { describeInBrowser } from '../support/browser';
import { startSample } from '../support/servers';

describeInBrowser('the OIDC sample', (openPage) => {
  let site;
  beforeAll(async () => (site = await startSample('oidc-login')));
  afterAll(() => site.stop());

  test("logs in at its own provider, and shows the user's name as text", async () => {
    const page = await openPage();
    await page.goto(site.url);
    await page.click('a');
    await page.fill('input', '<b>Tester');
    const formUrl = page.url();
    await page.getByText('Continue').click();
    await page.waitForURL(`${site.url}/`);
    expect(await page.textContent('h1')).toBe('Hello, <b>Tester');

    const again = await page.request.post(formUrl, { form: { name: 'again' } });
    expect([again.url(), await again.text()]).toEqual([
      `${site.url}/`,
      expect.stringContaining('Tester'),
    ]);
  });
});
