// Two people act at random on the accounts at one address, whose mail only the owner reads.
// After each step, every password, login, key and link that ever existed is tried against a model.
import fc from 'fast-check';
import { asBearer, cookiesOf, MINUTE } from '../../support/app';
import { mailSite } from '../../support/mail-site';
import { holds } from '../../support/random';

const email = 'owner@example.com';

class World {
  /** Each: { id, userName, password, holder, factor, isVerified, isClaimed, isShut, ways, oldPasswords } */
  accounts = [];
  counter = 0;

  constructor(site) {
    this.site = site;
  }

  get atAddress() {
    return this.accounts.find((account) => account.hasAddress);
  }

  fresh = (text) => `${text} number ${++this.counter}`;

  /** The account that this person can log in to, with its password and its second factor. */
  heldBy(person) {
    return this.accounts.findLast(
      ({ holder, factor, isShut }) =>
        holder === person && !isShut && (factor?.holder ?? person) === person,
    );
  }

  end(account, isEnding) {
    for (const way of account.ways) way.isLive &&= !isEnding(way);
  }

  setPassword(account, password, holder) {
    account.oldPasswords.push(account.password);
    Object.assign(account, { password, holder });
  }

  /** Runs a call on a store that fails from its nth use on, and then again if it has to. */
  async despiteFailure(failAfter, call, afterFailure) {
    let uses = 0;
    this.site.failsWhen = () => uses++ >= (failAfter ?? Infinity);
    const result = await Promise.resolve(call()).catch((error) => error);
    this.site.failsWhen = () => false;
    if (result?.status !== 503) return result;
    await afterFailure?.();
    return call();
  }

  async logIn(account, failAfter) {
    const { site } = this;
    const send = () => site.logIn(account.userName, account.password);
    let response = await (account.factor ? send() : this.despiteFailure(failAfter, send));
    if (account.factor) {
      expect(response.body.responseStatus.errorCode).toBe('SecondFactorRequired');
      response = await site.call(
        '/second-factor',
        { code: site.codeFor(account.factor.secret) },
        cookiesOf(response),
      );
    }
    expect(response.status).toBe(200);
    const cookie = cookiesOf(response);
    let { refreshToken } = response.body;
    const login = { kind: 'login', isLive: true };
    async function byToken() {
      const { status, body } = await site.call('/refresh', { refreshToken });
      if (status === 200) ({ refreshToken } = body);
      return status === 200 && site.whoIs(asBearer(body.accessToken));
    }
    account.ways.push(
      { ...login, cookie, tryIt: () => site.whoIs({ Cookie: cookie }) },
      { ...login, cookie, tryIt: byToken },
    );
    return cookie;
  }

  async opens({ userName }, password) {
    const { status, text } = await this.site.logIn(userName, password);
    return status === 200 || text.includes('SecondFactorRequired');
  }

  async check() {
    for (const account of this.accounts) {
      expect(await this.opens(account, account.password)).toBe(!account.isShut);
      for (const old of account.oldPasswords.slice(-1))
        expect(await this.opens(account, old)).toBe(false);
      for (const { kind, isLive, tryIt } of account.ways)
        expect([kind, (await tryIt()) === account.id]).toEqual([kind, isLive && !account.isShut]);
      if (account.isDeleted) expect(await this.site.storeText()).not.toContain(account.id);
      else
        expect((await this.site.accounts.find(account.id)).secondFactor).toBe(
          account.factor ? 'totp' : null,
        );
    }
  }
}

/** A step that the person can take only in an account that they can log in to. */
const asHolder = (act) => async (world, person, failAfter) => {
  const account = world.heldBy(person);
  if (account) await act(world, account, await world.logIn(account), { person, failAfter });
};

/** A step about whichever account has the address. */
const atAddress = (act) => async (world, person, failAfter) => {
  if (world.atAddress && !world.atAddress.isShut)
    await act(world, world.atAddress, { person, failAfter });
};

