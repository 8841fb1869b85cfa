import { AuthenticationException } from 'express-gatehouse';
import { defineFeature } from 'express-gatehouse/feature';
import { cookiesOf, PASSWORD, watchAudit } from '../../support/app';
import { describeEachDatabase } from '../../support/databases';
import { mailSite } from '../../support/mail-site';
import { times } from '../../support/servers';

const events = watchAudit();

/** It has a counter in each account, and logs in with cards. */
const cards = (name, beforeLogin) =>
  defineFeature({
    name,
    setup(kit) {
      const accounts = kit.needAccounts();
      const [data, stored] = [accounts.data(), accounts.credentials()];
      const route = (path, work, needs = 'login') => ({
        method: 'post',
        path: `/${name}${path}`,
        summary: path,
        needs: needs || undefined,
        async handle(req, res) {
          const answer = await work(req, needs && (await accounts.signedIn(req)), res);
          if (!res.headersSent) res.json(answer ?? null);
        },
      });
      async function logIn(req, _, res) {
        const { id, owner } = req.body;
        const check = async () => (await stored.find(id, owner))?.account;
        const user = await kit.attempt(req, { name: owner, method: name }, check);
        if (!user) throw new AuthenticationException();
        await beforeLogin?.();
        await kit.completeLogin(req, res, { user, method: name });
      }
      async function mail(req, account) {
        const parts = ['<b>', { label: 'Open', url: 'https://site.example/card' }];
        await accounts.send(req, account.email, async () => ({
          facts: { type: name },
          subject: 'Card',
          parts,
        }));
        kit.audit(req, { type: 'card-mailed', userId: account.id });
      }
      return {
        routes: [
          route('/count', async (_, account) =>
            data.of(await data.change(account, (n = 0) => n + 1)),
          ),
          route('/set', async (req, account) =>
            data.of(await data.change(account, () => req.body.value)),
          ),
          route('/add', async (req, account) =>
            stored.of(await stored.add(req, account, req.body)),
          ),
          route('/remove', (req, account) => stored.remove(req, account, req.body.id)),
          route('/mail', mail),
          route('/version', (_, account) => accounts.versionOf(account)),
          route('/login', logIn, false),
        ],
      };
    },
  });

