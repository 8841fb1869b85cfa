import { randomBytes } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { cellsOf, expectedOf, type Cells } from '../accounts/users/cells';
import { checkUsersOption, type UserFields, type Users } from '../accounts/users/options';
import { idText, type UserId } from '../identity';
import { checkOptions, listOf, setupError } from '../options/check';
import { isList } from '../values';
import { atOnce } from './rules';
import { rule, Subject } from './subject';

const OWNER = 'checkUsers';
const LONGEST_STATE = 60_000;
const CREATE_RULE =
  '"create" must return the new row, with its id and its address. It must fill in your other required columns, and take a null "displayName".';

/**
 * Tests your `users` against their real database, and rejects with the rule that they break. It makes
 * a row and deletes it. Without `create` and `delete`, give it the `id` of a row to change and restore.
 *
 * @example
 * test('the users work', () => checkUsers(users));
 */
export async function checkUsers<Row extends object>(
  given: Users<Row>,
  options: { id?: UserId } = {},
): Promise<void> {
  const users = given as Users;
  checkUsersOption(users);
  checkOptions(OWNER, options, { id: 'parsed' });
  if (options.id !== undefined) return checkOnRow(new Subject(users, idText(options.id)));
  if (!users.create || !users.delete)
    throw setupError(
      OWNER,
      'without "create" and "delete", name a row of a test database: checkUsers(users, { id }).',
    );

  // As at a registration without a display name. The app may fill one in.
  const { displayName, ...fields } = sampleValues(users, false);
  const registered = { ...fields, ...(displayName && { displayName: null }) };
  const subject = new Subject(users, '');
  // A function that gives some other row must not make us change or delete that one.
  const idIfOurs = (cells: Cells | undefined): string =>
    cells?.email?.toLowerCase() === fields.email.toLowerCase() ? cells.id : '';
  try {
    await rule(CREATE_RULE, async () => {
      subject.id = idIfOurs(cellsOf(users, 'create', await users.create?.(registered)));
      return subject.id !== '';
    });
    await subject.holds(fields, '"create"');
    await checkRules(subject);
  } catch (error) {
    // `create` may have made its row and failed to return it.
    subject.id ||= idIfOurs(await subject.find('findByEmail', fields.email).catch(() => undefined));
    if (subject.id) await subject.delete().catch(() => undefined);
    throw error;
  }
  await rule('After "delete", "findById" must give nothing.', async () => {
    await subject.delete();
    return !(await subject.finds('findById', subject.id));
  });
}

async function checkOnRow(subject: Subject): Promise<void> {
  const cells = await subject.read();
  const original = {
    ...expectedOf(cells),
    ...Object.fromEntries(listOf(subject.users.columns).map((name) => [name, cells[name]])),
  };
  const unrestored = `The row ${subject.id} could not be restored, and is left changed.`;
  const restore = (): Promise<void> =>
    rule(unrestored, async () => subject.update(original, await subject.read()));
  await checkRules(subject).catch(async (error: unknown) => {
    const present = await subject.read().catch(() => undefined);
    const isSame =
      present &&
      Object.entries(original).every(([name, value]) =>
        isDeepStrictEqual(Reflect.get(present, name), value),
      );
    if (!isSame) await restore().catch(() => ((error as Error).message += ` ${unrestored}`));
    throw error;
  });
  await restore();
}

/** With `_`, and in both letter cases. The hash is that of no password. */
function sampleValues({ columns }: Users, isOn: boolean): UserFields {
  const tag = `Check_${randomBytes(5).toString('hex')}`;
  const all = {
    userName: tag,
    displayName: `${tag} é`,
    emailVerified: isOn,
    disabled: isOn,
    roles: [],
    permissions: [],
    links: [`check:${tag}`],
  };
  // The app may allow only its own roles, and `admin` is the likeliest.
  const grants = isOn && { roles: ['admin'], permissions: ['read'] };
  return {
    email: `${tag}@Example.com`,
    passwordHash: `$2b$12$${randomBytes(27).toString('hex').slice(1)}`,
    authState: `{"check":"${tag}"}`,
    ...Object.fromEntries(listOf(columns).map((name) => [name, { ...all, ...grants }[name]])),
  };
}

