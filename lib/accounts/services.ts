import { systemClock, type Clock } from '../clock';
import { HttpError } from '../errors/http-error';
import { failureLog, type LogFailure } from '../logging';
import { wordsOf, type Words } from '../pages/texts';
import { StoredKeys } from '../schemes/stored-keys';
import { Lifetimes } from '../session/lifetimes';
import { SessionRepository } from '../session/repository';
import type { Database } from '../sql/database';
import { storeIn } from '../sql/store';
import { boundedStore } from '../stores/checked-store';
import type { Store } from '../stores/store';
import { AttemptCounter, isThrottled } from '../throttle/attempt-counter';
import { TokenFamilies } from '../tokens/families';
import { Directory } from './directory';
import { mailFor, noticeFor } from './messages';
import type { Account, AccountsOptions, MessageFacts, NoticeFacts } from './options';
import type { AccountRecord } from './records';
import type { Vault } from './vault';

export const OWNER = 'openAccounts';
const WINDOW = 15 * 60_000;

const logged = new WeakSet();

/** What all parts of the accounts share. */
export class AccountServices {
  readonly clock: Clock;
  readonly store: Store;
  readonly directory: Directory;
  readonly sessions: SessionRepository;
  readonly families: TokenFamilies;
  readonly keys: StoredKeys;
  readonly log: LogFailure;

  constructor(
    readonly database: Database,
    readonly options: AccountsOptions,
    readonly vault: Vault,
  ) {
    this.clock = options.clock ?? systemClock;
    this.store = options.store ? boundedStore(OWNER, options.store) : storeIn(database, this.clock);
    this.directory = new Directory(database, this.clock);
    this.sessions = new SessionRepository(this.store, new Lifetimes(OWNER, { clock: this.clock }));
    this.families = new TokenFamilies(this.store, this.clock);
    this.keys = new StoredKeys(this.store, this.clock);
    this.log = failureLog(OWNER, options.log);
  }

  /** At most `limit` in 15 minutes. */
  counter(collection: string, limit: number): AttemptCounter {
    return new AttemptCounter(this.store, this.clock, collection, limit, WINDOW);
  }

  /** A mail server that is down is logged, and is a 503. */
  async send(message: MessageFacts, words: Words): Promise<void> {
    try {
      await this.options.send?.({ ...message, ...mailFor(message, this.signed(words)) });
    } catch (cause) {
      const what = message.type === 'code' ? 'code' : 'link';
      this.log(
        what === 'code' ? 'Sending a code failed' : `Sending a ${message.type} link failed`,
        cause,
      );
      const error = HttpError.serviceUnavailable(`The ${what} cannot be sent`, { cause });
      logged.add(error);
      throw error;
    }
  }

  /** Nobody waits for it, and its failure is logged. An address that is not verified may be a stranger's. */
  notify(account: Account, facts: NoticeFacts, words: Words = wordsOf()): void {
    const { email: to, emailVerified } = account;
    const { notify, verifyEmailUrl } = this.options;
    if (!notify || !to || (verifyEmailUrl && !emailVerified)) return;
    const notice = { ...facts, ...noticeFor(facts, this.signed(words)), account, to };
    new Promise((resolve) => resolve(notify(notice))).catch((error: unknown) =>
      this.log('Sending a notice failed', error),
    );
  }

  private signed(words: Words): Words {
    return { ...words, siteName: words.siteName ?? this.options.siteName };
  }

  /** For a message whose failure no response can report. */
  logUnsent(what: string, error: unknown): void {
    if (!isThrottled(error) && !logged.has(error as object))
      this.log(`Sending ${what} failed`, error);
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
