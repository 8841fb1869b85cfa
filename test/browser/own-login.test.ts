import { gatehouse, loginForm, requireAuth } from 'express-gatehouse';
import { Passport } from 'passport';
import OAuth2Strategy from 'passport-oauth2';
import { withOwnLogin } from '../docs/recipes/migration';
import { serve } from '../docs/recipes/project';
import { appWith, SECRET } from '../support/app';
import { describeInBrowser, overlayOf, typeLogin } from '../support/browser';
import { listen } from '../support/servers';
import { startStandIn } from '../support/stand-in';
import { begin, outcomeOf } from './site';

const ADD_TASK = () => fetch('/tasks', { method: 'POST' }).then((response) => response.json());

async function popupOf(page, name) {
  const [popup] = await Promise.all([
    page.waitForEvent('popup'),
    overlayOf(page).getByRole('button', { name }).click(),
  ]);
  return popup;
}

describeInBrowser("the app's own login", (openPage) => {
  const withCode = serve(withOwnLogin());
  let provider, site;

  beforeAll(async () => {
    provider = await startStandIn();
    const endpoints = {
      authorizationURL: `${provider.url}/authorize`,
      tokenURL: `${provider.url}/token`,
    };
    const client = {
      clientID: 'app',
      clientSecret: 'secret',
      callbackURL: '/callback',
      state: true,
    };
    const passport = new Passport().use(
      new OAuth2Strategy({ ...endpoints, ...client }, (_a, _r, _p, done) =>
        done(null, { id: 'ann' }),
      ),
    );
    const ownLogin = { label: 'GitHub', url: '/login/github' };
    site = await listen(
      appWith((app) => {
        app.use(gatehouse({ secret: SECRET, ownLogin, pages: true }));
        app.get('/', (req, res) => res.send('<script src="/auth/client.js"></script>'));
        app.get('/login/github', passport.authenticate('oauth2'));
        app.get('/callback', passport.authenticate('oauth2'), (req, res) =>
          res.redirect(loginForm(req).returnUrl),
        );
        app.all('/tasks', requireAuth(), (req, res) => res.json(req.user.id));
      }),
    );
  });
  afterAll(() => Promise.all([site.close(), provider.close()]));

  test('a password and a code are asked for in a popup, and the call is finished', async () => {
    const page = await openPage();
    await page.goto(withCode.url);
    await begin(page, ADD_TASK);
    const popup = await popupOf(page, 'Continue with your password');
    expect(await overlayOf(page).getByLabel('Password').count()).toBe(0);
    await typeLogin(popup, 'demo');
    await popup.getByLabel('Code').fill('123456');
    await Promise.all([
      popup.waitForEvent('close'),
      popup
        .getByLabel('Code')
        .press('Enter')
        .catch(() => {}),
    ]);

    expect(await outcomeOf(page)).toBe('Added for demo');
  });

  test('after a popup was given up, a login in the tab itself ends on the site', async () => {
    const page = await openPage();
    await page.goto(withCode.url);
    await begin(page, ADD_TASK);
    const popup = await popupOf(page, 'Continue with your password');
    await popup.getByLabel('Username').waitFor();
    await page.goto(`${withCode.url}/login`);
    await typeLogin(page, 'demo');
    await page.getByLabel('Code').fill('123456');
    await page.getByRole('button', { name: 'Go on' }).click();

    await page.waitForURL(`${withCode.url}/`);
    expect((await page.request.get(`${withCode.url}/auth`)).ok()).toBe(true);
  });

  test('an OAuth strategy runs in a popup, and the call is finished', async () => {
    const page = await openPage();
    await page.goto(site.url);
    await begin(page, ADD_TASK);
    await overlayOf(page).getByRole('button', { name: 'Continue with GitHub' }).click();

    expect(await outcomeOf(page)).toBe('ann');
  });

  test('from the login page, its callback leads to the page that was asked for', async () => {
    const page = await openPage();
    await page.goto(`${site.url}/tasks?open=1`);
    await page.getByRole('link', { name: 'Continue with GitHub' }).click();
    await page.waitForURL(`${site.url}/tasks?open=1`);

    expect(await page.textContent('pre')).toBe('"ann"');
  });
});
