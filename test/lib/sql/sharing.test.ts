import { openAccounts, openSqlStore } from 'express-gatehouse/accounts';
import { get, logIn, sessionApp } from '../../support/app';
import { describeEachDatabase } from '../../support/databases';

describeEachDatabase(({ fresh }) => {
  let database, opened;
  beforeEach(async () => ([database, opened] = [await fresh(), []]));
  afterEach(() => Promise.all(opened.map((each) => each.close())));
  async function open(opener, prefix) {
    opened.push(await opener({ database, prefix, timeout: '20s' }));
    return opened.at(-1);
  }

  test.each([
    [undefined, 'shop_'],
    ['Shop:', 'shop:'],
  ])(
    'apps with the prefixes %p and %p share neither sessions nor accounts',
    async (...prefixes) => {
      const [one, other] = [
        await open(openAccounts, prefixes[0]),
        await open(openAccounts, prefixes[1]),
      ];
      const [app, otherApp] = [one, other].map(({ store }) => sessionApp({ session: { store } }));
      const cookie = await logIn(app);
      await get(otherApp, '/private', cookie).expect(401);
      expect(await otherApp.sessions.list('u1')).toEqual([]);
      await otherApp.sessions.revokeAll('u1');
      await get(
        sessionApp({ session: { store: await open(openSqlStore, prefixes[0]) } }),
        '/private',
        cookie,
      ).expect(200);

      const { id } = await one.create({ userName: 'ada', roles: 'admin' });
      await other.create({ userName: 'ada' });
      expect([await other.find(id), (await other.findByName('ada')).roles]).toEqual([
        undefined,
        [],
      ]);
    },
  );

  test('a prefix that no table could have is refused', async () => {
    await expect(open(openSqlStore, 'a"; drop')).rejects.toThrow('"prefix" must be');
  });

  test("a change through one connection applies to the other's next read", async () => {
    const [writer, reader] = [await open(openAccounts), await open(openAccounts)];
    const { id } = await writer.create({ userName: 'ada', roles: ['b', 'a "quoted", é'] });
    expect((await reader.loadUser(id)).roles).toEqual(['a "quoted", é', 'b']);
    await writer.unassign(id, { roles: 'b' });
    expect((await reader.loadUser(id)).roles).toHaveLength(1);
    await writer.disable(id);
    expect(await reader.loadUser(id)).toBeUndefined();
  });
});
