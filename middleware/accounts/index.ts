import '../../lib/accounts/peers';
import type { Accounts } from '../../lib/accounts/accounts';
import { accountsApi } from '../../lib/accounts/administration';
import { offersOf } from '../../lib/accounts/offers';
import {
  ACCOUNTS_OPTIONS,
  type AccountsOptions,
  type AnyAccountsOptions,
  type UsersAccountsOptions,
} from '../../lib/accounts/options';
import { checkPasswordOptions } from '../../lib/accounts/passwords';
import { AccountServices, callbackTimeoutOf, OWNER } from '../../lib/accounts/services';
import { openStorage } from '../../lib/accounts/storage';
import { checkUsersOption } from '../../lib/accounts/users/options';
import { Vault } from '../../lib/vault';
import { systemClock } from '../../lib/clock';
import { checkedUrl } from '../../lib/http/remote';
import { warner } from '../../lib/logging';
import { checkOptions, setupError, textList } from '../../lib/options/check';
import { secretList } from '../../lib/options/secrets';
import { accountLoaders } from '../../lib/schemes/api-key';
import { openDatabase } from '../../lib/sql/open';
import { DATABASE_OPTIONS, type DatabaseOptions } from '../../lib/sql/options';
import { storeIn } from '../../lib/sql/store';
import { wasDeleted } from '../../lib/stores/deleted-accounts';
import type { Store } from '../../lib/stores/store';
import { ACCOUNTS_PLUGIN } from '../auth/feature';
import { passkeys } from '../auth/features/passkeys';
import { pluginOf } from './plugin';

// Its notice is part of the type `Notice`.
export type {} from '../auth/features/passkeys/texts';
export type { Accounts } from '../../lib/accounts/accounts';
export type {
  Account,
  AccountByAddress,
  AccountsOptions,
  ImportedAccount,
  Message,
  NewAccount,
  Notice,
  Passkey,
  PasskeyOptions,
  PasswordOptions,
  RemovedAccess,
  UsersAccountsOptions,
} from '../../lib/accounts/options';
export type {
  ExpectedUser,
  ReadUser,
  UserChanges,
  UserColumn,
  UserFields,
  Users,
} from '../../lib/accounts/users/options';
export type { DatabaseOptions, PgPool } from '../../lib/sql/options';

/**
 * Opens accounts on the app's own users table. `req.user` is then the app's row.
 *
 * @example
 * const users = { findById, findByEmail, update };
 * const accounts = await openAccounts({ users, store, passwords: { format: 'bcrypt' } });
 */
export function openAccounts<Row extends object>(
  options: UsersAccountsOptions<Row>,
): Promise<Accounts<Row>>;
/**
 * Opens the accounts in a SQLite file or PostgreSQL, and brings the tables up to date.
 *
 * @example
 * const accounts = await openAccounts({ database: 'data/site.sqlite' });
 * app.use(gatehouse({ secret, accounts }));
 */
export function openAccounts(options?: AccountsOptions): Promise<Accounts>;
export async function openAccounts(given: AnyAccountsOptions = {}): Promise<Accounts<object>> {
  checkOptions(OWNER, given, ACCOUNTS_OPTIONS);
  const options = withPageUrls(given);
  textList(OWNER, 'defaultRoles', options.defaultRoles);
  for (const name of ['resetPasswordUrl', 'verifyEmailUrl'] as const) {
    if (options[name] === undefined) continue;
    checkedUrl(OWNER, name, options[name]);
    if (!options.send) throw setupError(OWNER, `"${name}" needs "send", which delivers the link.`);
  }
  if (options.passwords === false && options.resetPasswordUrl)
    throw setupError(
      OWNER,
      'with passwords: false there is no reset. Leave "resetPasswordUrl" out.',
    );
  if (options.requireVerifiedEmail && !options.verifyEmailUrl)
    throw setupError(
      OWNER,
      '"requireVerifiedEmail" needs "verifyEmailUrl", or nobody could ever log in.',
    );
  // An unset environment variable must not quietly leave the secrets unencrypted.
  const vault = new Vault(
    'encryptionKey' in options ? secretList(OWNER, options.encryptionKey, 'encryptionKey') : [],
  );
  if ('users' in options) checkUsersOption(options.users);
  for (const check of [checkPasswordOptions, offersOf, callbackTimeoutOf]) check(options);
  const builtIn =
    options.passkeys === undefined ? [] : [passkeys(options.passkeys, options.siteName)];
  const { repository, store, close } = await openStorage(options);
  const services = new AccountServices(repository, store, options, vault);
  await services.hashes.ready;
  const accounts = accountsApi(services, close);
  const loadOwner = async (id: string): Promise<object | false> => {
    const account = await accounts.find(id);
    // If no account ever had this id, the app has made it up, as for a service.
    return account ? !account.disabled && account : !(await wasDeleted(store, id)) && { id };
  };
  // The app deletes its rows unseen, so there every owner must have one.
  accountLoaders.set(store, options.users ? accounts.loadUser : loadOwner);
  return Object.defineProperty(accounts, ACCOUNTS_PLUGIN, {
    value: pluginOf(services, accounts, builtIn),
  });
}

function withPageUrls(options: AnyAccountsOptions): AnyAccountsOptions {
  const { siteUrl, send, resetPasswordUrl, verifyEmailUrl } = options;
  if (siteUrl === undefined) {
    // An unset environment variable must not quietly turn the reset off.
    if ('siteUrl' in options && send && !resetPasswordUrl && !verifyEmailUrl)
      warner(options.log)(
        `${OWNER}: "siteUrl" is undefined, so there is no password reset and no verification. Set it, or leave it out.`,
      );
    return { ...options };
  }
  const site = checkedUrl(OWNER, 'siteUrl', siteUrl).href.replace(/\/$/, '');
  if (!send) throw setupError(OWNER, '"siteUrl" needs "send", which delivers the links to it.');
  return {
    ...options,
    siteUrl: site,
    resetPasswordUrl:
      resetPasswordUrl ?? (options.passwords === false ? undefined : `${site}/reset-password`),
    verifyEmailUrl: verifyEmailUrl ?? `${site}/verify-email`,
  };
}

/**
 * A `Store` in a SQLite file or PostgreSQL, for an app that has its own users and no Redis.
 *
 * @example
 * app.use(sessionAuth({ secret, store: await openSqlStore({ database: 'data/site.sqlite' }) }));
 */
export async function openSqlStore(
  options: DatabaseOptions = {},
): Promise<Store & { close(): Promise<void> }> {
  checkOptions('openSqlStore', options, DATABASE_OPTIONS);
  const database = await openDatabase('openSqlStore', options, 'store');
  return Object.assign(storeIn(database, options.clock ?? systemClock), { close: database.close });
}
