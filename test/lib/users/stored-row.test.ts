// A row whose state has version 1. It must open in every later release, so never change that file.
import { TOTP } from 'otpauth';
import { cookiesOf, MINUTE } from '../../support/app';
import { usersSite } from '../../support/users-site';
import stored from './stored-row-v1.json';

test('a stored state keeps its second factor, its roles, its name and its verified address', async () => {
  const site = await usersSite({ encryptionKey: stored.encryptionKey });
  for (const name of ['email', 'passwordHash', 'authState']) site.set(name, stored.row[name]);
  site.clock.advance(stored.at + MINUTE - site.clock());
  try {
    const first = await site.logIn(stored.password).expect(401, /SecondFactorRequired/);
    const code = new TOTP({ secret: stored.totpSecret }).generate({ timestamp: site.clock() });
    await site.call('/second-factor', { code }, cookiesOf(first)).expect(200);
    expect(await site.accounts.find(1)).toMatchObject({
      roles: ['admin'],
      displayName: 'Änn',
      emailVerified: true,
    });
  } finally {
    await site.close();
  }
});
