import { openAccounts } from 'express-gatehouse/accounts';
import request from 'supertest';
import { cookiesOf, get, logIn, MINUTE, PASSWORD, post, watchAudit } from '../../support/app';
import { authenticator } from '../../support/authenticator';
import { describeEachDatabase, testOnOurTables } from '../../support/databases';
import { pagesSite } from '../../support/pages-site';
import { statusCounts, times } from '../../support/servers';
import { keyPair } from '../../support/keys';

const events = watchAudit();

describeEachDatabase(({ fresh, query }) => {
  async function withPasskey(accounts) {
    const site = await pagesSite({ accounts: { database: await fresh(), ...accounts } });
    const [cookie, key] = [await logIn(site.api), authenticator(site)];
    expect((await key.add(cookie, { name: ' Laptop ' })).status).toBe(201);
    const call = (method, path, from = cookie) =>
      request(site.api)[method](`/auth${path}`).set('Cookie', from);
    return { site, cookie, key, call };
  }

  test('a passkey is listed, renamed and removed by its owner alone', async () => {
    const { site, key, call } = await withPasskey();
    await site.accounts.create({ userName: 'other', password: PASSWORD });
    const other = await logIn(site.api, { username: 'other' });
    const path = `/passkeys/${key.id}`;
    await call('patch', path, other).send({ name: 'Mine' }).expect(404);
    await call('delete', path, other).expect(404);
    // On the app's users a passkey is found through its owner, so its id need not be unique.
    if (!globalThis.ON_USERS) expect((await key.add(other)).status).toBe(409);
    expect((await call('get', '/passkeys')).body).toEqual([
      { id: key.id, name: 'Laptop', createdAt: expect.any(String), lastUsedAt: null },
    ]);
    await call('patch', path).send({ name: 'a\0b' }).expect(400);
    await call('patch', path).send({ name: 'Phone' }).expect(204);
    expect(await site.accounts.passkeys(site.member.id)).toMatchObject([{ name: 'Phone' }]);
    await call('delete', path).expect(204);
    expect((await key.logIn()).status).toBe(401);
    expect(site.notices.map(({ type }) => type)).toEqual(['passkey-added']);
  });

  test("a login with a password drops the challenge's cookie", async () => {
    const { site } = await withPasskey();
    const asked = await request(site.api).post('/auth/passkey-login/options').expect(200);
    const { headers } = await request(site.api)
      .post('/auth/credentials')
      .set('Cookie', cookiesOf(asked))
      .send({ username: 'member', password: PASSWORD })
      .expect(200);
    expect(headers['set-cookie']).toContainEqual(
      expect.stringMatching(/^gatehouse\.passkey=; Max-Age=0/),
    );
  });

  testOnOurTables(
    'a database from before passkeys gets their table, and keeps its accounts',
    async () => {
      const database = await fresh();
      const before = await openAccounts({ database });
      await before.create({ userName: 'early', password: PASSWORD });
      await before.close();
      for (const statement of [
        'drop table gatehouse_passkeys',
        'alter table gatehouse_accounts drop column pending_email',
        'delete from gatehouse_schema where version = 3 returning version',
      ])
        await query(database, statement);
      const { site } = await withPasskey({ database });
      const key = authenticator(site);
      await key.add(await logIn(site.api, { username: 'early' }));
      expect((await key.logIn()).body.userName).toBe('early');
    },
  );

  test('it logs in with no name, as a recent login, and is audited', async () => {
    const { site, key, call } = await withPasskey();
    site.clock.advance(11 * MINUTE);
    await call('post', '/passkeys/options').expect(401);
    const response = await key.logIn();
    expect([response.body.userName, events.at(-1)]).toMatchObject([
      'member',
      { type: 'login', method: 'passkey' },
    ]);
    await get(site.api, '/recent', cookiesOf(response)).expect(200);
  });

  test('every wrong answer is a 401 and an audit event', async () => {
    const { key } = await withPasskey();
    expect((await key.logIn({ counter: 5 })).status).toBe(200);
    for (const changes of [
      { key: keyPair('ec', { namedCurve: 'P-256' }).privateKey },
      { signature: 'AAAA' },
      { origin: 'https://other.example' },
      { isVerified: false },
      { userHandle: 'b3RoZXI' },
      { clientDataJSON: null },
      { counter: 5 },
      { counter: 0 },
    ]) {
      const { status, headers } = await key.logIn({ counter: 9, ...changes });
      expect([changes, status, headers['set-cookie']]).toEqual([changes, 401, undefined]);
      expect(events.at(-1)).toMatchObject({ type: 'login-failed', method: 'passkey' });
    }
    expect((await key.logIn({ counter: 6 })).status).toBe(200);
  });

  test('a challenge works once, in the browser that asked, for ten minutes', async () => {
    const { site, key } = await withPasskey();
    const send = await key.answer({ counter: 0 });
    await send('').expect(401);
    await send(cookiesOf(await post(site.api, '/auth/passkey-login/options', ''))).expect(401);
    expect(statusCounts(await times(4, () => send()))).toEqual({ 200: 1, 401: 3 });
    const late = await key.answer({ counter: 0 });
    site.clock.advance(11 * MINUTE);
    await late().expect(401);
  });

  test('attempts are throttled, whatever is sent', async () => {
    const { site } = await withPasskey();
    const bodies = [
      undefined,
      null,
      1,
      'a',
      [],
      { id: {} },
      { id: '\0' },
      { response: 1 },
      {},
      {},
      {},
    ];
    const statuses = [];
    for (const credential of bodies)
      statuses.push((await post(site.api, '/auth/passkey-login', '').send({ credential })).status);
    expect(statuses).toEqual([...Array(10).fill(401), 429]);
  });

  test("a disabled or deleted account's passkey is refused", async () => {
    const { site, key } = await withPasskey();
    await site.accounts.disable(site.member.id);
    expect((await key.logIn()).status).toBe(401);
    await site.accounts.enable(site.member.id);
    expect((await key.logIn()).status).toBe(200);
    await site.accounts.delete(site.member.id);
    expect((await key.logIn()).status).toBe(401);
  });

  test.each(['packed', 'tpm', 'android-key', 'not-yet-invented'])(
    'an attestation in the format %s is ignored',
    async (fmt) => {
      const { site, cookie } = await withPasskey();
      const [key, attStmt] = [authenticator(site), new Map([['x5c', [Buffer.alloc(1)]]])];
      expect((await key.add(cookie, { fmt, attStmt })).status).toBe(201);
      expect((await key.logIn()).status).toBe(200);
    },
  );

  test('an Android app and a related origin use the passkeys of the site', async () => {
    const others = [`android:apk-key-hash:${'A'.repeat(43)}`, 'https://example.co.uk'];
    const passkeys = { origin: ['http://localhost', ...others], rpId: 'localhost' };
    const site = await pagesSite({ accounts: { database: await fresh(), passkeys }, pages: false });
    const cookie = await logIn(site.api);
    for (const origin of others) {
      const key = authenticator(site);
      expect((await key.add(cookie, { origin })).status).toBe(201);
      expect((await key.logIn({ origin })).status).toBe(200);
      expect((await key.logIn({ origin: origin.replace(/.$/, 'B') })).status).toBe(401);
    }
    await request(site.api)
      .get('/.well-known/webauthn')
      .expect(200, { origins: [others[1]] });
  });

  testOnOurTables('only a passkey that has really gone is called removed', async () => {
    const { site, key, cookie } = await withPasskey();
    const causeOf = async (device, changes) =>
      (await device.logIn(changes)).body.responseStatus.errors[0]?.errorCode;
    const { id } = site.member;
    const second = authenticator(site);
    await second.add(cookie);
    await site.accounts.removePasskey(id, key.id);
    const causes = [
      await causeOf(key),
      await causeOf(key, { userHandle: 'b3RoZXI' }),
      await causeOf(second, { isVerified: false }),
    ];
    await site.accounts.disable(id);
    causes.push(await causeOf(second));
    await site.accounts.delete(id);
    causes.push(await causeOf(second));
    expect(causes).toEqual(['RemovedPasskey', undefined, undefined, undefined, 'RemovedPasskey']);
  });

  test('a reset removes the passkeys from before the address was verified, and no others', async () => {
    const { site, key } = await withPasskey();
    await site.accounts.create({
      userName: 'squatter',
      email: 'owner@example.com',
      password: PASSWORD,
    });
    const early = authenticator(site);
    await early.add(await logIn(site.api, { username: 'squatter' }));
    const removed = [];
    for (const email of ['owner@example.com', site.member.email]) {
      await post(site.api, '/auth/password/forgot', '').send({ email });
      const body = { token: await site.nextToken(), newPassword: 'a wholly new phrase' };
      removed.push(
        (await post(site.api, '/auth/password/reset', '').send(body).expect(204)).get(
          'X-Access-Removed',
        ),
      );
    }
    expect([removed, (await early.logIn()).status, (await key.logIn()).status]).toEqual([
      ['passkeys', undefined],
      401,
      200,
    ]);
  });

  test('requireVerifiedEmail holds it back too', async () => {
    const { site, key } = await withPasskey({ requireVerifiedEmail: true });
    await site.accounts.setEmail(site.member.id, 'new@example.com');
    expect((await key.logIn()).body.responseStatus.errorCode).toBe('EmailNotVerified');
  });
});

test.each([
  [{ origin: 'http://127.0.0.1:3000' }, 'domain name'],
  [{ origin: 'example.com' }, 'full https URL'],
  [{ origin: 'https://example.com', rpId: 'ample.com' }, '"rpId"'],
  [{ origin: ['https://example.com', 'https://example.org'] }, 'set "rpId"'],
  [{ origin: ['https://example.com', 'android:apk-key-hash:AB:CD'] }, 'base64url'],
  [{}, '"origin" is required'],
])('passkeys: %j is refused at setup', (passkeys, advice) =>
  expect(openAccounts({ database: ':memory:', passkeys })).rejects.toThrow(advice),
);
