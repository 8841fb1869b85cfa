import jsQR from 'jsqr';
import { URI } from 'otpauth';
import { PNG } from 'pngjs';
import request from 'supertest';
import { gate, logIn, PASSWORD, SECRET } from '../support/app';
import {
  accessibilityViolations,
  describeInBrowser,
  overlayOf,
  typeLogin,
} from '../support/browser';
import { REDIS_SERVER, startRedis } from '../support/redis';
import { describeWith, eventually, scratchFolder, startSample } from '../support/servers';

describeInBrowser('the task board', (openPage) => {
  let site;
  beforeAll(async () => (site = await startSample('taskboard')));
  afterAll(() => site.stop());

  async function board(username = 'member', profile = {}) {
    const page = await openPage({ baseURL: site.url, ...profile });
    await page.goto('/board');
    await typeLogin(page, username, site.password);
    await page.waitForURL('**/board');
    return page;
  }

  test('a sign-up after expiry goes through the overlay and swaps in the card', async () => {
    const page = await board();
    await page.getByText('Expire my session').click();
    await page.getByText('Your session has ended').waitFor();
    await page.click('#task-1 button');
    await typeLogin(overlayOf(page), 'member', site.password);
    await page.locator('#task-1').getByText('Withdraw').waitFor();
    expect(await accessibilityViolations(page)).toEqual([]);
  });

  test("the form comes back with its errors and what was typed, and a user's text stays text", async () => {
    const page = await board();
    await page.goto('/tasks/new');
    await page.fill('#title', '<i>Weed</i>');
    await page.fill('#places', '40');
    await page.getByText('Save').click();
    await page.getByText('Ask for 1 to 12 people').waitFor();
    expect(await page.inputValue('#title')).toBe('<i>Weed</i>');
    await page.fill('#places', '2');
    await page.getByText('Save').click();
    await page.getByRole('heading', { name: '<i>Weed</i>' }).waitFor();
  });

  test('the quick form shows its error beside the input, then adds a card', async () => {
    const page = await board();
    await page.getByRole('button', { name: 'Add' }).click();
    await page.waitForSelector('#quick-add [aria-invalid]');
    await page.fill('#quick-add input', 'Water the beans');
    await page.getByRole('button', { name: 'Add' }).click();
    await page.getByRole('heading', { name: 'Water the beans' }).waitFor();
    expect(await page.locator('.field-error').count()).toBe(0);
  });

  test.each([
    ['member', [403, 200, 403, 404]],
    ['admin', [200, 403, 200, 404]],
  ])('only the author edits, and only an admin administers (%s)', async (username, statuses) => {
    const page = await board(username);
    const seen = [];
    for (const path of ['/tasks/1/edit', '/tasks/2/edit', '/admin', '/tasks/999/edit'])
      seen.push((await page.goto(path)).status());
    expect(seen).toEqual(statuses);
  });

  test('signing up, withdrawing and adding work without JavaScript', async () => {
    const page = await board('admin', { javaScriptEnabled: false });
    const card = page.locator('#task-4');
    for (const name of ['Sign up', 'Withdraw']) await card.getByRole('button', { name }).click();
    await card.getByRole('button', { name: 'Sign up' }).waitFor();
    await page.fill('#quick-add input', 'Oil the shears');
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Oil the shears' }).waitFor();
    await page.goto('/nowhere');
    expect(await page.textContent('h1')).toBe('There is nothing here');
  });

  test('the overlay offers the demo logins, and the header fits a phone', async () => {
    const page = await board('admin', { viewport: { width: 360, height: 700 } });
    expect((await page.locator('header').boundingBox()).height).toBeLessThan(120);
    await page.getByText('Expire my session').click();
    await page.getByText('Your session has ended').waitFor();
    await page.getByRole('button', { name: 'Add' }).click();
    await overlayOf(page).getByText(site.password).waitFor();
  });

  async function register(userName) {
    const page = await openPage({ baseURL: site.url });
    await page.goto('/register');
    await page.getByLabel('Username').fill(userName);
    await page.getByLabel('Email').fill(`${userName}@example.com`);
    await page.getByLabel('Password').fill('password');
    await page.keyboard.press('Enter');
    await page.getByText('too easy to guess').waitFor();
    await page.getByLabel('Password').fill(PASSWORD);
    await page.keyboard.press('Enter');
    await page.waitForURL('**/board');
    return page;
  }

  test('a new member resets their password by the link on the console', async () => {
    const page = await register('forgetful');
    await page.goto('/forgot');
    await page.getByLabel('Email').fill('forgetful@example.com');
    await page.keyboard.press('Enter');
    await page.getByText('on its way').waitFor();
    await page.goto(await eventually(() => /reset-password\): (\S+)/.exec(site.output())[1]));
    await page.getByLabel('New password').fill('another good phrase');
    await page.keyboard.press('Enter');
    await typeLogin(page, 'forgetful', 'another good phrase');
    await page.getByRole('heading', { name: 'Board', exact: true }).waitFor();
  });

  test("the owner of an address takes it off a stranger's account, and signs up with it", async () => {
    const page = await register('mistaken');
    await page.goto(
      await eventually(() => [...site.output().matchAll(/account\? (\S+)/g)].at(-1)[1]),
    );
    await page.getByRole('button', { name: 'Take my address off it' }).click();
    await page.waitForURL('**/register');
    const data = { userName: 'rightful', email: 'mistaken@example.com', password: PASSWORD };
    expect((await page.request.post('/auth/register', { data })).status()).toBe(201);
  });

  test('a member scans the QR code; the login page and the overlay then ask for a code, and the call is replayed', async () => {
    const page = await register('careful');
    await page.goto('/account');
    await page.getByText('Set up').click();
    const { data, width, height } = PNG.sync.read(await page.getByAltText('QR code').screenshot());
    await page
      .getByLabel('Code from the app')
      .fill(URI.parse(jsQR(data, width, height).data).generate());
    await page.keyboard.press('Enter');
    const codes = (await page.locator('#recovery-codes:not(:empty)').textContent()).split('\n');
    expect(await accessibilityViolations(page)).toEqual([]);

    async function bothSteps(scope) {
      await typeLogin(scope, 'careful');
      for (const code of ['wrong', codes.pop()]) {
        await scope.getByLabel('Verification code').fill(code);
        await scope.getByRole('button', { name: 'Log in' }).click();
        if (code === 'wrong') await scope.getByText('code is wrong').waitFor();
      }
    }
    const phone = await openPage({ baseURL: site.url });
    await phone.goto('/board');
    await bothSteps(phone);
    await phone.waitForURL('**/board');

    await page.reload();
    await page.locator('#devices li').getByRole('button').click();
    await page.locator('#devices li').nth(1).waitFor({ state: 'detached' });
    await phone.click('#task-5 button');
    await bothSteps(overlayOf(phone));
    await phone.locator('#task-5').getByText('Withdraw').waitFor();
  });

  async function addTask(page, title, fields = {}) {
    await page.goto('/tasks/new');
    for (const [name, value] of Object.entries({ title, ...fields }))
      await page.fill(`#${name}`, value);
    await page.getByText('Save').click();
    return page.locator('article', { hasText: title });
  }

  test('a task keeps its lines and its volunteers, follows a rename, and is finished and deleted', async () => {
    const page = await register('renamed');
    const details = 'x\n'.repeat(139);
    const card = await addTask(page, 'Net the berries', {
      details,
      places: '2',
      due: '2031-02-03',
    });
    expect(await card.locator('.details').innerText()).toContain('x\nx');
    await card.getByText('Sign up').click();
    await card.getByText('Withdraw').waitFor();
    const other = await board();
    await other.locator('article', { hasText: 'Net the berries' }).getByText('Sign up').click();
    await other.getByText('Full', { exact: false }).first().waitFor();
    await page.request.patch('/auth/account', { data: { userName: 'newname' } });
    await page.reload();
    expect(await card.textContent()).toMatch(/3 Feb 2031[^]*by newname/);

    await card.getByText('Finish').click();
    await card.getByText('Done').waitFor();
    await card.getByText('Edit').click();
    for (const [name, value, text] of [
      ['places', '1', 'have signed up'],
      ['due', '0027-01-01', 'from 2000'],
    ]) {
      await page.fill(`#${name}`, value);
      await page.getByText('Save').click();
      await page.getByText(text).waitFor();
      await page.locator(`#${name}:focus`).waitFor();
    }
    await page.getByText('Delete this task').click();
    await page.getByText('Yes, delete').click();
    await page.waitForURL('**/board');
    expect(await card.count()).toBe(0);
  });

  test('Add takes a double click as one, keeps the next title, and says when it is offline', async () => {
    const page = await board();
    const held = gate();
    await page.route('**/tasks/quick', (route) => held.wait().then(() => route.continue()), {
      times: 1,
    });
    await page.fill('#quick-add input', 'Only once');
    await page.getByRole('button', { name: 'Add' }).dblclick();
    await page.fill('#quick-add input', 'The next one');
    held.open();
    await page.getByText('Added at the end').waitFor();
    expect([
      await page.getByText('Only once').count(),
      await page.inputValue('#quick-add input'),
    ]).toEqual([1, 'The next one']);
    await page.context().setOffline(true);
    await page.locator('#task-6 button').first().click();
    await page.locator('#task-6').getByText('cannot be reached').waitFor();
  });

  test('the explorer tries a task route at once', async () => {
    const page = await board();
    await page.goto('/docs');
    await page.getByText('Lists the tasks').click();
    expect(await page.locator('.opblock-tag').first().textContent()).toContain('tasks');
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.getByRole('button', { name: 'Execute' }).click();
    await page.getByText('Repair the garden gate').waitFor();
  });

  test('an admin acts as a member, gets no token, and comes back', async () => {
    const page = await board('admin');
    await page.goto('/admin/users?search=MEMBER@');
    expect(await accessibilityViolations(page)).toEqual([]);
    await page.getByRole('link', { name: 'member' }).click();
    await page.getByRole('button', { name: 'Act as this user' }).click();
    expect(await accessibilityViolations(page)).toEqual([]);
    await page.getByRole('button', { name: 'Yes' }).click();
    await page.getByText('You are acting as member').waitFor();
    await page.goto('/token');
    expect(await page.textContent('pre')).toContain('There is none');
    await page.goto('/account');
    await page.getByText('Back to my own account').click();
    await page.waitForURL('**/admin/users/*');
  });

  test('the API takes the token from the API page, and not the cookie', async () => {
    const page = await board();
    await page.goto('/token');
    const token = (await page.textContent('pre')).replace('TOKEN=', '');
    expect((await page.request.get('/api/tasks')).status()).toBe(401);
    const { body } = await request(site.url)
      .get('/api/tasks?urgent=true')
      .auth(token, { type: 'bearer' })
      .expect(200);
    expect(body).toMatchObject([{ title: 'Repair the garden gate' }]);
  });
});

