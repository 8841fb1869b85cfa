import { audit } from '../audit';
import { systemClock, type Clock } from '../clock';
import { digest } from '../digest';
import { toHttpError } from '../errors/recognise';
import { withoutPort } from '../http/address';
import { findUserId, namesIn } from '../identity';
import { countLogin } from '../metrics';
import { checkOptions, listOf, setupError } from '../options/check';
import { milliseconds, type Duration } from '../options/duration';
import { ipaddr } from '../packages';
import { MAX_CREDENTIAL_LENGTH } from '../password/login-fields';
import { randomToken } from '../random';
import type { RealmInStore } from '../realm';
import { onceForEach, type Services } from '../services';
import { boundedStore } from '../stores/checked-store';
import { memoryStore } from '../stores/memory';
import type { Store } from '../stores/store';
import { update } from '../stores/update';
import { AttemptCounter, isLockout, type EndAttempt, type Ending } from './attempt-counter';

/** The most failed logins within `window`. */
export interface ThrottleOptions {
  /** For one account from one address. Default 10. */
  perAccountAndAddress?: number;
  /** From one address, for all accounts. Default 100. A function can give an office more, or nothing for the default. */
  perAddress?: number | ((ip: string) => number | false | undefined);
  /** For one account, from all addresses at which it has not signed in lately. Default 100. */
  perAccount?: number;
  /** Default `'15m'`. */
  window?: Duration;
}

type ThrottleLimits = Readonly<Record<Exclude<keyof ThrottleOptions, 'perAddress'>, number>> & {
  readonly perAddress: (ip: string) => number;
};

interface Attempt<User> {
  readonly username: string;
  readonly ip: string | undefined;
  readonly method: string;
  /** What a feature counts by. If it is a user's id, a reset starts the count again. */
  readonly userId?: string;
  /** The user under our field names. With it, the owner's usual address is known under any of their names. */
  readonly describe?: (user: User) => object;
}

const KNOWN_ADDRESSES = 'login-known';
const KNOWN_USERS = 'login-known-users';
const FRESH_STARTS = 'login-fresh-starts';
/** An outage may make a user try more often than a wrong password would. */
const ERRORS_PER_FAILURE = 3;
const KNOWN_FOR = 30 * 86_400_000;
/** A home or a small server is commonly given a whole /56. */
const IPV6_PREFIX_BYTES = 7;

function throttleLimits(owner: string, options: ThrottleOptions = {}): ThrottleLimits {
  const where = `${owner} throttle`;
  checkOptions(where, options, {
    perAccountAndAddress: 'count',
    perAddress: typeof options.perAddress === 'function' ? 'function' : 'count',
    perAccount: 'count',
    window: 'parsed',
  });
  const { perAccountAndAddress = 10, window = '15m' } = options;
  const usual = perAccountAndAddress * 10;
  const { perAddress = usual, perAccount = usual } = options;
  function limitAt(ip: string): number {
    if (typeof perAddress === 'number') return perAddress;
    const given = perAddress(withoutPort(ip).replace(/^::ffff:/i, '')) ?? false;
    const limit = given === false ? usual : given;
    checkOptions(where, { perAddress: limit }, { perAddress: 'count' });
    return limit;
  }
  if (
    perAccount <=
    Math.min(perAccountAndAddress, typeof perAddress === 'number' ? perAddress : usual)
  ) {
    throw setupError(
      where,
      '"perAccount" must be above "perAccountAndAddress", or one address could lock an owner out.',
    );
  }
  return {
    perAccountAndAddress,
    perAddress: limitAt,
    perAccount,
    window: milliseconds(where, 'window', window),
  };
}

/** Checks the options now, and gives the throttle for a realm's services. */
export function loginThrottles(
  owner: string,
  options: { throttle?: ThrottleOptions; store?: Store },
): (services: Services | undefined) => LoginThrottle {
  const limits = throttleLimits(owner, options.throttle);
  const ownStore = options.store && boundedStore(owner, options.store);
  ipaddr();
  return onceForEach(({ store: offered, clock = systemClock, realm }: Services = {}) => {
    const store = ownStore ?? offered ?? memoryStore({ clock });
    return new LoginThrottle(store, clock, limits, realm?.in(store));
  });
}

