import cors from 'cors';
import express from 'express';
import { gatehouse, requireAuth, tokenIssuer } from 'express-gatehouse';
import { oidc } from 'express-gatehouse/oidc';
import { appWith, JWT, PASSWORD, SECRET, verify } from '../support/app';
import { describeInBrowser, overlayOf, typeLogin } from '../support/browser';
import { startOidcProvider } from '../support/oidc';
import { listen } from '../support/servers';

describeInBrowser('a front end on a second origin', (openPage) => {
  let api, front, provider;
  beforeAll(async () => {
    api = await listen((req, res) => app(req, res));
    front = await listen(
      express().use((req, res) =>
        res.send(`<!doctype html><script src="${api.url}/auth/client.js"></script><output></output>
          <button onclick="fetch('${api.url}/save', { method: 'POST', credentials: 'include' }).then(({ status }) => (document.querySelector('output').value = status))">Save</button>
          <form method="post" action="${api.url}/auth/logout"><input name="returnUrl" value="${front.url}/bye"><button>Log out</button></form>`),
      ),
    );
    const [callbackUrl, postLogoutUrl] = ['callback', 'logout'].map(
      (end) => `${api.url}/auth/providers/acme/${end}`,
    );
    provider = await startOidcProvider({
      clients: [
        {
          client_id: 'app',
          client_secret: 'secret',
          redirect_uris: [callbackUrl],
          post_logout_redirect_uris: [postLogoutUrl],
        },
      ],
    });
    const providers = oidc({
      name: 'acme',
      issuer: provider.url,
      clientId: 'app',
      clientSecret: 'secret',
      callbackUrl,
      postLogoutUrl,
    });
    const app = appWith((app) => {
      // As helmet does. It cuts a popup off from its opener.
      app.use((req, res, next) => (res.set('Cross-Origin-Opener-Policy', 'same-origin'), next()));
      app.use(cors({ origin: front.url, credentials: true }));
      app.use(
        gatehouse({
          secret: SECRET,
          verify,
          tokens: tokenIssuer(JWT),
          trustedOrigins: front.url,
          providers,
          mapUser: ({ subject }) => ({ id: subject }),
        }),
      );
      app.post('/save', requireAuth(), (req, res) => res.end());
    });
  });
  afterAll(() => Promise.all([api, front, provider].map((server) => server.close())));

  async function save() {
    const page = await openPage();
    await page.goto(`${front.url}/board?tab=2`);
    await page.getByText('Save').click();
    return page;
  }
  async function answerProvider(page) {
    await page.getByLabel('Any name').fill('person');
    await page.getByRole('button', { name: 'Continue' }).click();
  }

  test("finishes its call after a provider's popup", async () => {
    const page = await save();
    const [popup] = await Promise.all([
      page.context().waitForEvent('page'),
      overlayOf(page).getByText('acme').click(),
    ]);
    await answerProvider(popup);
    await page.locator('output', { hasText: '200' }).waitFor();
    expect(await overlayOf(page).count()).toBe(0);
  });

  test("is returned to without a popup, and after the provider's logout", async () => {
    const page = await save();
    await page.evaluate('window.open = () => null');
    await overlayOf(page).getByText('acme').click();
    await answerProvider(page);
    await page.waitForURL(`${front.url}/board?tab=2`);
    await page.getByText('Log out').click();
    await page.locator('button[name=logout]').click();
    await page.waitForURL(`${front.url}/bye`);
    expect((await page.request.get(`${api.url}/auth`)).status()).toBe(401);
  });

  test('gets no token from the overlay', async () => {
    const page = await save();
    const [answer] = await Promise.all([
      page.waitForResponse(
        (each) => each.url().endsWith('/credentials') && each.request().method() === 'POST',
      ),
      typeLogin(overlayOf(page), 'member', PASSWORD),
    ]);
    expect(Object.keys(await answer.json())).toEqual([
      'userId',
      'userName',
      'displayName',
      'roles',
      'permissions',
    ]);
  });
});
