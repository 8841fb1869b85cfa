import request from 'supertest';
import { cookiesOf, NAVIGATION, PASSWORD } from '../../support/app';
import { mailSite } from '../../support/mail-site';
import { pagesSite } from '../../support/pages-site';

const email = 'ada@example.com';

describe('with usernames: false', () => {
  let site;
  beforeEach(async () => (site = await mailSite({ usernames: false })));
  afterEach(() => site.close());
  const register = (fields) => site.call('/register', { email, password: PASSWORD, ...fields });
  const fieldsOf = ({ body }) => body.responseStatus.errors.map(({ fieldName }) => fieldName);

  test('the address is the name, also a long one, and a name in the request is ignored', async () => {
    const long = `${'a'.repeat(60)}@${'b'.repeat(60)}.example`;
    const { body } = await register({ email: long, userName: 'admin' }).expect(201);
    expect(body.userName).toBe(long);
    await site.logIn(long.toUpperCase(), PASSWORD).expect(200);
    await site.logIn('admin', PASSWORD).expect(401);
  });

  test('a refusal names only the address', async () => {
    await register().expect(201);
    expect(fieldsOf(await register().expect(409))).toEqual(['email']);
    expect(fieldsOf(await register({ email: undefined }).expect(400))).toEqual(['email']);
  });

  test('the name follows the address, and cannot be changed by itself', async () => {
    const cookie = cookiesOf(await register());
    const { id } = await site.accounts.findByName(email);
    await site.accounts.setEmail(id, 'new@example.com');
    const rename = (names) =>
      request(site.url).patch('/auth/account').set('Cookie', cookie).send(names);
    await rename({ userName: 'ada' }).expect(400);
    await rename({ displayName: 'Ada' }).expect(204);
    expect(await site.accounts.find(id)).toMatchObject({
      userName: 'new@example.com',
      displayName: 'Ada',
    });
    await expect(site.accounts.create({ userName: 'bo', email })).rejects.toThrow(
      'Leave "userName" out',
    );
  });

  test('a provider still makes an account that has no address', async () =>
    expect(
      await site.whoIs({ Cookie: cookiesOf(await site.byProvider('someone')) }),
    ).toBeDefined());
});

test('with usernames: false, the pages and the overlay ask for an address', async () => {
  const { api } = await pagesSite({ accounts: { usernames: false } });
  for (const path of ['/login', '/register']) {
    const { text } = await request(api)
      .get(path)
      .set(NAVIGATION)
      .expect(200, />Email<\/label>/);
    expect(text).not.toMatch(/Username|name="userName"/);
  }
  await request(api)
    .get('/auth/client.js?dialog=1')
    .expect(200, /"username":"Email"/);
});
