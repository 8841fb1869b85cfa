import type { Request } from 'express';
import type { Accounts } from '../../lib/accounts/accounts';
import { canReset, MailedLinks } from '../../lib/accounts/mailed-links';
import { accountOf } from '../../lib/accounts/record';
import type { AccountServices } from '../../lib/accounts/services';
import { HttpError } from '../../lib/errors/http-error';
import { describeUser, identityOfUser } from '../../lib/identity';
import { setupError } from '../../lib/options/check';
import type { Duration } from '../../lib/options/duration';
import { deviceName } from '../../lib/pages/device-name';
import type { Administration } from '../auth/contract-accounts';
import { listLogins, repositoryOf } from '../auth/end-login';
import type { AuthKit } from '../auth/feature';
import { ownerOf } from '../auth/feature-checks';
import { unlock } from '../auth/unlock';
import { IMPERSONATION, impersonationSpan } from '../session/impersonation';

export function administrationOf(
  { kit, services, name }: { kit: AuthKit; services: AccountServices; name: string },
  accounts: Accounts<object>,
  impersonateFor: Duration | undefined,
): Administration {
  if (impersonateFor !== undefined) impersonationSpan(ownerOf({ name }), impersonateFor);
  if (impersonateFor !== undefined && kit.tokens?.usesCookies)
    throw setupError(
      ownerOf({ name }),
      'acting as a user needs sessions, and not tokens in cookies.',
    );
  const { users, resetPasswordUrl } = services.options;
  if (users && !users.list)
    throw setupError(ownerOf({ name }), 'it needs the function "list" in "users".');
  const userOf = async (req: Request, id: string): Promise<object | undefined> =>
    (await kit.servicesFor(req).loadUser?.(id as never)) || undefined;
  const mayReset = async (id: string): Promise<boolean> =>
    resetPasswordUrl !== undefined && canReset(await services.existing(id));

  return {
    find: (id) => accounts.find(id),
    list: (page) => accounts.list(page),
    assign: (id, grants) => accounts.assign(id, grants),
    unassign: (id, grants) => accounts.unassign(id, grants),
    disable: (id) => accounts.disable(id),
    enable: (id) => accounts.enable(id),
    delete: (id) => accounts.delete(id),
    removeSecondFactor: (id) => accounts.removeSecondFactor(id),
    canDelete: services.offers.deletion,
    count: async (search) => (users && !users.count ? undefined : accounts.count({ search })),
    async rolesOf(req, id) {
      const [{ roles }, user] = [await services.existing(id), await userOf(req, id)];
      const seen =
        user && identityOfUser('session', describeUser(user, kit.servicesFor(req).identify, id));
      return [...new Set([...roles, ...(seen?.roles ?? [])])];
    },
    async devices(req, id) {
      const logins = await listLogins(req, kit, id, await services.existing(id));
      return logins.map(({ userAgent, ip, lastSeenAt }) => ({
        name: deviceName(userAgent),
        ip,
        lastSeenAt,
      }));
    },
    logOutEverywhere: (req, id) => repositoryOf(req, kit).revokeAll(id),
    unlock: (id) => unlock(kit, { id }),
    canReset: mayReset,
    async sendResetLink(id) {
      if (!(await mayReset(id)))
        throw HttpError.conflict('That account cannot be sent a reset link');
      const record = await services.existing(id);
      const words = await services.wordsFor(accountOf(record));
      await new MailedLinks(services).send('reset-password', record, words);
    },
    async impersonate(req, id, returnUrl) {
      if (impersonateFor === undefined)
        throw setupError(ownerOf({ name }), 'give administration() "impersonateFor".');
      const user = await userOf(req, id);
      if (!user) throw HttpError.conflict('That user cannot log in');
      await IMPERSONATION.impersonate(req, user, { for: impersonateFor, returnUrl });
    },
  };
}
