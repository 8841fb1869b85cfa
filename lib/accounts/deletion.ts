import { OutsideSessions } from '../providers/outside-sessions';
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
];

/** Removes what the store holds about an account whose logins have ended. */
export async function deleteFromStore(services: AccountServices, id: string): Promise<void> {
  const { store, clock, keys } = services;
  for (const [keyId] of await keys.list(id)) await keys.revoke(id, keyId);
  await new OutsideSessions(store, clock).forget(id);
  await deleteAccountTokens(services, id);
  await Promise.all(BY_ACCOUNT.map((collection) => store.delete(collection, id)));
}
