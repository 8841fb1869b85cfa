import { audit } from '../audit';
import { HttpError } from '../errors/http-error';
import { checkOptions, isText, setupError } from '../options/check';
import { randomToken } from '../random';
import type { Accounts } from './accounts';
import { deleteFromStore } from './deletion';
import type { Grants } from './options';
import { checkNewPassword, checkPassword, replacePassword } from './passwords';
import { createAccount, grantListsOf } from './registration';
import { isStorable } from './rules';
import { SecondFactor } from './second-factor';
import type { AccountServices } from './services';

export function accountsApi(services: AccountServices): Accounts {
  const { directory, sessions, families, store } = services;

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

  async function shutOut(id: string): Promise<void> {
    await services.existing(id);
    await directory.update({ id }, { disabled: 1, stamp: randomToken(16) });
    await sessions.revokeAll(id);
  }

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
    },
    async disable(id) {
      await shutOut(id);
      audit({ type: 'account-changed', userId: id, change: 'disabled' });
    },
    async enable(id) {
      // In case the store was down when it was disabled.
      if ((await services.existing(id)).row.disabled) await sessions.endAll(id);
      await directory.update({ id }, { disabled: 0 });
      audit({ type: 'account-changed', userId: id, change: 'enabled' });
    },
    async delete(id) {
      // In this order, a deletion that fails half-way can be repeated.
      await shutOut(id);
      await deleteFromStore(services, id);
      await directory.delete(id);
      audit({ type: 'account-changed', userId: id, change: 'deleted' });
    },
    async removeSecondFactor(id) {
      await services.existing(id);
      await new SecondFactor(services).remove(id);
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