describeEachDatabase(({ fresh }) => {
  let site;
  afterEach(() => site.close());

  async function open(beforeLogin) {
    site = await mailSite({
      database: await fresh(),
      features: [cards('card', beforeLogin), cards('fob')],
    });
    const { id } = await site.accounts.create({
      userName: 'ann',
      email: 'ann@example.com',
      password: PASSWORD,
    });
    const cookie = cookiesOf(await site.logIn('ann', PASSWORD));
    const call = (path, body = {}) => site.call(path, body, cookie);
    const logIn = (card = 'one', kind = 'card') =>
      site.call(`/${kind}/login`, { id: card, owner: id });
    return { id, cookie, call, logIn };
  }

  test('each feature has its own data, which loses no parallel change and is bounded', async () => {
    const { call } = await open();
    await times(10, () => call('/card/count').expect(200));
    await call('/card/count').expect(200, '11');
    await call('/fob/count').expect(200, '1');
    const value = { text: 'ü\0"😀', list: [null] };
    await call('/card/set', { value }).expect(200, value);
    await call('/card/set', { value: 'x'.repeat(5_000) }).expect(409);
    await call('/card/set').expect(200, 'null');
    await call('/fob/count').expect(200, '2');
  });

  test('a credential logs in for its own feature, behind the second factor', async () => {
    const { id, cookie, call, logIn } = await open();
    await call('/card/add', { id: 'one', kind: 'red' }).expect(200, [{ id: 'one', kind: 'red' }]);
    await call('/card/add', { id: 'one' }).expect(409);
    expect(events).toContainEqual(expect.objectContaining({ change: 'card-added', userId: id }));
    expect(await site.whoIs({ Cookie: cookiesOf(await logIn()) })).toBe(id);
    await logIn('one', 'fob').expect(401);
    await site.enrol(cookie);
    await logIn().expect(401, /SecondFactorRequired/);
  });

  test("a reset removes a stranger's credential, says so, and keeps the data", async () => {
    const { call, logIn } = await open();
    await call('/card/add', { id: 'one' });
    await call('/card/count');
    const { token, removes } = await site.forgot('ann@example.com');
    expect(removes).toEqual({ providers: [], apiKeys: 0, features: ['card'] });
    await site
      .call('/password/reset', { token, newPassword: 'a wholly new phrase' })
      .expect(204)
      .expect('X-Access-Removed', 'card');
    expect(events).toContainEqual(expect.objectContaining({ change: 'card-removed' }));
    await logIn().expect(401);
    const cookie = cookiesOf(await site.logIn('ann', 'a wholly new phrase'));
    await site.call('/card/count', {}, cookie).expect(200, '2');
  });

  test("a new password clears a feature's failures, and a namesake of the id cannot", async () => {
    const { id, call, logIn } = await open();
    await call('/card/add', { id: 'one' });
    await times(10, () => logIn('wrong').expect(401));
    const namesake = await site.accounts.create({ userName: id, password: PASSWORD });
    await site.accounts.setPassword(namesake.id, 'a wholly new phrase');
    await logIn().expect(429);
    await site.accounts.setPassword(id, 'a wholly new phrase');
    await logIn().expect(200);
  });

  test('a login is refused if a reset removes its credential while it is checked', async () => {
    const { call, logIn } = await open(() => site.reset('ann@example.com', 'a wholly new phrase'));
    await call('/card/add', { id: 'one' });
    await logIn().expect(401);
  });

  test('a credential counts as a way to log in, and the last one stays', async () => {
    await open();
    const cookie = cookiesOf(await site.byProvider('outsider'));
    const call = (path, body) => site.call(path, body, cookie);
    await call('/card/add', { id: 'one' }).expect(200);
    await call('/providers/idp/link/delete', {}).expect(204);
    await call('/card/remove', { id: 'one' }).expect(409, /LastWayIn/);
    await call('/fob/add', { id: 'one' }).expect(200);
    await call('/card/remove', { id: 'one' }).expect(200);
  });

  test('it sends a mail and an audit event of its own', async () => {
    const { id, call } = await open();
    await call('/card/mail').expect(200);
    expect(site.mail).toMatchObject([{ type: 'card', to: 'ann@example.com', subject: 'Card' }]);
    expect(site.mail[0].html).toContain('&lt;b&gt;');
    expect(events.at(-1)).toMatchObject({
      type: 'card-mailed',
      userId: id,
      ip: expect.any(String),
    });
  });
});

test("an account's version changes with its password and the feature's credentials, and not with its data", async () => {
  const site = await mailSite({ features: [cards('card'), cards('fob')] });
  await site.accounts.create({ userName: 'ann', password: PASSWORD });
  const cookie = cookiesOf(await site.logIn('ann', PASSWORD));
  await site.call('/card/add', { id: 'one' }, cookie).expect(200);
  const version = async (from) => (await site.call('/card/version', {}, from).expect(200)).body;
  const first = await version(cookie);
  await site.call('/card/count', {}, cookie).expect(200);
  await site.call('/fob/add', { id: 'one' }, cookie).expect(200);
  expect(await version(cookie)).toBe(first);
  await site.call('/card/remove', { id: 'one' }, cookie).expect(200);
  const second = await version(cookie);
  expect(second).not.toBe(first);
  const newPassword = `new ${PASSWORD}`;
  await site.call('/password', { currentPassword: PASSWORD, newPassword }, cookie).expect(204);
  expect(await version(cookiesOf(await site.logIn('ann', newPassword)))).not.toBe(second);
  await site.close();
});

test('a step of the overlay that lacks a part is refused at setup', async () => {
  const steps = [{ path: '/x', fields: [], submit: 'submit' }];
  const routes = [{ method: 'post', path: '/x', summary: 'x', handle() {} }];
  const setup = () => ({ routes, overlayButton: { label: 'submit', steps } });
  await expect(mailSite({ features: [defineFeature({ name: 'x', setup })] })).rejects.toThrow(
    '"intro"',
  );
});
