// Where nothing loads a key's owner, this tells a deleted account from a service. It keeps no id.
import { digest } from '../digest';
import type { Store } from './store';
import { update } from './update';

const DELETED = 'deleted-accounts';
/** Longer than a key lasts by default, for one that is issued during the deletion. */
const AT_LEAST = 400 * 86_400_000;

export async function noteDeleted(store: Store, userId: string, ttl: number): Promise<void> {
  await update(store, DELETED, digest(userId), () => ({
    value: '1',
    ttl: Math.max(ttl, AT_LEAST),
  }));
}

export const wasDeleted = async (store: Store, userId: string): Promise<boolean> =>
  (await store.get(DELETED, digest(userId))) !== undefined;

export const forgetDeleted = (store: Store, userId: string): Promise<void> =>
  store.delete(DELETED, digest(userId));
