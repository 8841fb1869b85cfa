import type { Accounts } from '../../lib/accounts/accounts';
import type { Account } from '../../lib/accounts/options';
import { checkPassword } from '../../lib/accounts/passwords';
import { accountFor, linkAccount } from '../../lib/accounts/registration';
import type { AccountServices } from '../../lib/accounts/services';
import { provedUser, stampOf } from '../auth/account-route';
import type { AccountsPlugin } from '../auth/feature';
import { mountPasswordRoutes } from '../auth/features/registration';
import { mountSecondFactorRoutes } from '../auth/features/second-factor/enrolment';
import { LoginStep } from '../auth/features/second-factor/login-step';

export function pluginOf(services: AccountServices, { store, loadUser }: Accounts): AccountsPlugin {
  const step = new LoginStep(services);
  return {
    store,
    loadUser,
    checkPassword: async (username, password) =>
      provedUser(await checkPassword(services, username, password)),
    interrupt: (req, res, login) => step.begin(req, res, login),
    isCurrent: async (user) =>
      (await services.active((user as Account).id))?.row.stamp === stampOf(user),
    userFor: async (identity) => provedUser(await accountFor(services, identity)),
    link: (userId, identity) => linkAccount(services, userId, identity),
    mount(router, auth) {
      router.post(
        '/second-factor',
        auth.loginRoute((req, res) => step.finish(req, res, auth)),
      );
      mountPasswordRoutes(router, auth, services);
      mountSecondFactorRoutes(router, auth, services);
    },
  };
}
