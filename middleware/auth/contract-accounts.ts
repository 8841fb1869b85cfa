// What a feature can do with accounts, on our tables and on the app's own users alike.
import type { Request } from 'express';
import type { Accounts } from '../../lib/accounts/accounts';
import type {
  Account,
  FeatureMessages,
  FeatureNotices,
  RemovedAccess,
} from '../../lib/accounts/options';
import type { Duration } from '../../lib/options/duration';
import type { MailPart } from '../../lib/pages/mail';
import type { TextName } from '../../lib/pages/texts';
import type { Nothing } from '../../lib/values';

/**
 * Each `Account` that it gives stands for the account at that moment. A change or a login through
 * it is refused if the password or the second factor has changed since.
 */
export interface FeatureAccounts {
  /** Where the pages are, without a trailing slash. It comes with `send`. */
  readonly siteUrl: string | undefined;
  readonly hasPasswords: boolean;
  /** False on the app's own users, whose ids another table may have too. */
  readonly hasUniqueIds: boolean;
  readonly allowsRegistration: boolean;

  /** The caller's own account. Without a login it throws a 401. */
  signedIn(req: Request): Promise<Account>;
  /** Nothing for one that is disabled. */
  find(id: string): Promise<Account | undefined>;
  /** Keep it with a token that logs in later. It differs once the password, the second factor or the feature's credentials have changed. For no account, it matches nothing. */
  versionOf(account: Account | Nothing): string;

  /** The feature's own part of each account's record: at most 4 kB of JSON, deleted with the account. A reset keeps it, so it is no place for a way to log in. */
  data<Data>(): AccountData<Data>;
  /** Its kind of credential. Call it in `setup`. A reset removes those that a stranger may have added. */
  credentials<Credential extends { readonly id: string }>(): Credentials<Credential>;
  /** For a login by mail. Call it in `setup`. Its result gives nothing for an account that mail may not open. */
  mailboxes(): (email: string) => Promise<Mailbox | undefined>;

  /** For a help desk. Call it in `setup`. It checks no rights: give each route a `role`. */
  administration(options?: { readonly impersonateFor?: Duration }): Administration;

  /** Hands a mail to the app's `send`. An address gets five in 15 minutes; beyond that it throws a 429, before `write` runs. */
  send(req: Request, to: string, write: () => Promise<Draft>): Promise<void>;
  /** Tells the user of a change, through the app's `notify`, with the text of that name. */
  notify(
    req: Request,
    account: Account,
    facts: FeatureNotices[keyof FeatureNotices],
    text: TextName,
    values?: Readonly<Record<string, string>>,
  ): void;

  /** What was typed, trimmed; or a 400 for the field `email`. */
  checkedEmail(typed: unknown): string;
  /** The same for a name that the user gives to something. */
  checkedName(fieldName: string, typed: unknown): string;
}

export interface Administration extends Pick<
  Accounts,
  'find' | 'list' | 'assign' | 'unassign' | 'disable' | 'enable' | 'delete' | 'removeSecondFactor'
> {
  readonly canDelete: boolean;
  /** Nothing where it would take reading every row of the app's. */
  count(search: string): Promise<number | undefined>;
  /** Its roles as a guard would see them, which the app's `loadUser` or `identify` may add to. */
  rolesOf(req: Request, id: string): Promise<readonly string[]>;
  devices(
    req: Request,
    id: string,
  ): Promise<{ name: string; ip: string | undefined; lastSeenAt: Date }[]>;
  logOutEverywhere(req: Request, id: string): Promise<void>;
  unlock(id: string): Promise<void>;
  canReset(id: string): Promise<boolean>;
  sendResetLink(id: string): Promise<void>;
  /** It needs `impersonateFor`. The way back leads to `returnUrl`. */
  impersonate(req: Request, id: string, returnUrl?: string): Promise<void>;
}

export interface AccountData<Data> {
  of(account: Account): Data | undefined;
  /** `rule` may run more than once. If it gives nothing, the data is removed. */
  change(account: Account, rule: (present: Data | undefined) => Data | undefined): Promise<Account>;
}

export interface Credentials<Credential> {
  of(account: Account): Credential[];
  /**
   * For a login. The app's own table has no index of credentials, so each must name its owner.
   * `'removed'` says for certain that this site once had that owner, and does not have the credential.
   */
  find(
    id: string,
    ownerId: string,
  ): Promise<{ account: Account; credential: Credential } | 'removed' | undefined>;
  /** At most 50, each of at most 4 kB of JSON. An id that the account has already is a 409. */
  add(req: Request, account: Account, credential: Credential): Promise<Account>;
  /** Gives nothing if the rule does, or the credential has gone. `rule` may run more than once. */
  change(
    account: Account,
    id: string,
    rule: (present: Credential) => Credential | Nothing,
  ): Promise<Account | undefined>;
  /** The account's last way to log in is a 409. */
  remove(req: Request, account: Account, id: string): Promise<void>;
}

export interface Mailbox {
  /** Mail this address, and not the one that was typed. */
  readonly to: string;
  /** Absent if the address has none. */
  readonly account: Account | undefined;
  /** Keep it with the token. It differs once the account's address or credentials have changed. */
  readonly version: string;
  /** What `prove` will take away, because a stranger may have registered with this address. */
  readonly losesPassword: boolean;
  readonly endsLogins: boolean;
  readonly removes: RemovedAccess | undefined;
  /** The caller has read the mail. Gives the account, made if need be; nothing if it has changed meanwhile. */
  prove(req: Request): Promise<Account | undefined>;
}

export interface Draft {
  /** What `send` gets beside `to`, `subject`, `text` and `html`. */
  readonly facts: {
    [Type in keyof FeatureMessages]: Omit<FeatureMessages[Type], 'to'>;
  }[keyof FeatureMessages];
  readonly subject: string;
  /** Paragraphs and links. */
  readonly parts: readonly (MailPart | Nothing)[];
}
