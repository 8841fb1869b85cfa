import { audit } from '../audit';
import type { Changed, Rule } from './directory';
import { nextStamp } from './record';
import type { AccountServices } from './services';

/**
 * Changes a password or a second factor. The commit gives the account a new stamp, and that ends
 * its logins. If the store fails before it, nothing is committed. Gives nothing if the rule declines.
 *
 * @param keptLogin The handle of the login that makes the change, and stays.
 */
export async function changeCredentials(
  services: AccountServices,
  id: string,
  rule: Rule,
  keptLogin?: string,
): Promise<Changed | undefined> {
  await services.sessions.markEnded(id, keptLogin);
  const stamp = nextStamp(keptLogin);
  const changed = await services.directory.change(id, (record) => {
    const after = rule(record);
    return after && { ...after, stamp, pendingEmail: null };
  });
  // Before the answer, because a process on format version 2 knows neither stamp nor mark.
  if (!changed) return undefined;
  await services.cleanUp('Removing the ended logins', () => removeLogins(services, id, keptLogin));
  await services.cleanUp('Removing the void API keys', async () => {
    for (const keyId of changed.after.voidKeys) await services.keys.revoke(id, keyId);
  });
  return changed;
}

/** Marks the account's logins again, since one may have been stored between the first mark and the commit. */
export async function removeLogins(
  { sessions }: AccountServices,
  id: string,
  keptLogin?: string,
): Promise<void> {
  await sessions.removeEnded(id, await sessions.markEnded(id, keptLogin));
}

/** The account is disabled first, so that a store which is down cannot keep it open. */
export async function disableAccount(services: AccountServices, id: string): Promise<void> {
  await services.update(id, (record) => ({ ...record, disabled: true, stamp: nextStamp() }));
  await removeLogins(services, id);
  audit({ type: 'logout-everywhere', userId: id });
}
