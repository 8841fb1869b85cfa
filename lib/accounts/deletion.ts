import { audit } from '../audit';
import { OutsideSessions } from '../providers/outside-sessions';
import { randomToken } from '../random';
import { deleteAccountTokens } from './account-tokens';
import type { AccountServices } from './services';

/** The collections whose entries go by an account's id. */
const BY_ACCOUNT = [
  'user-sessions',
  'user-tokens',
  'user-api-keys',
  'wrong-codes',
  'codes-sent',
  'reset-password-sent',
  'verify-email-sent',
  'email-changes',
];

export async function shutOut(services: AccountServices, id: string): Promise<void> {
  await services.existing(id);
  await services.directory.update({ id }, { disabled: 1, stamp: randomToken(16) });
  await services.sessions.revokeAll(id);
}

/** In this order, a deletion that fails half-way can be repeated. */
export async function deleteAccount(
  services: AccountServices,
  id: string,
  ip?: string,
): Promise<void> {
  const { account } = await services.existing(id);
  await services.options.onDelete?.(account);
  await shutOut(services, id);
  await deleteFromStore(services, id);
  await services.directory.delete(id);
  audit({ type: 'account-changed', userId: id, change: 'deleted', ip });
}

/** Removes what the store holds about an account whose logins have ended. */
async function deleteFromStore(services: AccountServices, id: string): Promise<void> {
  const { store, clock, keys } = services;
  for (const [keyId] of await keys.list(id)) await keys.revoke(id, keyId);
  await new OutsideSessions(store, clock).forget(id);
  await deleteAccountTokens(services, id);
  await Promise.all(BY_ACCOUNT.map((collection) => store.delete(collection, id)));
}
