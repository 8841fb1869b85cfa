import '../../lib/accounts/peers';
import type { Accounts } from '../../lib/accounts/accounts';
import { accountsApi } from '../../lib/accounts/administration';
import { ACCOUNTS_OPTIONS, type AccountsOptions } from '../../lib/accounts/options';
import { prepareDecoy } from '../../lib/accounts/password-hashes';
import { checkPasswordOptions } from '../../lib/accounts/passwords';
import { AccountServices, callbackTimeoutOf, OWNER } from '../../lib/accounts/services';
import { SqlAccounts } from '../../lib/accounts/sql/sql-accounts';
import { Vault } from '../../lib/accounts/vault';
import { systemClock } from '../../lib/clock';
import { checkedUrl } from '../../lib/http/remote';
import { checkOptions, setupError, textList } from '../../lib/options/check';
import { secretList } from '../../lib/options/secrets';
import { openDatabase } from '../../lib/sql/database';
import { DATABASE_OPTIONS, type DatabaseOptions } from '../../lib/sql/options';
import { storeIn } from '../../lib/sql/store';
import { boundedStore } from '../../lib/stores/checked-store';
import type { Store } from '../../lib/stores/store';
import { ACCOUNTS_PLUGIN } from '../auth/feature';
import { wasDeleted } from '../../lib/stores/deleted-accounts';
import { noteAccounts } from '../compat/discovery';
import { OPTION_CHECKS, pluginOf } from './plugin';

export type { Accounts } from '../../lib/accounts/accounts';
export type {
  Account,
  AccountsOptions,
  ImportedAccount,
  Message,
  NewAccount,
  Notice,
  Passkey,
  PasskeyOptions,
  PasswordOptions,
  RemovedAccess,
} from '../../lib/accounts/options';
export type { DatabaseOptions } from '../../lib/sql/options';

/**
 * Opens the accounts in a SQLite file or PostgreSQL, and brings the tables up to date.
 *
 * @example
 * const accounts = await openAccounts({ database: 'data/site.sqlite' });
 * app.use(gatehouse({ secret, accounts }));
 */
export async function openAccounts(given: AccountsOptions = {}): Promise<Accounts> {
  checkOptions(OWNER, given, ACCOUNTS_OPTIONS);
  const options = withPageUrls(given);
  textList(OWNER, 'defaultRoles', options.defaultRoles);
  for (const name of ['resetPasswordUrl', 'verifyEmailUrl'] as const) {
    if (options[name] === undefined) continue;
    checkedUrl(OWNER, name, options[name]);
    if (!options.send) throw setupError(OWNER, `"${name}" needs "send", which delivers the link.`);
  }
  if (options.requireVerifiedEmail && !options.verifyEmailUrl)
    throw setupError(
      OWNER,
      '"requireVerifiedEmail" needs "verifyEmailUrl", or nobody could ever log in.',
    );
  // An unset environment variable must not quietly leave the secrets unencrypted.
  const vault = new Vault(
    'encryptionKey' in options ? secretList(OWNER, options.encryptionKey, 'encryptionKey') : [],
  );
  for (const check of [checkPasswordOptions, callbackTimeoutOf, ...OPTION_CHECKS]) check(options);
  await prepareDecoy();
  const ownStore = options.store && boundedStore(OWNER, options.store);
  const database = await openDatabase(OWNER, options);
  const store = ownStore ?? storeIn(database, options.clock ?? systemClock);
  const services = new AccountServices(new SqlAccounts(database), store, options, vault);
  const accounts = accountsApi(services, database.close);
  noteAccounts(store, async (id) => {
    const account = await accounts.find(id);
    // An id that was never an account's is one that the app made up, as for a service.
    return account ? !account.disabled && account : !(await wasDeleted(store, id)) && { id };
  });
  return Object.defineProperty(accounts, ACCOUNTS_PLUGIN, { value: pluginOf(services, accounts) });
}

function withPageUrls(options: AccountsOptions): AccountsOptions {
  const { siteUrl, send, resetPasswordUrl, verifyEmailUrl } = options;
  if (siteUrl === undefined) return { ...options };
  const site = checkedUrl(OWNER, 'siteUrl', siteUrl).href.replace(/\/$/, '');
  if (!send) throw setupError(OWNER, '"siteUrl" needs "send", which delivers the links to it.');
  return {
    ...options,
    resetPasswordUrl: resetPasswordUrl ?? `${site}/reset-password`,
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
  const database = await openDatabase('openSqlStore', options);
  return Object.assign(storeIn(database, options.clock ?? systemClock), { close: database.close });
}
