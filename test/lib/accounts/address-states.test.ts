// Every event in every state of an address, as the owner of the address then sees it.
import { cookiesOf, MINUTE, PASSWORD } from '../../support/app';
import { mailSite } from '../../support/mail-site';

const [email, OTHER] = ['owner@example.com', 'other@example.com'];
let site, id, cookie, link;
afterEach(() => site.close());

const confirm = (from) => site.call('/email/verify', link, from);
async function change(from) {
  await site.call('/email', { email: OTHER }, cookie).expect(202);
  await site.call('/email/verify', await site.read('verify-email'), from).expect(204);
}

const EVENTS = {
  verify: () => confirm(''),
  verifyAsHolder: () => confirm(cookie),
  reset: async () => (await site.accounts.find(id)).email && site.reset(email, 'some other words'),
  disown: () => site.call('/email/disown', link),
  change: () => change(''),
  changeAsHolder: () => change(cookie),
  setUnverified: () => site.accounts.setEmail(id, OTHER),
  setVerified: () => site.accounts.setEmail(id, OTHER, { verified: true }),
};
const WAY_TO = { none: 'disown', unverified: '', verified: 'verify', owned: 'verifyAsHolder' };

const [N, U, V, O] = Object.keys(WAY_TO);
const AFTER = {
  verify: [N, V, V, O],
  verifyAsHolder: [N, O, O, O],
  reset: [N, O, V, O],
  disown: [N, N, N, O],
  change: [V, V, V, V],
  changeAsHolder: [O, O, O, O],
  setUnverified: [U, U, U, U],
  setVerified: [O, O, O, O],
};

async function stateNow() {
  const account = await site.accounts.find(id);
  if (!account.email) return N;
  if (!account.emailVerified) return U;
  return (await site.forgot(account.email)).disownUrl ? V : O;
}

test.each(
  Object.entries(AFTER).flatMap(([event, results]) =>
    [N, U, V, O].map((state, position) => [state, event, results[position]]),
  ),
)('%s and %s give %s', async (state, event, expected) => {
  site = await mailSite();
  const response = await site.call('/register', { userName: 'first', email, password: PASSWORD });
  [id, cookie] = [response.body.userId, cookiesOf(response)];
  link = await site.read('verify-email');
  await site.call('/email/resend', {}, cookie).expect(202);
  const second = await site.read('verify-email');
  await EVENTS[WAY_TO[state]]?.();
  link = second;
  site.clock.advance(MINUTE);
  await EVENTS[event]();
  expect(await stateNow()).toBe(expected);
});