test('it starts again after its demo user has been renamed, and a newcomer has taken the name', async () => {
  const DATA_DIR = scratchFolder();
  const first = await startSample('taskboard', { DATA_DIR });
  const cookie = await logIn(first.url, { password: first.password });
  await request(first.url)
    .patch('/auth/account')
    .set('Cookie', cookie)
    .send({ userName: 'other' })
    .expect(204);
  await request(first.url)
    .post('/auth/register')
    .send({ userName: 'member', email: 'new@example.com', password: PASSWORD })
    .expect(201);
  await first.stop();
  const second = await startSample('taskboard', { DATA_DIR });
  await logIn(second.url, { password: second.password }).finally(second.stop);
});

test('in production it needs its secrets, and has no demo accounts', async () => {
  await expect(startSample('taskboard', { NODE_ENV: 'production' })).rejects.toThrow(
    'Set SESSION_SECRET',
  );
  const site = await startSample('taskboard', {
    NODE_ENV: 'production',
    SESSION_SECRET: SECRET,
    TOKEN_SECRET: SECRET,
  });
  const { text } = await request(site.url).get('/login');
  await site.stop();
  expect(text + site.output()).not.toMatch(/demo-/);
});

describeWith(REDIS_SERVER, 'redis-server')('with REDIS_URL', () => {
  test('its sessions are in Redis', async () => {
    const redis = await startRedis();
    const site = await startSample('taskboard', { REDIS_URL: redis.url });
    await request(site.url)
      .post('/auth/credentials')
      .send({ username: 'member', password: site.password });
    const keys = await (await redis.connect()).keys('sess:*');
    await Promise.all([site.stop(), redis.close()]);
    expect(keys).toHaveLength(1);
  });
});
