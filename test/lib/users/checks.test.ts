import { memoryStore } from 'express-gatehouse';
import { openSqlStore } from 'express-gatehouse/accounts';
import { checkStore, checkUsers } from 'express-gatehouse/testing';
import { usersIn } from '../../support/accounts-on-users';
import { describeEachDatabase } from '../../support/databases';
import { usersTable } from '../../support/users-site';

describeEachDatabase(({ fresh }) => {
  test('a table with every function passes, and so does our store', async () => {
    const database = await fresh();
    const [{ users, query, close }, store] = [
      await usersIn(database),
      await openSqlStore({ database, timeout: '20s' }),
    ];
    try {
      await Promise.all([checkUsers(users), checkStore(store)]);
      expect(await query('select * from users')).toEqual([]);
    } finally {
      await Promise.all([close(), store.close()]);
    }
  });
});

const blind =
  ({ update, findById }, name) =>
  (id, changes, expected) =>
    update(id, changes, { ...expected, [name]: findById(id)?.[name] ?? null });

describe.each([
  ['on a row of its own', (users) => checkUsers(users)],
  [
    'on a given row',
    (users) => checkUsers({ ...users, create: undefined, delete: undefined }, { id: 1 }),
  ],
])('checkUsers %s', (_, check) => {
  let table, before;
  beforeEach(() => {
    table = usersTable(['displayName']);
    before = table.sql('select * from users');
  });
  afterEach(() => expect(table.sql('select * from users')).toEqual(before));

  test('passes functions that are right', () =>
    expect(check(table.users)).resolves.toBeUndefined());

  test.each([
    ...['authState', 'email', 'passwordHash'].map((name) => [
      `an update that ignores "${name}"`,
      (users) => ({ update: blind(users, name) }),
      `if "${name}" is not the one`,
    ]),
    [
      'a null that matches nothing',
      ({ update }) => ({
        update: (id, changes, expected) =>
          expected.authState !== null && update(id, changes, expected),
      }),
      'is not distinct from',
    ],
    [
      'an update that reads and then writes',
      (users) => ({
        async update(id, changes, expected) {
          const isSame = users.update(id, { plan: 'free' }, expected);
          await new Promise(setImmediate);
          return isSame && blind(users, 'authState')(id, changes, expected);
        },
      }),
      'in one statement',
    ],
    [
      'a dropped column',
      ({ update }) => ({
        update: (id, changes, expected) => update(id, { ...changes, displayName: null }, expected),
      }),
      'must give "displayName"',
    ],
    [
      'a narrow column',
      ({ update }) => ({
        update: (id, changes, expected) =>
          update(id, { ...changes, authState: changes.authState?.slice(0, 255) ?? null }, expected),
      }),
      '64 kB',
    ],
    [
      'a count',
      ({ update }) => ({ update: (...args) => Number(update(...args)) }),
      'true or false',
    ],
    [
      'a finder that minds case',
      (_, { sql }) => ({
        findByEmail: (email) => sql('select * from users where email = ? collate binary', email)[0],
      }),
      'ignoring case',
    ],
    [
      'a finder with LIKE',
      (_, { sql }) => ({
        findByEmail: (email) => sql('select * from users where email like ?', email)[0],
      }),
      'for a wildcard',
    ],
    [
      'a finder that hides the state',
      (_, { sql }) => ({
        findByEmail: (email) =>
          sql('select id, email, passwordHash from users where email = ?', email)[0],
      }),
      'must select "authState"',
    ],
    [
      'a finder that throws for a malformed id',
      ({ findById }) => ({ findById: (id) => findById(String(BigInt(id))) }),
      'malformed id',
    ],
    [
      'a list that ignores "after"',
      ({ list }) => ({ list: ({ limit }) => list({ limit }) }),
      '"list" must',
    ],
  ])('catches %s, and leaves the table as it was', (_, replace, rule) =>
    expect(check({ ...table.users, ...replace(table.users, table) })).rejects.toThrow(rule),
  );
});

test('checkUsers makes its row as a registration does, without a display name', async () => {
  const { users } = usersTable(['displayName']);
  const named = (nameOf) => ({
    ...users,
    create: (fields) => users.create({ ...fields, displayName: nameOf(fields.displayName) }),
  });
  await expect(checkUsers(named((name) => name.trim()))).rejects.toThrow('"create" must');
  await expect(checkUsers(named((name) => name ?? 'New user'))).resolves.toBeUndefined();
});

test('checkUsers catches a display name that cannot be cleared', async () => {
  const { users } = usersTable(['displayName']);
  const update = (id, changes, expected) =>
    changes.displayName === null
      ? Promise.reject(new Error('NOT NULL'))
      : users.update(id, changes, expected);
  await expect(checkUsers({ ...users, update })).rejects.toThrow('"update" must take a null');
});

test('checkUsers says so if it cannot restore a row, which has then lost only its state', async () => {
  const { users, row, set } = usersTable();
  const before = { ...row() };
  set('authState', 'a state');
  const update = (id, changes, expected) =>
    expected.authState !== null && users.update(id, changes, expected);
  await expect(checkUsers({ ...users, update }, { id: 1 })).rejects.toThrow(
    /is not distinct from.*could not be restored/,
  );
  expect({ ...row() }).toEqual(before);
});

test('checkUsers touches no other row, whatever the functions give', async () => {
  const { users, row } = usersTable();
  const before = row();
  await expect(
    checkUsers({ ...users, create: () => row(), findByEmail: () => row() }),
  ).rejects.toThrow('"create" must');
  expect(row()).toEqual(before);
});

test('without create and delete, checkUsers asks for an id', () =>
  expect(checkUsers({ ...usersTable().users, delete: undefined })).rejects.toThrow('{ id }'));

describe('checkStore', () => {
  const everyId = (store, change) =>
    Object.fromEntries(
      ['get', 'swap', 'delete'].map((name) => [
        name,
        (collection, id, ...rest) => store[name](...change(collection, id), ...rest),
      ]),
    );

  test.each([
    [
      'a null',
      (store) => ({ get: async (...args) => (await store.get(...args)) ?? null }),
      'must give undefined',
    ],
    [
      'a swap that ignores what it expects',
      (store) => ({
        swap: async (c, id, _, next) => store.swap(c, id, await store.get(c, id), next),
      }),
      '"swap" must return false',
    ],
    [
      'a swap that reads and then writes',
      (store) => ({
        async swap(c, id, expected, next) {
          if ((await store.get(c, id)) !== expected) return false;
          await store.swap(c, id, await store.get(c, id), next);
          return true;
        },
      }),
      'atomic',
    ],
    ['ids without case', (store) => everyId(store, (c, id) => [c, id.toLowerCase()]), 'stay apart'],
    ['one collection', (store) => everyId(store, (_, id) => ['all', id]), 'stay apart'],
    [
      'a ttl in seconds',
      (store) => ({
        swap: (c, id, expected, next) =>
          store.swap(c, id, expected, next && { ...next, ttl: next.ttl * 1000 }),
      }),
      'must expire',
    ],
  ])('catches %s, and leaves nothing behind', async (_, replace, rule) => {
    const [real, written] = [memoryStore(), []];
    const store = {
      ...real,
      swap: (c, id, ...rest) => (written.push([c, id]), real.swap(c, id, ...rest)),
    };
    await expect(checkStore({ ...store, ...replace(store) })).rejects.toThrow(rule);
    for (const key of written) expect(await real.get(...key)).toBeUndefined();
  });
});
