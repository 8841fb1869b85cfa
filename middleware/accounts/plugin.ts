import type { Accounts } from '../../lib/accounts/accounts';
import type { Context } from '../../lib/accounts/context';
import { checkPassword } from '../../lib/accounts/credentials';
import type { Account } from '../../lib/accounts/options';
import { accountFor, linkAccount } from '../../lib/accounts/registration';
import { provedUser, stampOf } from '../auth/account-route';
import type { AccountsPlugin } from '../auth/feature';
import { mountPasswordRoutes } from '../auth/features/registration';
import { mountSecondFactorRoutes } from '../auth/features/second-factor/enrolment';
import { LoginStep } from '../auth/features/second-factor/login-step';

export function pluginOf(context: Context, { store, loadUser }: Accounts): AccountsPlugin {
  const step = new LoginStep(context);
  return {
    store,
    loadUser,
    checkPassword: async (username, password) =>
      provedUser(await checkPassword(context, username, password)),
    interrupt: (req, res, login) => step.begin(req, res, login),
    isCurrent: async (user) =>
      (await context.active((user as Account).id))?.row.stamp === stampOf(user),
    userFor: async (identity) => provedUser(await accountFor(context, identity)),
    link: (userId, identity) => linkAccount(context, userId, identity),
    mount(router, auth) {
      router.post(
        '/second-factor',
        auth.loginRoute((req, res) => step.finish(req, res, auth)),
      );
      mountPasswordRoutes(router, auth, context);
      mountSecondFactorRoutes(router, auth, context);
    },
  };
}
