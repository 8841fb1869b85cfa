import { audit } from '../audit';
import { systemClock, type Clock } from '../clock';
import { digest } from '../digest';
import { toHttpError } from '../errors/recognise';
import { withoutPort } from '../http/address';
import { checkOptions, listOf, setupError } from '../options/check';
import { milliseconds, type Duration } from '../options/duration';
import { ipaddr } from '../packages';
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
  /** From one address, for all accounts. Default 100. */
  perAddress?: number;
  /** For one account, from all addresses at which it has not signed in lately. Default 100. */
  perAccount?: number;
  /** Default `'15m'`. */
  window?: Duration;
}

type ThrottleLimits = Readonly<Record<keyof ThrottleOptions, number>>;

const KNOWN_ADDRESSES = 'login-known';
const FRESH_STARTS = 'login-fresh-starts';
const KNOWN_FOR = 30 * 86_400_000;
/** A home or a small server is commonly given a whole /56. */
const IPV6_PREFIX_BYTES = 7;

function throttleLimits(owner: string, options: ThrottleOptions = {}): ThrottleLimits {
  const where = `${owner} throttle`;
  checkOptions(where, options, {
    perAccountAndAddress: 'count',
    perAddress: 'count',
    perAccount: 'count',
    window: 'parsed',
  });
  const { perAccountAndAddress = 10, window = '15m' } = options;
  const { perAddress = perAccountAndAddress * 10, perAccount = perAccountAndAddress * 10 } =
    options;
  if (perAccount <= Math.min(perAccountAndAddress, perAddress)) {
    throw setupError(
      where,
      '"perAccount" must be above "perAccountAndAddress", or one address could lock an owner out.',
    );
  }
  return {
    perAccountAndAddress,
    perAddress,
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
  private readonly byAddress: AttemptCounter;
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
    this.byAddress = new AttemptCounter(store, clock, 'login-address', perAddress, window);
    this.byPair = new AttemptCounter(store, clock, 'login-pair', perAccountAndAddress, window);
    this.byAccount = new AttemptCounter(store, clock, 'login-account', perAccount, window);
    this.secondTries = new AttemptCounter(store, clock, 'login-second-try', 1, window);
    this.window = window;
  }

  /** Runs `verify` if the limits allow it; otherwise throws a 429. */
  async attempt<User>(
    { username, ip, method }: { username: string; ip: string | undefined; method: string },
    verify: () => Promise<User | undefined>,
  ): Promise<User | undefined> {
    const account = foldName(username);
    const address = networkOf(ip ?? '');
    // Failures count against every spelling, but a success vouches only for its own: where
    // "ALICE" is another account, logging in to it must not help with guessing at "alice".
    const spelling = this.keyOf(username, address);

    const event = { method, account: digest(account), ip };
    const ends: EndAttempt[] = [];
    const endAll = (ending: Ending): Promise<number[]> =>
      Promise.all(ends.map((end) => end(ending)));
    let user: User | undefined;
    let isJudged = false;
    try {
      const [known, freshStart] = await Promise.all([
        this.store.get(KNOWN_ADDRESSES, spelling),
        this.store.get(FRESH_STARTS, this.freshStartKeyOf(username)),
      ]);
      const name = [account, ...listOf(freshStart)];
      const pair = this.keyOf(...name, address);
      ends.push(await this.beginAtAddress(digest(address), pair));
      ends.push(await this.byPair.begin(pair, spelling));
      if (known === undefined) ends.push(await this.byAccount.begin(this.keyOf(...name)));
      isJudged = true;
      user = await verify();
    } catch (error) {
      // A `verify` that throws its refusal has judged the password; one whose database is down has not.
      const isRefusal = isJudged && toHttpError(error).status < 500;
      if (isRefusal || isLockout(error))
        audit({ ...event, type: isJudged ? 'login-failed' : 'lockout' });
      await endAll(isRefusal ? 'failed' : 'withdrawn').catch(() => undefined);
      throw error;
    }

    if (!user) audit({ ...event, type: 'login-failed' });
    const known = { value: '1', ttl: KNOWN_FOR };
    const [[, forgiven]] = await Promise.all([
      endAll(user ? 'cleared' : 'failed'),
      user && update(this.store, KNOWN_ADDRESSES, spelling, () => known),
    ]);
    // Typos that end in a login are no guesses, so they do not count against the user's colleagues.
    if (forgiven) await this.byAddress.refund(digest(address), forgiven);
    return user;
  }

  /**
   * After a password reset, these names start again with no failures, at every address. They get
   * new counters: clearing the old ones would also clear those of accounts whose names fold alike.
   */
  async forgive(names: readonly string[]): Promise<void> {
    const start = { value: randomToken(6), ttl: this.window };
    await Promise.all(
      names.map((name) =>
        update(this.store, FRESH_STARTS, this.freshStartKeyOf(name), () => start),
      ),
    );
  }

  private freshStartKeyOf(name: string): string {
    return this.keyOf(name.normalize('NFC').toLowerCase());
  }

  /** At an address that is over its limit, a name that has failed once may try once more: a whole office may have mistyped. */
  private beginAtAddress(address: string, pair: string): Promise<EndAttempt> {
    return this.byAddress.begin(address).catch(async (error: unknown) => {
      if (!isLockout(error) || (await this.byPair.failuresOf(pair)) !== 1) throw error;
      return this.secondTries.begin(pair);
    });
  }

  /** Logging in as one realm's "sue" must not clear the failures of another realm's "sue". */
  private keyOf(...parts: string[]): string {
    return digest(...parts, ...(this.realm?.counterScope() ?? []));
  }
}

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
