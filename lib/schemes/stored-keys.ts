import { audit } from '../audit';
import type { Clock } from '../clock';
import { HttpError } from '../errors/http-error';
import type { UserId } from '../identity';
import { reaches, type RealmMark } from '../realm';
import { deleteAll } from '../stores/batches';
import { jsonEntry, type Store } from '../stores/store';
import { UserIndex } from '../stores/user-index';

export interface StoredKey extends RealmMark {
  readonly v: 1;
  readonly userId: UserId;
  /** For a row of the app's: it tells the owner from a later row with that id. */
  readonly stamp?: string;
  readonly name?: string;
  readonly scopes: readonly string[];
  readonly createdAt: number;
  readonly expiresAt: number;
  readonly hint?: string;
  readonly lastUsedAt?: number;
}

const KEYS = 'api-keys';
const MAX_PER_USER = 100;
const NOTE_USE_EVERY = 60_000;

/** The API keys in a store, by the hash of each. */
export class StoredKeys {
  private readonly index: UserIndex;
  private readonly noting = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    /** Without it, the keys of every realm are listed and revoked. */
    private readonly mark?: RealmMark,
  ) {
    // Room for parallel calls that all passed the count, so that none pushes a key out.
    this.index = new UserIndex(store, clock, 'user-api-keys', MAX_PER_USER * 10, mark);
  }

  async read(id: string): Promise<StoredKey | undefined> {
    const text = await this.store.get(KEYS, id);
    return text === undefined ? undefined : (JSON.parse(text) as StoredKey);
  }

  async add(id: string, key: StoredKey): Promise<void> {
    const userId = String(key.userId);
    if ((await this.index.ids(userId)).length >= MAX_PER_USER)
      throw HttpError.conflict(
        `A user can have at most ${MAX_PER_USER} API keys. Revoke one first.`,
      );
    await this.store.swap(KEYS, id, undefined, jsonEntry(key, key.expiresAt, key.createdAt));
    const pushedOut = await this.index.add(userId, id, key.expiresAt);
    await deleteAll(this.store, KEYS, pushedOut);
    audit({ type: 'credential-changed', userId, change: 'api-key-issued', keyId: id });
  }

  /** Writes only over the record that was read, so it never brings a revoked key back. */
  async noteUse(id: string, key: StoredKey): Promise<void> {
    const now = this.clock();
    if (now - (key.lastUsedAt ?? 0) < NOTE_USE_EVERY || this.noting.has(id)) return;
    this.noting.add(id);
    const entry = jsonEntry({ ...key, lastUsedAt: now }, key.expiresAt, now);
    // The key is good whether or not this is stored, and its next use tries again.
    await this.store.swap(KEYS, id, JSON.stringify(key), entry).catch(() => undefined);
    this.noting.delete(id);
  }

  list(userId: string): Promise<[id: string, key: StoredKey][]> {
    return this.index.found(userId, (id) => this.read(id));
  }

  async revoke(userId: string, id: string): Promise<boolean> {
    const key = await this.read(id);
    if (!key || String(key.userId) !== userId || (this.mark && !reaches(this.mark, key)))
      return false;
    await this.store.delete(KEYS, id);
    audit({ type: 'credential-changed', userId, change: 'api-key-revoked', keyId: id });
    await this.index.remove(userId, [id]);
    return true;
  }
}
