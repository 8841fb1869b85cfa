import type { Logger } from '../logging';
import type { OneOrMany, OptionKinds } from '../options/check';
import type { Duration } from '../options/duration';
import type { Mail } from '../pages/mail';
import type { OwnTexts } from '../pages/texts';
import type { Secret } from '../options/secrets';
import { DATABASE_OPTIONS, type DatabaseOptions } from '../sql/options';
import type { Store } from '../stores/store';
import type { Awaitable, Nothing } from '../values';
import type { Users } from './users/options';

/** It holds no secret, so it is safe as `req.user` and in a response. */
export interface Account {
  readonly id: string;
  readonly userName: string;
  readonly displayName: string | null;
  readonly email: string | null;
  readonly emailVerified: boolean;
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
  readonly hasPassword: boolean;
  readonly secondFactor: 'totp' | 'sent-code' | null;
  readonly disabled: boolean;
  readonly createdAt: Date;
}

export interface Grants {
  roles?: OneOrMany<string>;
  permissions?: OneOrMany<string>;
}

export interface NewAccount extends Grants {
  userName: string;
  email?: string;
  emailVerified?: boolean;
  displayName?: string;
  password?: string;
  /** A bcrypt or Argon2 hash from another system, in place of `password`. It is upgraded at login. */
  passwordHash?: string;
}

/** A row of another system. A cell that is null or empty counts as left out. */
export type ImportedAccount = Pick<NewAccount, 'userName'> & {
  [Name in Exclude<keyof NewAccount, 'userName'>]?: NewAccount[Name] | null;
};

/** For accounts without usernames. */
export type AccountByAddress = Omit<ImportedAccount, 'userName'> & { email: string };

export interface PasswordOptions {
  /** Required with `users`: the format of the hashes that your other code reads. */
  format?: 'bcrypt' | 'argon2';
  /** With `'bcrypt'`, the cost of new hashes. From 10 to 16. Default 12. */
  cost?: number;
  /** In characters. Default and least: 8. */
  minLength?: number;
  /** Gives the reason to refuse a new password, which the user reads, or nothing to accept it. */
  check?: (password: string, account: Account) => Awaitable<string | Nothing>;
}

/** What a password reset has removed, because a stranger may have attached it. */
export interface RemovedAccess {
  readonly providers: readonly string[];
  readonly apiKeys: number;
  /** Absent if there are none. */
  readonly passkeys?: number;
  /** The names of the other features whose credentials it has removed, if any. */
  readonly features?: readonly string[];
}

/** What the app is asked to deliver. For a code, the app chooses between email and SMS. */
export type Message = Mail & (MessageFacts | FeatureMessages[keyof FeatureMessages]);

/** A feature adds the facts of its mails here, by their `type`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it is there to be augmented
export interface FeatureMessages {}

export type MessageFacts =
  | {
      readonly type: 'reset-password' | 'verify-email';
      readonly account: Account;
      readonly to: string;
      readonly url: string;
      /** Offer it as "This is not my account". It is `url` with `&disown=1`, and is absent once the account's holder has proved the address. */
      readonly disownUrl?: string;
      /** What using a reset link will remove, if anything. Say so in the mail. */
      readonly removes?: RemovedAccess;
    }
  | {
      readonly type: 'code';
      readonly account: Account;
      readonly code: string;
      /** The account's address, if it has one. */ readonly to?: string;
    };

/** Tells a user of something that has happened. It has no link. */
export type Notice = Mail & NoticeFacts & { readonly account: Account; readonly to: string };

/** A feature adds the facts of its notices here, by their `type`. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it is there to be augmented
export interface FeatureNotices {}

export type NoticeFacts =
  | FeatureNotices[keyof FeatureNotices]
  | { readonly type: 'access-removed'; readonly removed: RemovedAccess }
  /** Both go to the old address. */
  | { readonly type: 'email-change-requested' | 'email-changed'; readonly newEmail: string }
  | { readonly type: 'password-changed' | 'second-factor-changed' };

