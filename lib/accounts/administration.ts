import { audit } from '../audit';
import { HttpError } from '../errors/http-error';
import { asUserId, type UserId } from '../identity';
import { checkOptions, isText, setupError } from '../options/check';
import { ROWS, type Rows } from '../stores/row-loader';
import { loginStampOf } from '../stores/validity';
import { isStorable } from '../values';
import type { Accounts } from './accounts';
import { disableAccount, removeLogins } from './credential-change';
import { isCredential, isLinkTo, without } from './credentials';
import { deleteAccount } from './deletion';
import { describePasskey, PASSKEY, passkeysOf } from './extras';
import type { Account, Grants } from './options';
import { checkNewPassword, checkPassword, replacePassword } from './passwords';
import { afterRenaming, checkedEmail, renamed, replaceEmail } from './profile';
import { accountOf, isVerified, userOf, type AccountSummary } from './record';
import { createAccount, grantListsOf, withoutEmptyCells } from './registration';
import { asLookup } from './rules';
import { withoutFactor } from './second-factor';
import { noSuchAccount, type AccountServices } from './services';
import { idByRead } from './users/cells';

const publicForm = (record: AccountSummary | undefined): Account | undefined =>
  record && accountOf(record);

/** An app's id may be a number or an ObjectId. A value that is no id gives an id that no account has. */
const textOf = (id: unknown): string => String(asUserId(id) ?? '');

/** Nothing for a text that no account can hold. */
function searchIn(owner: string, { search = '' }: { search?: unknown }): string | undefined {
  if (typeof search !== 'string') throw setupError(owner, '"search" must be a string.');
  return isStorable(search) && asLookup(search) === search
    ? search.trim().normalize('NFC')
    : undefined;
}

type NotById =
  'store' | 'close' | 'loadUser' | 'verify' | 'create' | 'findByName' | 'list' | 'count';
type ById = {
  [Name in Exclude<keyof Accounts, NotById>]: Accounts[Name] extends (
    id: UserId,
    ...rest: infer Rest
  ) => infer Result
    ? (id: string, ...rest: Rest) => Result
    : never;
};