async function checkRules(subject: Subject): Promise<void> {
  const { users } = subject;
  const values = sampleValues(users, true);
  const nullRule =
    'A null in "expected" must match a column that is null or missing. In SQL, write "is not distinct from".';
  // First, so that a row which cannot be restored after it has lost nothing else.
  if ((await subject.read()).authState !== null)
    await rule(
      '"update" must return true if the row holds "expected", and "authState" must be nullable.',
      async () => subject.update({ authState: null }, await subject.read()),
    );
  await rule(nullRule, async () =>
    subject.update({ authState: 'after null' }, await subject.read()),
  );
  if (values.displayName)
    await rule('"update" must take a null "displayName": users can clear theirs.', async () =>
      subject.update({ authState: 'no name', displayName: null }, await subject.read()),
    );
  await rule('"update" must return true if the row holds "expected".', async () =>
    subject.update(values, await subject.read()),
  );
  await subject.holds(values, '"update"');

  const present = await subject.read();
  for (const name of ['authState', 'email', 'passwordHash'] as const)
    for (const wrong of ['other@example.com', null])
      await rule(
        `"update" must return false, and write nothing, if "${name}" is not the one in "expected".`,
        async () =>
          !(await subject.update({ authState: 'wrong' }, { ...present, [name]: wrong })) &&
          (await subject.read()).authState === present.authState,
      );
  await rule(
    '"update" must compare and write in one statement: of several calls at once, exactly one returns true.',
    async () =>
      (await atOnce(8, (n) => subject.update({ authState: `race ${n}` }, present))).filter(Boolean)
        .length === 1,
  );

  // A column that is NOT NULL refuses this, and then never holds a null.
  if (
    await subject
      .update({ authState: 'no hash', passwordHash: null }, await subject.read())
      .catch(() => false)
  )
    await rule(nullRule, async () =>
      subject.update(
        { authState: 'a hash', passwordHash: values.passwordHash },
        await subject.read(),
      ),
    );
  const authState = 'x'.repeat(LONGEST_STATE);
  await rule(
    '"authState" must hold 64 kB of text.',
    async () =>
      (await subject.update({ authState }, await subject.read())) &&
      (await subject.read()).authState === authState,
  );
  await subject.holds({ ...values, authState }, 'an "update" of "authState" alone');
  await checkFinders(subject, values);
}

async function checkFinders(
  subject: Subject,
  { email, userName = '', links: [link = ''] = [] }: UserFields,
): Promise<void> {
  const { users, id } = subject;
  const stored = expectedOf(await subject.read());
  await rule('"findById" must give nothing for a malformed id, and not throw.', async () => {
    for (const malformed of ['not-an-id', '9'.repeat(30)])
      if (await subject.find('findById', malformed)) return false;
    return true;
  });
  const finders = [
    ['findByEmail', email],
    ['findByName', userName],
    ['findByLink', link],
  ] as const;
  for (const [finder, text] of finders.filter(([name]) => users[name] !== undefined)) {
    const spellings =
      finder === 'findByLink' ? [text] : [text, text.toLowerCase(), text.toUpperCase()];
    for (const spelling of spellings)
      await rule(
        `"${finder}" must find the row${finder === 'findByLink' ? '' : ', ignoring case'}.`,
        () => subject.finds(finder, spelling),
      );
    await rule(
      `"${finder}" must select "authState", "email" and "passwordHash", as "findById" does.`,
      async () => {
        const found = await subject.find(finder, text);
        return found !== undefined && isDeepStrictEqual(expectedOf(found), stored);
      },
    );
    for (const pattern of [
      ...['_', '%', '.'].map((wildcard) => text.replace('eck', `e${wildcard}k`)),
      text.slice(0, -1),
    ])
      await rule(
        `"${finder}" must compare the whole text, and take no character, such as "_", for a wildcard.`,
        async () => !(await subject.finds(finder, pattern)),
      );
  }
  if (!users.list) return;
  const idsAfter = async (after: string | undefined, limit: number): Promise<string[]> => {
    const rows: unknown = await users.list?.({ after, limit });
    if (!isList(rows)) throw new Error('It returned no list.');
    return rows.map((row) => cellsOf(users, 'list', row).id);
  };
  await rule(
    '"list" must give at most "limit" rows in order of id, from the one after "after".',
    async () => {
      const [[first, second], one] = [await idsAfter(undefined, 2), await idsAfter(undefined, 1)];
      return (
        isDeepStrictEqual(one, [first]) &&
        (await idsAfter(first, 1))[0] === second &&
        !(await idsAfter(id, 100)).includes(id)
      );
    },
  );
}
