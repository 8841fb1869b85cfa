import { systemClock, type Clock } from '../clock';
import { digest } from '../digest';
import { HttpError } from '../errors/http-error';
import { failureLog, type LogFailure } from '../logging';
import { Lifetimes } from '../session/lifetimes';
import { SessionRepository } from '../session/repository';
import type { Database } from '../sql/database';
import { storeIn } from '../sql/store';
import { boundedStore } from '../stores/checked-store';
import type { Store } from '../stores/store';
import { AttemptCounter } from '../throttle/attempt-counter';
import { networkOf } from '../throttle/login-throttle';
import { TokenFamilies } from '../tokens/families';
import { Directory } from './directory';
import type { AccountsOptions } from './options';
import type { AccountRecord } from './records';

export const OWNER = 'openAccounts';
const MAX_PER_ADDRESS = 100;
const WINDOW = 15 * 60_000;

/** What all parts of the accounts share. */
export class AccountServices {
  readonly clock: Clock;
  readonly store: Store;
  readonly directory: Directory;
  readonly sessions: SessionRepository;
  readonly families: TokenFamilies;
  readonly log: LogFailure;

  constructor(
    readonly database: Database,
    readonly options: AccountsOptions,
  ) {
    this.clock = options.clock ?? systemClock;
    this.store = options.store ? boundedStore(OWNER, options.store) : storeIn(database, this.clock);
    this.directory = new Directory(database, this.clock);
    this.sessions = new SessionRepository(this.store, new Lifetimes(OWNER, { clock: this.clock }));
    this.families = new TokenFamilies(this.store, this.clock);
    this.log = failureLog(OWNER, options.log);
  }

  /** At most `limit` in 15 minutes. */
  counter(collection: string, limit: number): AttemptCounter {
    return new AttemptCounter(this.store, this.clock, collection, limit, WINDOW);
  }

  /** Counts a request against its address's allowance of 100. */
  countAddress(collection: string, ip: string | undefined): Promise<void> {
    return this.counter(collection, MAX_PER_ADDRESS).spend(digest(networkOf(ip ?? '')));
  }

  async existing(id: string): Promise<AccountRecord> {
    const record = await this.directory.byId(id);
    if (!record) throw HttpError.notFound('No such account');
    return record;
  }

  async active(id: string): Promise<AccountRecord | undefined> {
    const record = await this.directory.byId(id);
    return record?.account.disabled ? undefined : record;
  }
}