export class LoginThrottle {
  private readonly byAddress: (ip: string) => AttemptCounter;
  /** The attempts at which the app's `verify` threw. Some throw for a wrong password. */
  private readonly errorsByPair: AttemptCounter;
  private readonly errorsByAddress: (ip: string) => AttemptCounter;
  private readonly errorsByAccount: AttemptCounter;
  private readonly byPair: AttemptCounter;
  private readonly byAccount: AttemptCounter;
  private readonly secondTries: AttemptCounter;
  private readonly window: number;

  constructor(
    private readonly store: Store,
    clock: Clock,
    { perAccountAndAddress, perAddress, perAccount, window }: ThrottleLimits,
    private readonly realm: RealmInStore | undefined,
  ) {
    this.byAddress = (ip) =>
      new AttemptCounter(store, clock, 'login-address', perAddress(ip), window);
    this.errorsByAddress = (ip) =>
      new AttemptCounter(
        store,
        clock,
        'login-address-errors',
        perAddress(ip) * ERRORS_PER_FAILURE,
        window,
      );
    this.errorsByPair = new AttemptCounter(
      store,
      clock,
      'login-pair-errors',
      perAccountAndAddress * ERRORS_PER_FAILURE,
      window,
    );
    this.errorsByAccount = new AttemptCounter(
      store,
      clock,
      'login-account-errors',
      perAccount * ERRORS_PER_FAILURE,
      window,
    );
    this.byPair = new AttemptCounter(store, clock, 'login-pair', perAccountAndAddress, window);
    this.byAccount = new AttemptCounter(store, clock, 'login-account', perAccount, window);
    this.secondTries = new AttemptCounter(store, clock, 'login-second-try', 1, window);
    this.window = window;
  }

  /** Runs `verify` if the limits allow it; otherwise throws a 429. */
  async attempt<User>(
    { username, userId, ip, method, describe }: Attempt<User>,
    verify: () => Promise<User | undefined>,
  ): Promise<User | undefined> {
    const account = foldName(username);
    const address = networkOf(ip ?? '');
    const byAddress = this.byAddress(ip ?? '');
    // Failures count against every spelling, but a success vouches only for its own: where
    // "ALICE" is another account, logging in to it must not help with guessing at "alice".
    const spelling = this.keyOf(username, address);

    const event = { method, account: digest(account), ip };
    const ends: EndAttempt[] = [];
    const endAll = (ending: Ending): Promise<number[]> =>
      Promise.all(ends.map((end) => end(ending)));
    const errorCounts: [AttemptCounter, string][] = [];
    let user: User | undefined;
    let isJudged = false;
    let spared: Spared | undefined;
    try {
      const [known, freshStart] = await Promise.all([
        this.store.get(KNOWN_ADDRESSES, spelling),
        this.store.get(
          FRESH_STARTS,
          userId === undefined ? this.freshStartKeyOf(username) : this.freshStartKeyOfId(userId),
        ),
      ]);
      const name = [account, ...listOf(freshStart)];
      const pair = this.keyOf(...name, address);
      errorCounts.push([this.errorsByPair, pair]);
      // An outage must not leave a whole office locked out, so those who have signed in there pass.
      if (known === undefined) errorCounts.push([this.errorsByAddress(ip ?? ''), digest(address)]);
      await Promise.all(errorCounts.map(([counter, key]) => counter.refuseIfFull(key)));
      ends.push(await this.beginAtAddress(byAddress, digest(address), pair));
      ends.push(await this.byPair.begin(pair, spelling));
      if (known === undefined) {
        const key = this.keyOf(...name);
        errorCounts.push([this.errorsByAccount, key]);
        await this.errorsByAccount
          .refuseIfFull(key)
          .then(() => this.byAccount.begin(key))
          .then(
            (end) => ends.push(end),
            async (refusal: unknown) => {
              const usualUser =
                describe &&
                isLockout(refusal) &&
                (await this.store.get(KNOWN_USERS, this.keyOf(account, address)));
              if (!usualUser) throw refusal;
              spared = { usualUser, refusal: refusal as Error };
            },
          );
      }
      isJudged = true;
      user = await verify();
      // Only a user who has signed in at this address may pass. Anyone else gets the same 429 for a right and a wrong password.
      if (spared && !(user && describe && fingerprintOf(describe(user)) === spared.usualUser))
        throw spared.refusal;
    } catch (error) {
      // A `verify` that throws its refusal has judged the password; one whose database is down has not.
      const { status } = toHttpError(error);
      const isRefusal = isJudged && status < 500;
      if (isRefusal || isLockout(error))
        audit({ ...event, type: isLockout(error) ? 'lockout' : 'login-failed' });
      else countLogin('error', method);
      const counted = isJudged && !isRefusal && status !== 503 ? errorCounts : [];
      await Promise.allSettled(counted.map(([counter, key]) => counter.spend(key)));
      await endAll(isRefusal ? 'failed' : 'withdrawn').catch(() => undefined);
      throw spared?.refusal ?? error;
    }

    if (!user) audit({ ...event, type: 'login-failed' });
    const [[, forgiven]] = await Promise.all([
      endAll(user ? 'cleared' : 'failed'),
      user && update(this.store, KNOWN_ADDRESSES, spelling, () => ({ value: '1', ttl: KNOWN_FOR })),
      user && describe && this.remember(describe(user), ip, username),
    ]);
    // Typos that end in a login are no guesses, so they do not count against the user's colleagues.
    if (forgiven) await byAddress.refund(digest(address), forgiven);
    return user;
  }

