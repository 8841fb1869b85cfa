import type { Clock } from '../clock';
import { digest } from '../digest';
import { randomToken } from '../random';
import { jsonEntry, type Store } from './store';
import { update } from './update';

export interface Found<Value> {
  readonly value: Value;
  /** True for exactly one caller, on any process. */
  readonly spend: () => Promise<boolean>;
}

/** Expiring tokens that work once. The store holds only their hashes. */
export class OneTimeTokens<Value> {
  constructor(
    private readonly store: Store,
    protected readonly clock: Clock,
    protected readonly collection: string,
    protected readonly lifetime: number,
  ) {}

  /** A token that is in use gets the new value. */
  async issue(value: Value, token = randomToken()): Promise<string> {
    const now = this.clock();
    const expiresAt = now + this.lifetime;
    const [id, entry] = [digest(token), jsonEntry({ v: 1, expiresAt, value }, expiresAt, now)];
    if (!(await this.store.swap(this.collection, id, undefined, entry)))
      await update(this.store, this.collection, id, () => entry);
    return token;
  }

  async find(token: unknown): Promise<Found<Value> | undefined> {
    if (typeof token !== 'string') return undefined;
    const id = digest(token.trim());
    const text = await this.store.get(this.collection, id);
    if (text === undefined) return undefined;
    const { expiresAt, value } = JSON.parse(text) as { expiresAt: number; value: Value };
    if (expiresAt <= this.clock()) return undefined;
    return { value, spend: () => this.store.swap(this.collection, id, text, undefined) };
  }
}