export function accountsApi(
  services: AccountServices,
  close: () => Promise<void>,
): Accounts<object> {
  const { directory, store } = services;
  const { users } = services.options;

  const changeGrants =
    (owner: string, combine: (held: readonly string[], named: ReadonlySet<string>) => string[]) =>
    async (id: string, grants: Grants) => {
      checkOptions(owner, grants, { roles: 'parsed', permissions: 'parsed' });
      await services.existing(id);
      const { roles, permissions } = grantListsOf(owner, grants);
      // A service that has only the store reads the roles in the access token. The tokens are
      // outdated first too, so that a store which is down stops the change.
      await services.families.outdate(id);
      await services.update(id, (record) => ({
        ...record,
        roles: combine(record.roles, new Set(roles)),
        permissions: combine(record.permissions, new Set(permissions)),
      }));
      await services.families.outdate(id);
      audit({ type: 'account-changed', userId: id, change: 'grants' });
    };

  async function loadUser(id: UserId): Promise<object | undefined> {
    const record = await directory.repository.findSummary(textOf(id));
    return record && !record.disabled ? userOf(record) : undefined;
  }
  const rows: Rows | undefined = users && {
    idOf: (row) => idByRead(users, row),
    async newStamp(id) {
      const record = await directory.withKey(await directory.byId(textOf(id)));
      return record && loginStampOf(record);
    },
  };

  const whole: Omit<Accounts<object>, keyof ById> = {
    store,
    close,
    loadUser: Object.assign(loadUser, rows && { [ROWS]: rows }),
    async verify(nameOrEmail, password) {
      const record = await checkPassword(services, nameOrEmail, password);
      const isHeldBack =
        record &&
        (record.secondFactor ?? (services.options.requireVerifiedEmail && !isVerified(record)));
      return !record || isHeldBack ? undefined : userOf(record);
    },

    create: async (fields) => accountOf(await createAccount(services, withoutEmptyCells(fields))),
    findByName: async (nameOrEmail) =>
      publicForm(await directory.confirmed(await directory.byLogin(nameOrEmail))),
    async list(page = {}) {
      checkOptions('accounts.list', page, {
        search: 'parsed',
        after: 'parsed',
        afterName: 'string',
        limit: 'count',
      });
      const { after, afterName = '', limit = 100 } = page;
      const search = searchIn('accounts.list', page);
      if (search === undefined) return [];
      const records = await (after === undefined
        ? directory.page(afterName, limit, search)
        : directory.repository.list({ id: textOf(after) }, limit, search));
      return records.map(accountOf);
    },
    async count(filter = {}) {
      checkOptions('accounts.count', filter, { search: 'parsed' });
      const search = searchIn('accounts.count', filter);
      return search === undefined ? 0 : directory.repository.count(search);
    },
  };

  const byId: ById = {
    find: async (id) => publicForm(await directory.repository.findSummary(id)),
    assign: changeGrants('accounts.assign', (held, named) => [...new Set([...held, ...named])]),
    unassign: changeGrants('accounts.unassign', (held, named) =>
      held.filter((name) => !named.has(name)),
    ),
    async setPassword(id, password) {
      await checkNewPassword(services, await services.existing(id), password);
      const changed = await replacePassword(services, id, password, {
        change: 'password-reset',
        rule: (record) => record,
      });
      if (!changed) throw noSuchAccount();
      services.notify(accountOf(changed.after), { type: 'password-changed' });
    },
    async disable(id) {
      await disableAccount(services, id);
      audit({ type: 'account-changed', userId: id, change: 'disabled' });
    },
    async enable(id) {
      // In case the store was down when it was disabled.
      if ((await services.existing(id)).disabled) await removeLogins(services, id);
      await services.update(id, (record) => ({ ...record, disabled: false }));
      audit({ type: 'account-changed', userId: id, change: 'enabled' });
    },
    delete: (id) => deleteAccount(services, id),
    async rename(id, names) {
      checkOptions('accounts.rename', names, { userName: 'parsed', displayName: 'parsed' });
      await services.update(id, (record) => renamed(services, record, names));
      await afterRenaming(services, id);
    },
    async setEmail(id, email, options = {}) {
      checkOptions('accounts.setEmail', options, { verified: 'boolean' });
      const address = {
        email: checkedEmail(email),
        event: options.verified ? 'changeAsHolder' : 'changeUnverified',
      } as const;
      await services.existing(id);
      if (!(await replaceEmail(services, id, address))) throw noSuchAccount();
    },
    passkeys: async (id) => passkeysOf(await services.existing(id)).map(describePasskey),
    async removePasskey(id, passkeyId) {
      const isGoing = isCredential(PASSKEY, passkeyId);
      await services.update(id, (record) => {
        if (!record.credentials.some(isGoing)) throw HttpError.notFound('No such passkey');
        return without(record, isGoing);
      });
      audit({ type: 'credential-changed', userId: id, change: 'passkey-removed' });
    },
    async removeSecondFactor(id) {
      const { before } = await services.update(id, withoutFactor);
      audit({ type: 'credential-changed', userId: id, change: 'second-factor-disabled' });
      if (before.secondFactor)
        services.notify(accountOf(before), { type: 'second-factor-changed' });
    },
    links: async (id) =>
      (await services.existing(id)).links.map(({ provider, subject }) => ({ provider, subject })),
    async unlink(id, provider) {
      if (!isText(provider) || !isStorable(provider))
        throw setupError('accounts.unlink', "pass the provider's name.");
      await services.update(id, (record) => without(record, isLinkTo(provider)));
      audit({ type: 'credential-changed', userId: id, change: 'provider-unlinked' });
    },
  };
  const withAnyId = Object.entries(byId).map(([name, call]) => [
    name,
    (id: UserId, ...rest: unknown[]) =>
      (call as (...args: unknown[]) => unknown)(textOf(id), ...rest),
  ]);
  return { ...whole, ...Object.fromEntries(withAnyId) } as Accounts<object>;
}
