import { systemClock, type Clock } from '../clock';
import { withinDeadline } from '../deadline';
import { isOneMailbox } from '../email-address';
import { HttpError } from '../errors/http-error';
import { failureLog, type LogFailure } from '../logging';
import { setupError } from '../options/check';
import { LONGEST_TIMER, milliseconds } from '../options/duration';
import { wordsOf, type Words } from '../pages/texts';
import { UNNAMED_REALMS, type Realm } from '../realm';
import { StoredKeys } from '../schemes/stored-keys';
import { Lifetimes } from '../session/lifetimes';
import { SessionRepository } from '../session/repository';
import type { Store } from '../stores/store';
import { AttemptCounter, isThrottled } from '../throttle/attempt-counter';
import { loginThrottles, type LoginThrottle } from '../throttle/login-throttle';
import { TokenFamilies } from '../tokens/families';
import { Directory, ifStampIs, type Changed, type Rule } from './directory';
import { mailFor, noticeFor } from './messages';
import { offersOf, type Offers } from './offers';
import type {
  Account,
  AccountsOptions,
  AnyAccountsOptions,
  Message,
  MessageFacts,
  Notice,
  NoticeFacts,
  PasswordOptions,
} from './options';
import { passwordHashes, type PasswordHashes } from './password-hashes';
import type { AccountRecord } from './record';
import type { AccountRepository } from './repository';
import type { Circumstances } from './address-proof';
import type { Vault } from '../vault';

export const OWNER = 'openAccounts';
const WINDOW = 15 * 60_000;

const logged = new WeakSet();

export const isReported = (error: unknown): boolean =>
  isThrottled(error) || logged.has(error as object);

class Overdue extends HttpError {}

export const noSuchAccount = (): HttpError => HttpError.notFound('No such account');

export const changedMeanwhile = (): HttpError =>
  HttpError.conflict('The account changed meanwhile');

export const callbackTimeoutOf = ({ callbackTimeout = '30s' }: AccountsOptions): number =>
  milliseconds(OWNER, 'callbackTimeout', callbackTimeout, { max: LONGEST_TIMER });

interface InRealm {
  readonly realm: Realm | undefined;
  readonly sessions: SessionRepository;
  readonly families: TokenFamilies;
  readonly keys: StoredKeys;
}

/** What all parts of the accounts share. */
export class AccountServices {
  readonly clock: Clock;
  readonly offers: Offers;
  readonly hashes: PasswordHashes;
  readonly directory: Directory;
  readonly log: LogFailure;
  /** The throttles that count these accounts' failed logins. The first stands for routes in another process. */
  readonly throttles: Set<LoginThrottle>;
  /** For the notices that no request has caused. */
  words = wordsOf();
  private inRealm: InRealm;
  private readonly callbackTimeout: number;
  private readonly beingCounted = new Set<Promise<unknown>>();

  constructor(
    repository: AccountRepository,
    readonly store: Store,
    readonly options: AnyAccountsOptions,
    readonly vault: Vault,
  ) {
    this.clock = options.clock ?? systemClock;
    this.offers = offersOf(options);
    this.hashes = passwordHashes(options);
    this.directory = new Directory(repository, this.offers.usernames);
    // Our own ids are unique anywhere, so they need no realm.
    this.inRealm = this.reaching(options.users && UNNAMED_REALMS);
    this.log = failureLog(OWNER, options.log);
    this.throttles = new Set([loginThrottles(OWNER, {})({ store, clock: this.clock })]);
    this.callbackTimeout = callbackTimeoutOf(options);
  }

  get passwordRules(): PasswordOptions {
    const { passwords = {} } = this.options;
    if (passwords) return passwords;
    throw setupError(OWNER, 'with passwords: false, an account cannot be given a password.');
  }

  get sessions(): SessionRepository {
    return this.inRealm.sessions;
  }

  get families(): TokenFamilies {
    return this.inRealm.families;
  }

  get keys(): StoredKeys {
    return this.inRealm.keys;
  }

  /** Another table on this store may have a user with the same id. */
  joinRealm(realm: Realm): void {
    if (this.options.users && realm.mark.realmName !== undefined)
      this.inRealm = this.reaching(realm);
  }

  /** What an account's counters and links are stored under. */
  keyOf(id: string): string {
    const name = this.inRealm.realm?.mark.realmName;
    return name === undefined ? id : `${name} ${id}`;
  }

  private reaching(realm: Realm | undefined): InRealm {
    const { store, clock } = this;
    return {
      realm,
      sessions: new SessionRepository(store, new Lifetimes(OWNER, { clock }), realm),
      families: new TokenFamilies(store, clock, realm),
      keys: new StoredKeys(store, clock, realm?.mark),
    };
  }