const STEPS = {
  async register(world, holder) {
    const [userName, password] = [world.fresh(holder), world.fresh('some words')];
    const { status, body } = await world.site.call('/register', { userName, email, password });
    expect(status).toBe(world.atAddress ? 409 : 201);
    if (status !== 201) return;
    const verification = await world.site.read('verify-email');
    world.accounts.push({
      id: body.userId,
      userName,
      password,
      holder,
      verification,
      hasAddress: true,
      ways: [],
      oldPasswords: [],
    });
  },
  async logIn(world, person, failAfter) {
    if (world.heldBy(person)) await world.logIn(world.heldBy(person), failAfter);
  },
  verify: atAddress(async (world, account) => {
    if (!account.verification) return;
    const cookie = world.heldBy('owner') === account ? await world.logIn(account) : '';
    await world.site.call('/email/verify', account.verification, cookie).expect(204);
    Object.assign(account, {
      verification: undefined,
      isVerified: true,
      isClaimed: account.isClaimed || cookie !== '',
    });
  }),
  link: asHolder(async ({ site, fresh }, account, cookie) => {
    const sub = fresh('sub').replaceAll(' ', '');
    await site.link(cookie, sub);
    async function tryIt() {
      const response = await site.byProvider(sub);
      const isAskedForCode = response.headers.location.includes('step=code');
      expect(isAskedForCode && !account.factor).toBe(false);
      return isAskedForCode ? account.id : site.whoIs({ Cookie: cookiesOf(response) });
    }
    account.ways.push({ kind: 'link', isLive: true, isUnproved: !account.isVerified, tryIt });
  }),
  key: asHolder(async ({ site }, account) => {
    const { key } = await site.keys.issue(account.id);
    account.ways.push({
      kind: 'key',
      isLive: true,
      isUnproved: !account.isVerified,
      tryIt: () => site.whoIs({ 'X-Api-Key': key }),
    });
  }),
  enrol: asHolder(async (world, account, cookie, { person, failAfter }) => {
    const { site } = world;
    const { secret } = (await site.call('/totp', {}, cookie)).body;
    const confirm = () => site.call('/totp/confirm', { code: site.codeFor(secret) }, cookie);
    expect((await world.despiteFailure(failAfter, confirm)).status).toBe(200);
    account.factor = { secret, holder: person };
    world.end(account, (way) => way.kind === 'login' && way.cookie !== cookie);
  }),
  change: asHolder(async (world, account, cookie, { person, failAfter }) => {
    const newPassword = world.fresh('changed words');
    const change = () =>
      world.site.call('/password', { currentPassword: account.password, newPassword }, cookie);
    const isUnchanged = async () => expect(await world.opens(account, newPassword)).toBe(false);
    expect((await world.despiteFailure(failAfter, change, isUnchanged)).status).toBe(204);
    world.setPassword(account, newPassword, person);
    world.end(account, (way) => way.kind === 'login' && way.cookie !== cookie);
  }),
  reset: atAddress(async (world, account, { failAfter }) => {
    const [{ token }, newPassword] = [await world.site.forgot(email), world.fresh('reset words')];
    const reset = () => world.site.call('/password/reset', { token, newPassword });
    const isUnchanged = async () => expect(await world.opens(account, newPassword)).toBe(false);
    expect((await world.despiteFailure(failAfter, reset, isUnchanged)).status).toBe(204);
    world.setPassword(account, newPassword, 'owner');
    // Until a reset, a link that was confirmed from outside the account proves nothing about its holder.
    const isInDoubt = !account.isClaimed && !account.wasReset;
    world.end(account, (way) => way.kind === 'login' || way.isUnproved || isInDoubt);
    account.wasReset = true;
    account.isClaimed ||= !account.isVerified && !account.factor;
    account.isVerified = true;
  }),
  disown: atAddress(async (world, account) => {
    const { token, disownUrl } = await world.site.forgot(email);
    expect(disownUrl === undefined).toBe(Boolean(account.isClaimed));
    await world.site.call('/email/disown', { token }).expect(account.isClaimed ? 400 : 204);
    if (!account.isClaimed) Object.assign(account, { hasAddress: false, isVerified: false });
  }),
  async disableOrEnable(world, _person, failAfter) {
    const account = world.atAddress;
    if (!account) return;
    await world.despiteFailure(failAfter, () =>
      world.site.accounts[account.isShut ? 'enable' : 'disable'](account.id),
    );
    account.isShut = !account.isShut;
    world.end(account, (way) => way.kind === 'login');
  },
  async delete(world, _person, failAfter) {
    const account = world.atAddress;
    if (!account) return;
    await world.despiteFailure(failAfter, () => world.site.accounts.delete(account.id));
    Object.assign(account, { isShut: true, isDeleted: true, hasAddress: false });
  },
};

const NAMES = [...Object.keys(STEPS), 'link', 'key', 'reset', 'register'];
const step = fc.tuple(
  fc.constantFrom(...NAMES),
  fc.constantFrom('stranger', 'owner'),
  fc.option(fc.nat(14), { nil: undefined, freq: 2 }),
);

test(
  'who can get in is what the model says, and the owner can always end up alone at their address',
  () =>
    holds(
      fc.asyncProperty(
        fc.constantFrom('stranger', 'stranger', 'owner'),
        fc.array(step, { minLength: 6, maxLength: 12 }),
        async (first, steps) => {
          const world = new World(await mailSite());
          try {
            for (const [name, person, failAfter] of [['register', first], ...steps]) {
              await STEPS[name](world, person, failAfter);
              await world.check();
              // Past the limits on mails and failed logins, and within the idle timeout.
              world.site.clock.advance(16 * MINUTE);
            }
            if (world.atAddress?.isShut) return;
            for (const name of ['disown', 'register', 'reset']) await STEPS[name](world, 'owner');
            await world.check();
            expect(world.heldBy('owner')).toBe(world.atAddress);
          } finally {
            await world.site.close();
          }
        },
      ),
      25,
    ),
  600_000,
);
