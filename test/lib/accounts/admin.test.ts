import { admin } from 'express-gatehouse/admin';
import { openApi } from 'express-gatehouse/openapi';
import request from 'supertest';
import { cookiesOf, get, MINUTE, NAVIGATION, PASSWORD, post, watchAudit } from '../../support/app';
import { describeEachDatabase } from '../../support/databases';
import { mailSite } from '../../support/mail-site';

const events = watchAudit();

describeEachDatabase(({ fresh }) => {
  let site;
  afterEach(() => site.close());

  async function open(options = { impersonate: true }) {
    site = await mailSite({
      database: await fresh(),
      features: [admin({ role: 'boss', ...options })],
    });
    const create = (userName, roles) =>
      site.accounts.create({
        userName,
        email: `${userName}@example.com`,
        password: PASSWORD,
        roles,
      });
    const [boss, ann] = [await create('boss', 'boss'), await create('ann')];
    const logIn = async (name) => cookiesOf(await site.logIn(name, PASSWORD));
    const cookie = await logIn('boss');
    const act = (action, { id } = ann, body = {}, from = cookie) =>
      site.call(`/admin/users/${id}/${action}`, body, from);
    const page = (path, from = cookie) =>
      get(site.url, `/admin/users${path}`, from).set(NAVIGATION);
    const writes = Object.entries(openApi(site.app, { title: 'Site', version: '1' }).paths).flatMap(
      ([path, methods]) =>
        Object.entries(methods).flatMap(([method, { security }]) =>
          method !== 'get' && security.length > 0 ? [[method, path.replace(/{\w+}/, ann.id)]] : [],
        ),
    );
    return { boss, ann, cookie, logIn, create, act, page, writes };
  }

  test('a search takes its text literally, in any case, and pages', async () => {
    await open();
    for (const [userName, displayName] of [
      ['a%b', 'Émile Zola'],
      ['a_b'],
      ['axb'],
      ['a\\b'],
      ["o'neil"],
    ])
      await site.accounts.create({ userName, displayName });
    const names = async (page) =>
      (await site.accounts.list(page)).map(({ userName }) => userName).sort();
    for (const [search, found] of Object.entries({
      '%': ['a%b'],
      _: ['a_b'],
      '\\': ['a\\b'],
      "'": ["o'neil"],
      ' ANN@Ex ': ['ann'],
      émile: ['a%b'],
      ZOLA: ['a%b'],
      '\0': [],
      nobody: [],
    })) {
      expect([search, await names({ search })]).toEqual([search, found]);
      expect(await site.accounts.count({ search })).toBe(found.length);
    }
    const [first] = await site.accounts.list({ search: 'example', limit: 1 });
    expect(
      [first.userName, ...(await names({ search: 'example', after: first.id }))].sort(),
    ).toEqual(['ann', 'boss']);
    expect(await site.accounts.count()).toBe(7);
  });

  test('each action works, and its events name the administrator', async () => {
    const { boss, ann, act, logIn } = await open();
    const account = () => site.accounts.find(ann.id);
    const own = await logIn('ann');
    await site.enrol(own);
    events.length = 0;
    await act('remove-second-factor').expect(204);
    await act('assign', ann, { role: ' editor ' }).expect(204);
    expect(await account()).toMatchObject({ roles: ['editor'], secondFactor: null });
    await act('unassign', ann, { role: 'editor' }).expect(204);
    await act('logout').expect(204);
    expect(await site.whoIs({ Cookie: own })).toBeUndefined();
    await act('reset-link').expect(204);
    expect((await site.read('reset-password')).to).toBe(ann.email);
    await act('disable').expect(204);
    expect(await account()).toMatchObject({ roles: [], disabled: true });
    await act('reset-link').expect(409);
    await act('enable').expect(204);
    expect(new Set(events.map(({ actor }) => actor?.id))).toEqual(new Set([boss.id]));

    for (let n = 0; n < 10; n++) await site.logIn(ann.email, 'wrong');
    await site.logIn(ann.email, PASSWORD).expect(429);
    await act('unlock').expect(204);
    await site.logIn(ann.email, PASSWORD).expect(200);
    await act('delete').expect(204);
    await act('delete').expect(404);
  });

  test('every action and page needs the role, and every action a recent login', async () => {
    const { ann, cookie, logIn, page, writes } = await open();
    const member = await logIn('ann');
    const actions = writes.map(([, path]) => path).filter((path) => path.includes('/admin/'));
    expect(actions).toHaveLength(10);
    for (const path of actions) await post(site.url, path, member).expect(403);
    for (const path of ['', `/${ann.id}`]) {
      await page(path, member).expect(403);
      await page(path, '').expect(302);
    }
    site.clock.advance(11 * MINUTE);
    for (const path of actions) await post(site.url, path, cookie).expect(401);
  });

  test('an administrator cannot lock themselves out, or act as another', async () => {
    const { boss, act, create } = await open();
    for (const action of ['disable', 'delete', 'unassign'])
      await act(action, boss, { role: 'boss' }).expect(409, /OwnAccount/);
    for (const other of [boss, await create('second', 'boss')])
      await act('impersonate', other).expect(403);
  });

  test('acting as a user is off unless the app turns it on', async () => {
    const { act, page, ann } = await open({});
    await act('impersonate').expect(404);
    expect((await page(`/${ann.id}`)).text).not.toContain('Act as');
  });

  test('whoever acts as a user can change nothing of the account, and stops when disabled', async () => {
    const { boss, ann, cookie, act, page, writes } = await open();
    await site.accounts.setPassword(ann.id, `another ${PASSWORD}`);
    await act('impersonate').expect(204);
    expect(await site.whoIs({ Cookie: cookie })).toBe(ann.id);
    await get(site.url, '/auth/account', cookie).expect(200, /ann@/);
    for (const path of ['', `/${boss.id}`]) await page(path).expect(403, /Back to my own account/);
    expect(writes.length).toBeGreaterThan(20);
    for (const [method, path] of writes) {
      const { status } = await request(site.url)[method](path).set('Cookie', cookie).send({});
      expect([method, path, status]).toEqual([method, path, 403]);
    }
    await site.accounts.disable(boss.id);
    expect(await site.whoIs({ Cookie: cookie })).toBeUndefined();
  });

  test('an action that meets an old login is offered again after the new one', async () => {
    const { ann, boss, act, page, logIn } = await open();
    site.clock.advance(11 * MINUTE);
    const held = await act('assign', ann, { role: '<b>', forUser: boss.id })
      .set(NAVIGATION)
      .expect(303);
    expect(held.headers.location).toBe(
      `/login?returnUrl=%2Fadmin%2Fusers%2F${ann.id}&prompt=login`,
    );
    const { text } = await page(`/${ann.id}`, `${await logIn('boss')}; ${cookiesOf(held)}`);
    expect(text).toMatch(
      /not been made yet.*?assign".*?name="role" value="&lt;b&gt;".*?Give ann this role/,
    );
  });

  test("the list pages, and users' text stays text", async () => {
    const { page } = await open();
    for (let n = 0; n < 50; n++) await site.accounts.create({ userName: `z<i>${n}` });
    const { text } = await page('').expect(200);
    expect(text).not.toContain('<i>');
    const [, next] = /href="\/admin\/users(\?after=.*?)"/.exec(text);
    expect((await page(next)).text.match(/<li>/g)).toHaveLength(2);
    await page('?search=%22%3E').expect(200, /value="&quot;&gt;".*No user was found/);
    for (const id of ['nobody', '%', '%00']) await page(`/${id}`).expect(404);
  });
});