  /** Calls one of the app's functions. If it does not answer in time, that is a 503. */
  ask<Answer>(
    name: keyof AccountsOptions,
    call: () => Answer | PromiseLike<Answer>,
  ): Promise<Answer> {
    return withinDeadline(
      this.callbackTimeout,
      call,
      (cause) =>
        new Overdue(503, `"${name}" has not answered`, { cause, headers: { 'Retry-After': '1' } }),
    );
  }

  /** For what follows a commit. The change stands without it, so its failure is only logged. */
  async cleanUp(what: string, work: () => Promise<unknown>): Promise<void> {
    await work().catch((error: unknown) => this.log(`${what} failed`, error));
  }

  async circumstancesOf(id: string): Promise<Circumstances> {
    const keyIds = (await this.keys.list(id)).map(([keyId]) => keyId);
    return { keyIds, now: this.clock() };
  }

  /** Changes an account whose credentials are still those of `record`, under which the change was asked for. */
  async change({ id, stamp }: AccountRecord, rule: Rule): Promise<Changed> {
    const changed = await this.directory.change(id, ifStampIs({ stamp }, rule));
    if (!changed) throw changedMeanwhile();
    return changed;
  }

  /** At most `limit` in 15 minutes. */
  counter(collection: string, limit: number): AttemptCounter {
    return new AttemptCounter(this.store, this.clock, collection, limit, WINDOW);
  }

  /** Runs `sending` within an allowance for the account, which a mail that was not sent does not use up. */
  async withAllowance(
    collection: string,
    limit: number,
    id: string,
    sending: () => Promise<void>,
  ): Promise<void> {
    const counter = this.counter(collection, limit);
    const spending = counter.spend(this.keyOf(id));
    this.beingCounted.add(spending);
    await spending.finally(() => this.beingCounted.delete(spending));
    await sending().catch(async (error: unknown) => {
      // A mail server that is only slow may still deliver.
      const isUnsent =
        error instanceof HttpError && error.status === 503 && !(error.cause instanceof Overdue);
      if (!isUnsent) throw error;
      // The allowance is given back for a later try, and not for the mails that `sendLater` has queued already.
      await new Promise(setImmediate);
      await Promise.allSettled(this.beingCounted);
      await counter.refund(this.keyOf(id)).catch(() => undefined);
      throw error;
    });
  }

  send(facts: MessageFacts, words: Words): Promise<void> {
    return this.deliver({ ...facts, ...mailFor(facts, this.signed(words)) });
  }

  /** A mail server that is down is logged, and is a 503. */
  async deliver(message: Message): Promise<void> {
    try {
      if (message.to !== undefined && !isOneMailbox(message.to))
        throw new Error(
          `A mailer could take the address of account ${String(message.account?.id)} for another. Change it with accounts.setEmail.`,
        );
      await this.ask('send', () => this.options.send?.(message));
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
  notify(account: Account, facts: NoticeFacts, given?: Words, text?: string): void {
    const { email: to, emailVerified } = account;
    const { notify, verifyEmailUrl } = this.options;
    if (!notify || !to || !isOneMailbox(to) || (verifyEmailUrl && !emailVerified)) return;
    const deliver = async (): Promise<unknown> => {
      const words = given ?? (this.options.languageOf ? await this.wordsFor(account) : this.words);
      const notice: Notice = {
        ...facts,
        ...noticeFor(facts, this.signed(words), text),
        account,
        to,
      };
      return notify(notice);
    };
    deliver().catch((error: unknown) => this.log('Sending a notice failed', error));
  }

  /** The account's own language, for a mail that its holder has not asked for. */
  async wordsFor(account: Account): Promise<Words> {
    const own = await this.ask('languageOf', () => this.options.languageOf?.(account));
    const { own: texts, lang, siteName } = this.words;
    return own ? wordsOf(own.texts, own.lang, siteName) : wordsOf(texts, lang, siteName);
  }

  signed(words: Words): Words {
    return { ...words, siteName: words.siteName ?? this.options.siteName };
  }

  /** For a message whose failure no response can report. */
  logUnsent(what: string, error: unknown): void {
    if (!isReported(error)) this.log(`Sending ${what} failed`, error);
  }

  /** For an administrator, whose change does not depend on the account's credentials. */
  async update(id: string, rule: (record: AccountRecord) => AccountRecord): Promise<Changed> {
    const changed = await this.directory.change(id, rule);
    if (!changed) throw noSuchAccount();
    return changed;
  }

  async existing(id: string): Promise<AccountRecord> {
    const record = await this.directory.byId(id);
    if (!record) throw noSuchAccount();
    return record;
  }

  async active(id: string): Promise<AccountRecord | undefined> {
    const record = await this.directory.byId(id);
    return record?.disabled ? undefined : record;
  }
}
