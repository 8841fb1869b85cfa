import { audit } from '../audit';
import { HttpError } from '../errors/http-error';
import { checkOptions, isText, setupError } from '../options/check';
import type { Accounts } from './accounts';
import { deleteAccount, shutOut } from './deletion';
import type { Grants } from './options';
import { checkNewPassword, checkPassword, replacePassword } from './passwords';
import { StoredPasskeys } from './stored-passkeys';
import { changeNames, checkedEmail, replaceEmail } from './profile';
import { createAccount, grantListsOf } from './registration';
import { isStorable } from './rules';
import { SecondFactor } from './second-factor';
import type { AccountServices } from './services';

export function accountsApi(services: AccountServices): Accounts {
  const { directory, sessions, families, store } = services;
  const passkeys = new StoredPasskeys(services);

  const changeGrants =
    (owner: string, method: 'grant' | 'ungrant') => async (id: string, grants: Grants) => {
      checkOptions(owner, grants, { roles: 'parsed', permissions: 'parsed' });
      await services.existing(id);
      const lists = grantListsOf(owner, grants);
      // A session loads its user on each request, but an access token carries its roles. The tokens
      // are outdated first too, so that a store which is down stops the change.
      await families.outdate(id);
      await directory[method](id, lists);
      await families.outdate(id);
      audit({ type: 'account-changed', userId: id, change: 'grants' });
    };

  return {
    store,
    loadUser: async (id) => (await services.active(id))?.account,
    async verify(nameOrEmail, password) {
      const account = (await checkPassword(services, nameOrEmail, password))?.account;
      const isHeldBack =
        account?.secondFactor ?? (services.options.requireVerifiedEmail && !account?.emailVerified);
      return isHeldBack ? undefined : account;
    },

    create: async (fields) => (await createAccount(services, fields)).account,
    find: async (id) => (await directory.byId(id))?.account,
    findByName: async (nameOrEmail) => (await directory.byLogin(nameOrEmail))?.account,
    async list(page = {}) {
      checkOptions('accounts.list', page, { afterName: 'string', limit: 'count' });
      return directory.page(page.afterName ?? '', page.limit ?? 100);
    },

    assign: changeGrants('accounts.assign', 'grant'),
    unassign: changeGrants('accounts.unassign', 'ungrant'),
    async setPassword(id, password) {
      const record = await services.existing(id);
      checkNewPassword(record, password);
      const isSet = await replacePassword(services, record, password, {
        change: 'password-reset',
      });
      if (!isSet) throw HttpError.conflict('The account changed meanwhile');
      services.notify(record.account, { type: 'password-changed' });
    },
    async disable(id) {
      await shutOut(services, id);
      audit({ type: 'account-changed', userId: id, change: 'disabled' });
    },
    async enable(id) {
      // In case the store was down when it was disabled.
      if ((await services.existing(id)).row.disabled) await sessions.endAll(id);
      await directory.update({ id }, { disabled: 0 });
      audit({ type: 'account-changed', userId: id, change: 'enabled' });
    },
    delete: (id) => deleteAccount(services, id),
    async rename(id, names) {
      checkOptions('accounts.rename', names, { userName: 'parsed', displayName: 'parsed' });
      await changeNames(services, await services.existing(id), names);
    },
    async setEmail(id, email, options = {}) {
      checkOptions('accounts.setEmail', options, { verified: 'boolean' });
      const address = {
        email: checkedEmail(email),
        isVerified: options.verified === true,
        isByHolder: true,
      };
      if (!(await replaceEmail(services, await services.existing(id), address)))
        throw HttpError.conflict('The account changed meanwhile');
    },
    passkeys: async (id) => passkeys.list((await services.existing(id)).row.id),
    removePasskey: async (id, passkeyId) =>
      passkeys.remove((await services.existing(id)).row.id, passkeyId),
    async removeSecondFactor(id) {
      const { account } = await services.existing(id);
      await new SecondFactor(services).remove(id);
      if (account.secondFactor) services.notify(account, { type: 'second-factor-changed' });
    },
    links: async (id) => directory.links((await services.existing(id)).row.id),
    async unlink(id, provider) {
      if (!isText(provider) || !isStorable(provider))
        throw setupError('accounts.unlink', "pass the provider's name.");
      await services.existing(id);
      await directory.unlink(id, provider);
      audit({ type: 'credential-changed', userId: id, change: 'provider-unlinked' });
    },

    close: () => services.database.close(),
  };
}
