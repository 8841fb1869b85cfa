import { audit } from '../audit';
import { setupError } from '../options/check';
import { OutsideSessions } from '../providers/outside-sessions';
import { forgetDeleted, noteDeleted } from '../stores/deleted-accounts';
import { UserIndex } from '../stores/user-index';
import { deleteAccountTokens } from './account-tokens';
import { removeLogins } from './credential-change';
import { accountOf } from './record';
import { StillStored } from './repository';
import { noSuchAccount, type AccountServices } from './services';

/** These list the entries of every realm's user with that id. */
const INDEXES = ['user-sessions', 'user-tokens', 'user-api-keys'];
const COUNTERS = [
  'wrong-codes',
  'codes-sent',
  'reset-password-sent',
  'verify-email-sent',
  'email-changes',
];

const FINISH_WITHIN = 30 * 86_400_000;

/** Listed among the account's ended logins until its deletion has been cleaned up. */
const DELETED = 'deleted';

/** Whether the account is being deleted, or has been and its entries are still in the store. */
const isBeingDeleted = ({ sessions }: AccountServices, userId: string): Promise<boolean> =>
  sessions.ended.has({ userId, handle: DELETED, stamp: undefined });

/** Until the record goes, the account works. After that, a second call finishes the clean-up. */
export async function deleteAccount(
  services: AccountServices,
  id: string,
  ip?: string,
): Promise<void> {
  const { directory, sessions, options, keys, clock } = services;
  if (!services.offers.deletion)
    throw setupError('accounts.delete', 'it needs the function "delete" in "users".');
  const record = await directory.byId(id);
  if (!record) {
    if (!(await isBeingDeleted(services, id))) throw noSuchAccount();
    return deleteFromStore(services, id);
  }
  await services.ask('onDelete', () => options.onDelete?.(accountOf(record)));
  const lastKeyEnds = Math.max(
    clock() + FINISH_WITHIN,
    ...(await keys.list(id)).map(([, key]) => key.expiresAt),
  );
  const markedBefore = await sessions.ended.handles(id);
  await sessions.ended.add(id, [DELETED], lastKeyEnds);
  await noteDeleted(services.store, id, lastKeyEnds - clock());
  await sessions.markEnded(id);
  await directory.repository.delete(id).catch(async (error: unknown) => {
    if (error instanceof StillStored)
      await services.cleanUp('Taking back the marks of a refused deletion', async () => {
        await sessions.ended.remove(id, (handle) => !markedBefore.includes(handle));
        await forgetDeleted(services.store, id);
      });
    throw error;
  });
  audit({ type: 'logout-everywhere', userId: id });
  await services.cleanUp("Removing a deleted account's entries", () =>
    deleteFromStore(services, id),
  );
  audit({ type: 'account-changed', userId: id, change: 'deleted', ip });
}

async function deleteFromStore(services: AccountServices, id: string): Promise<void> {
  const { store, clock, keys } = services;
  await removeLogins(services, id);
  for (const [keyId] of await keys.list(id)) await keys.revoke(id, keyId);
  // That list knows no realms, and its entries expire.
  if (services.keyOf(id) === id) await new OutsideSessions(store, clock).forget(id);
  await deleteAccountTokens(services, id);
  for (const collection of INDEXES)
    await new UserIndex(store, clock, collection, 0).deleteIfEmpty(id);
  await Promise.all(COUNTERS.map((collection) => store.delete(collection, services.keyOf(id))));
  await services.sessions.ended.remove(id, () => true);
}
