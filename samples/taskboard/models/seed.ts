import type { Accounts } from 'express-gatehouse/accounts';
import type { Config } from '../config';
import type { Tasks } from './tasks';

const ADMIN = { userName: 'admin', displayName: 'Admin', roles: ['member', 'admin'] };
const MEMBER = { userName: 'member', displayName: 'Member', roles: ['member'] };

const DAY = 86_400_000;
const DEMO_TASKS: [title: string, details: string, places: number, days: number][] = [
  ['Repair the garden gate', 'The lower hinge has rusted through. Tools are in the shed.', 2, 2],
  ['Sort the seed library', 'Label the new packets and throw out the oldest.', 3, 6],
  ['Run the Saturday stall', 'Two shifts of two hours. The cash box is in the office.', 4, 9],
  ['Write the newsletter', 'One page: what we planted, what we need, and the next dates.', 1, 12],
  ['Turn the compost', 'Bays two and three. Bring boots.', 2, 15],
  ['Paint the notice board', 'Sand it first. There is green paint left from the benches.', 2, 20],
];

export async function seed(
  { demoPassword, adminPassword }: Config,
  accounts: Accounts,
  tasks: Tasks,
): Promise<void> {
  if (adminPassword && !(await accounts.findByName(ADMIN.userName))) {
    await accounts.create({ ...ADMIN, password: adminPassword });
  }
  if (!demoPassword) return;

  const admin = await demoAccount(accounts, ADMIN, demoPassword);
  const member = await demoAccount(accounts, MEMBER, demoPassword);
  if ((await tasks.all()).length > 0) return;
  for (const [position, [title, details, places, days]] of DEMO_TASKS.entries()) {
    const due = new Date(Date.now() + days * DAY);
    const task = await tasks.add(
      { title, details, places, due, urgent: days < 3 },
      position % 2 ? member : admin,
    );
    if (places > 2) tasks.signUp(task.id, admin);
  }
}

/** Each start puts it back as it was, so that the printed login always works. */
async function demoAccount(
  accounts: Accounts,
  fields: typeof ADMIN,
  password: string,
): Promise<string> {
  const { userName } = fields;
  const email = `${userName}@example.com`;
  const [byEmail, byName] = [await accounts.findByName(email), await accounts.findByName(userName)];
  const { id, emailVerified } =
    byEmail ?? byName ?? (await accounts.create({ ...fields, email, emailVerified: true }));
  // Someone may have renamed it, and a newcomer may have taken its name.
  if (byName && byName.id !== id)
    await accounts.rename(byName.id, { userName: `${userName}-${byName.id.slice(0, 8)}` });
  await accounts.rename(id, { userName });
  await accounts.assign(id, { roles: fields.roles });
  if (!emailVerified) await accounts.setEmail(id, email, { verified: true });
  await accounts.setPassword(id, password);
  await accounts.removeSecondFactor(id);
  await accounts.enable(id);
  return id;
}