export interface PasskeyOptions {
  /** Where your pages are, such as `'https://example.com'`. */
  origin: OneOrMany<string>;
  /** The domain that passkeys belong to, for good. Default: the first origin's host. */
  rpId?: string;
}

export interface Passkey {
  readonly id: string;
  readonly name: string;
  readonly createdAt: Date;
  readonly lastUsedAt: Date | null;
}

export interface AccountsOptions extends DatabaseOptions {
  /** Where sessions, tokens and counters are kept. Default: the same database. */
  store?: Store;
  send?: (message: Message) => unknown;
  /** Delivers notices, as `send` does links and codes. */
  notify?: (notice: Notice) => unknown;
  /** The language of a mail that an administrator's change causes. Default: the fixed `lang` and `texts` of the pages. */
  languageOf?: (account: Account) => Awaitable<{ lang: string; texts: OwnTexts } | Nothing>;
  /** Where the ready-made pages are. With `send`, it sets the next two options to theirs. */
  siteUrl?: string;
  /** Your page that posts its `?token=` and a new password to `/password/reset`. Needs `send`. */
  resetPasswordUrl?: string;
  /** Your page that posts its `?token=` to `/email/verify`. Needs `send`. */
  verifyEmailUrl?: string;
  /** Holds a login back until the account's address is verified. Needs `verifyEmailUrl`. */
  requireVerifiedEmail?: boolean;
  /** Encrypts TOTP secrets in the database. In a list the first encrypts, and all decrypt. */
  encryptionKey?: Secret;
  /** Checks an imported hash that is neither bcrypt nor Argon2. Only `true` accepts the password. */
  verifyImportedHash?: (hash: string, password: string) => Awaitable<boolean>;
  /** With `false`, nobody has a password, and people log in by mail, a passkey or a provider. */
  passwords?: PasswordOptions | false;
  /** How long `send`, `verifyImportedHash`, `onDelete` and `passwords.check` may take. Default `'30s'`. */
  callbackTimeout?: Duration;
  /** Turns passkeys on. It needs `@simplewebauthn/server`. */
  passkeys?: PasskeyOptions;
  /** Runs before an account is deleted, to remove the app's own data. If it throws, the account stays. */
  onDelete?: (account: Account) => unknown;
  /** With `false`, people register by address alone, and `userName` is the address. */
  usernames?: boolean;
  /** Whether strangers can get an account, by `/register` or through a provider. Default `true`. */
  allowRegistration?: boolean;
  /** Whether `/register` also logs in. Default `true`. */
  autoLogin?: boolean;
  /** The roles of an account that a stranger gets, also through a provider or a mailed login. */
  defaultRoles?: OneOrMany<string>;
  /** Names this site in authenticator apps, passkeys and mails. Default `'Account'`. */
  siteName?: string;
  /** Receives the failures of `send`. Default: the console. */
  log?: Logger;
}

export interface UsersAccountsOptions<Row extends object = object> extends Omit<
  AccountsOptions,
  'database' | 'prefix' | 'pool' | 'migrate'
> {
  /** The app's own users table, in place of `database`. */
  users: Users<Row>;
  store: Store;
  passwords: (PasswordOptions & Required<Pick<PasswordOptions, 'format'>>) | false;
}

export type AnyAccountsOptions = AccountsOptions & Partial<Pick<UsersAccountsOptions, 'users'>>;

export const ACCOUNTS_OPTIONS: OptionKinds<AnyAccountsOptions> = {
  users: 'parsed',
  usernames: 'boolean',
  ...DATABASE_OPTIONS,
  store: 'parsed',
  send: 'function',
  notify: 'function',
  languageOf: 'function',
  siteUrl: 'string',
  passwords: 'parsed',
  callbackTimeout: 'parsed',
  passkeys: 'parsed',
  onDelete: 'function',
  requireVerifiedEmail: 'boolean',
  encryptionKey: 'parsed',
  verifyImportedHash: 'function',
  resetPasswordUrl: 'string',
  verifyEmailUrl: 'string',
  allowRegistration: 'boolean',
  autoLogin: 'boolean',
  defaultRoles: 'parsed',
  siteName: 'string',
  log: 'parsed',
};