  /** The user has signed in at this address, which `perAccount` then spares under each of their names. */
  async remember(user: object, ip: string | undefined, typed?: string): Promise<void> {
    const { userName, email } = user as Record<string, unknown>;
    const names = new Set(
      namesIn([typed, userName, email])
        .filter(({ length }) => length <= MAX_CREDENTIAL_LENGTH)
        .map(foldName),
    );
    const entry = { value: fingerprintOf(user), ttl: KNOWN_FOR };
    await Promise.all(
      [...names].map((name) =>
        update(this.store, KNOWN_USERS, this.keyOf(name, networkOf(ip ?? '')), () => entry),
      ),
    );
  }

  /**
   * After a password reset, these names start again with no failures, at every address. They get
   * new counters: clearing the old ones would also clear those of accounts whose names fold alike.
   */
  async forgive(names: readonly string[], userId?: string): Promise<void> {
    const start = { value: randomToken(6), ttl: this.window };
    const keys = names.map((name) => this.freshStartKeyOf(name));
    if (userId !== undefined) keys.push(this.freshStartKeyOfId(userId));
    await Promise.all(keys.map((key) => update(this.store, FRESH_STARTS, key, () => start)));
  }

  private freshStartKeyOf(name: string): string {
    return this.keyOf(name.normalize('NFC').toLowerCase());
  }

  /** Ids are apart from names, or a user could take another's id as a name, and clear their count. */
  private freshStartKeyOfId(userId: string): string {
    return this.keyOf('', 'id', userId);
  }

  /** At an address that is over its limit, a name that has failed once may try once more: a whole office may have mistyped. */
  private beginAtAddress(
    byAddress: AttemptCounter,
    address: string,
    pair: string,
  ): Promise<EndAttempt> {
    return byAddress.begin(address).catch(async (error: unknown) => {
      if (!isLockout(error) || (await this.byPair.failuresOf(pair)) !== 1) throw error;
      return this.secondTries.begin(pair);
    });
  }

  /** Logging in as one realm's "sue" must not clear the failures of another realm's "sue". */
  private keyOf(...parts: string[]): string {
    return digest(...parts, ...(this.realm?.counterScope() ?? []));
  }
}

/** An account that is over its limit, tried at an address where this user has signed in under such a name. */
interface Spared {
  readonly usualUser: string;
  readonly refusal: Error;
}

/** A user without an id matches nobody. */
const fingerprintOf = (user: object): string => digest(String(findUserId(user) ?? randomToken()));

/** Databases commonly ignore case, accents and padding, so the count does too. */
function foldName(username: string): string {
  return username
    .normalize('NFKD')
    .toLowerCase()
    .toUpperCase()
    .toLowerCase()
    .replace(/[\s\p{M}\p{C}\p{Default_Ignorable_Code_Point}]/gu, '');
}

export function networkOf(ip: string): string {
  const bare = withoutPort(ip);
  return ipaddr().isValid(bare)
    ? ipaddr().process(bare).toByteArray().slice(0, IPV6_PREFIX_BYTES).join('.')
    : bare;
}
