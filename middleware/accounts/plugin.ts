import type { Accounts } from '../../lib/accounts/accounts';
import { checkPassword } from '../../lib/accounts/passwords';
import { accountFor, linkAccount } from '../../lib/accounts/registration';
import type { AccountRecord } from '../../lib/accounts/record';
import { isReported, type AccountServices } from '../../lib/accounts/services';
import { namesIn } from '../../lib/identity';
import { provedUser, recordOf, type AccountFeature } from '../auth/account-route';
import type { Feature } from '../auth/contract';
import type { AccountsPlugin } from '../auth/feature';
import { changePassword } from '../auth/features/change-password';
import { mailedLinks } from '../auth/features/mailed-links';
import { ownAccount } from '../auth/features/own-account';
import { registration } from '../auth/features/registration';
import { secondFactor } from '../auth/features/second-factor';
import { verifiedEmail } from '../auth/features/verified-email';
import type { ProvedUser } from '../auth/proof';
import { featureAccounts, records } from './feature-accounts';

const FEATURES: readonly AccountFeature[] = [
  verifiedEmail,
  secondFactor,
  registration,
  changePassword,
  mailedLinks,
  ownAccount,
];

export function pluginOf(
  services: AccountServices,
  accounts: Accounts<object>,
  builtIn: readonly Feature[],
): AccountsPlugin {
  const provedNow = (record: AccountRecord | undefined): ProvedUser | undefined =>
    record && record.changingUntil <= services.clock() ? provedUser(record) : undefined;
  return {
    store: accounts.store,
    loadUser: accounts.loadUser,
    offers: services.offers,
    // By address, because the app's `findById` may turn a made-up id away without asking its database.
    probe: [
      services.options.users ? 'the users table' : "the accounts' database",
      () => services.directory.byEmail('ready@no-address.invalid'),
    ],
    features: FEATURES.map((feature) => (kit) => feature(kit, services)),
    builtIn,
    clock: services.clock,
    forFeature: (kit, name) => featureAccounts({ kit, services, name }, accounts),
    provedBy: (account) => provedNow(records.get(account)),
    isReported,
    useWords: (words) => (services.words = words),
    async unlock(login, id) {
      const record = await (id === undefined
        ? services.directory.byLogin(String(login))
        : services.existing(id));
      for (const throttle of services.throttles)
        await throttle.forgive(namesIn([login, record?.userName, record?.email]), record?.id);
      if (record) await services.store.delete('wrong-codes', services.keyOf(record.id));
      return record?.id;
    },
    byPassword: async (username, password) =>
      provedUser(await checkPassword(services, username, password)),
    byOutsideIdentity: async (identity) => provedUser(await accountFor(services, identity)),
    byId: async (id) => provedNow(await services.directory.withKey(await services.active(id))),
    async link(caller, identity) {
      const record = await recordOf(services, caller);
      if (record) await linkAccount(services, record, identity);
      return record !== undefined;
    },
    join(throttle, realm) {
      services.throttles.add(throttle);
      if (realm) services.joinRealm(realm);
    },
  };
}
