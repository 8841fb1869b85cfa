import { HttpError } from 'express-gatehouse';
import request from 'supertest';
import { cookiesOf, get, logIn, MINUTE, PASSWORD, postLogin } from '../../support/app';
import { authenticator } from '../../support/authenticator';
import { describeEachDatabase } from '../../support/databases';
import { pagesSite } from '../../support/pages-site';
import { statusCounts } from '../../support/servers';
import { visitor } from '../../support/stand-in';

const NEW = 'new@example.com';
const codesIn = ({ body }) =>
  body.responseStatus.errors.map(({ fieldName, errorCode }) => `${fieldName} ${errorCode}`);

describeEachDatabase(({ fresh }) => {
  async function signedIn(accounts) {
    const site = await pagesSite({ accounts: { database: await fresh(), ...accounts } });
    const cookie = await logIn(site.api);
    const call = (method, path, body, from = cookie) =>
      request(site.api)[method](`/auth${path}`).set('Cookie', from).send(body);
    const account = () => site.accounts.find(site.member.id);
    async function askFor(email, from) {
      await call('post', '/email', { email }, from).expect(202);
      return { token: await site.nextToken() };
    }
    return { ...site, site, cookie, call, account, askFor };
  }

  test('each change needs a recent login', async () => {
    const { call, clock } = await signedIn();
    clock.advance(11 * MINUTE);
    for (const [method, path] of [
      ['post', '/email'],
      ['patch', '/account'],
      ['delete', '/account'],
      ['delete', '/providers/company/link'],
    ])
      await call(method, path, { email: NEW })
        .expect(401)
        .expect('X-Login-Url', /prompt=login/);
  });

  test('the old address works until the new one is proved, and is told', async () => {
    const { api, call, account, askFor, notices, nextToken, member } = await signedIn();
    await call('post', '/password/forgot', { email: member.email });
    const reset = { token: await nextToken(), newPassword: 'a wholly new phrase' };
    const link = await askFor(` ${NEW} `);
    expect((await call('get', '/account')).body).toMatchObject({
      email: member.email,
      pendingEmail: NEW,
    });
    await postLogin(api, { username: NEW }).expect(401);
    await call('post', '/email/disown', link).expect(400);
    await call('post', '/email/verify', link).expect(204);
    expect(await account()).toMatchObject({ email: NEW, emailVerified: true });
    await call('post', '/email/verify', link).expect(400);
    await call('post', '/password/reset', reset).expect(400);
    await postLogin(api, { username: member.email }).expect(401);
    await postLogin(api, { username: NEW }).expect(200);
    expect(notices).toMatchObject([
      { type: 'email-change-requested', to: member.email },
      { type: 'email-changed', to: member.email, text: expect.stringContaining(NEW) },
    ]);
  });

  test('only the last address asked for counts, and a new password cancels it', async () => {
    const { call, askFor } = await signedIn();
    const [first, second] = [await askFor('typo@example.com'), await askFor(NEW)];
    await call('post', '/email/verify', first).expect(400);
    await call('post', '/password', {
      currentPassword: PASSWORD,
      newPassword: 'a wholly new phrase',
    }).expect(204);
    await call('post', '/email/verify', second).expect(400);
  });

  test('an address in use is refused, also if it is taken while the link waits', async () => {
    const { call, askFor, accounts, account, member } = await signedIn();
    const link = await askFor(NEW);
    await accounts.create({ userName: 'other', email: NEW });
    expect(codesIn(await call('post', '/email/verify', link).expect(409))).toEqual([
      'email AlreadyExists',
    ]);
    await call('post', '/email', { email: NEW.toUpperCase() }).expect(409);
    expect((await account()).email).toBe(member.email);
  });

  test("someone who opens a stranger's link can still take their address back", async () => {
    const { site, cookie, call, askFor, nextMail } = await signedIn();
    const key = authenticator(site);
    await key.add(cookie);
    await call('post', '/email/verify', await askFor(NEW), '').expect(204);
    await call('post', '/password/forgot', { email: NEW }, '');
    expect(await nextMail()).toMatchObject({ disownUrl: expect.any(String) });
  });

  test('an owner who confirms a new address on another device keeps their passkeys at a reset', async () => {
    const { site, cookie, call, askFor, nextToken } = await signedIn();
    const key = authenticator(site);
    await key.add(cookie);
    await call('post', '/email/verify', await askFor(NEW), '').expect(204);
    await call('post', '/password/forgot', { email: NEW }, '');
    const reset = { token: await nextToken(), newPassword: 'a wholly new phrase' };
    await call('post', '/password/reset', reset, '').expect(204);
    expect((await key.logIn()).status).toBe(200);
  });

  test('a mistyped first address is corrected, and its owner is told nothing more', async () => {
    const { api, call, askFor, nextMail, notices } = await signedIn();
    const fields = { userName: 'typo@example.com', email: 'typo@example.com', password: PASSWORD };
    const cookie = cookiesOf(await call('post', '/register', fields, '').expect(201));
    await nextMail();
    await call('post', '/email/verify', await askFor(NEW, cookie), cookie).expect(204);
    expect((await get(api, '/private', cookie)).body).toMatchObject({ userName: NEW, email: NEW });
    expect(notices).toEqual([]);
  });

  test('that also works where the login is held back, but only after the password', async () => {
    const { api, call, accounts, nextMail, nextToken } = await signedIn({
      requireVerifiedEmail: true,
    });
    await accounts.create({ userName: 'late', email: 'typo@example.com', password: PASSWORD });
    const held = await postLogin(api, { username: 'late' }).expect(401);
    await nextMail();
    await call('post', '/email/correct', { email: NEW }, '').expect(400);
    await call(
      'post',
      '/email/correct',
      { email: NEW, token: held.get('X-Login-Correction') },
      '',
    ).expect(202);
    await call('post', '/email/verify', { token: await nextToken() }, '').expect(204);
    await postLogin(api, { username: NEW }).expect(200);
    await call(
      'post',
      '/email/correct',
      { email: 'third@example.com', token: held.get('X-Login-Correction') },
      '',
    ).expect(400);
  });

  test('the names change, and nothing else does', async () => {
    const { api, call, account, accounts } = await signedIn();
    await accounts.create({ userName: 'Taken' });
    expect(codesIn(await call('patch', '/account', { userName: ' taken' }).expect(409))).toEqual([
      'userName AlreadyExists',
    ]);
    expect(
      codesIn(await call('patch', '/account', { userName: 'a@b.example', displayName: 1 })),
    ).toEqual(['userName RegularExpression', 'displayName String']);
    await call('patch', '/account', { displayName: ' Ada ', roles: ['admin'], email: NEW }).expect(
      204,
    );
    await call('patch', '/account', { userName: 'ada' }).expect(204);
    expect(await account()).toMatchObject({
      userName: 'ada',
      displayName: 'Ada',
      roles: [],
      email: 'member@example.com',
    });
    await postLogin(api, { username: 'ADA' }).expect(200);
    await call('patch', '/account', { displayName: '' }).expect(204);
    expect((await account()).displayName).toBeNull();
  });

  test('of two last ways in that are removed at once, one stays', async () => {
    const { site, call } = await signedIn();
    const arrived = await visitor()(`${site.url}/auth/providers/company`);
    const { cookie } = arrived;
    const unlink = () => call('delete', '/providers/company/link', {}, cookie);
    expect((await unlink().expect(409)).body.responseStatus.errorCode).toBe('LastWayIn');
    const key = authenticator(site);
    await key.add(cookie);
    const answers = await Promise.all([
      unlink(),
      call('delete', `/passkeys/${key.id}`, {}, cookie),
    ]);
    expect(statusCounts(answers)).toEqual({ 204: 1, 409: 1 });
  });

  test("deleting runs the app's hook first, which can refuse", async () => {
    const onDelete = jest.fn().mockRejectedValueOnce(HttpError.conflict('Pay first'));
    const { api, call, cookie, account, member } = await signedIn({ onDelete });
    const other = await logIn(api);
    await call('delete', '/account').expect(409);
    await get(api, '/private', cookie).expect(200);
    await call('delete', '/account')
      .expect(204)
      .expect('Set-Cookie', /gatehouse.sid=;/);
    expect([onDelete.mock.calls[1], await account()]).toEqual([[member], undefined]);
    await get(api, '/private', other).expect(401);
  });

  test('an administrator can do the same', async () => {
    const onDelete = jest.fn();
    const {
      site,
      cookie,
      accounts,
      account,
      member: { id },
    } = await signedIn({ onDelete });
    const key = authenticator(site);
    await key.add(cookie);
    await accounts.rename(id, { userName: 'ada', displayName: 'Ada' });
    await accounts.setEmail(id, NEW, { verified: true });
    await accounts.removePasskey(id, key.id);
    expect([await account(), await accounts.passkeys(id)]).toMatchObject([
      { userName: 'ada', email: NEW, emailVerified: true },
      [],
    ]);
    await expect(accounts.setEmail(id, 'no address')).rejects.toMatchObject({ status: 400 });
    await accounts.delete(id);
    expect(onDelete).toHaveBeenCalledTimes(1);
  });
});
