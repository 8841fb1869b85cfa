import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock';
import { HttpError } from '../errors/http-error';
import { jsonEntry, type Store } from '../stores/store';
import { UNCHANGED, update } from '../stores/update';

interface Count {
  readonly v: 1;
  readonly resetAt: number;
  failed: number;
  /** Attempts that have begun. They count as failures until they end, also if their process dies. */
  open: number;
  openedAt: number;
  /** What all the failures had in common, or `''` if they differed. */
  tag?: string;
}

/** `withdrawn`: the attempt was never judged. `cleared`: it succeeded, and forgives like failures. */
export type Ending = 'failed' | 'withdrawn' | 'cleared';

const POLL_INTERVAL = 50;
const MAX_WAIT = 5_000;

class Lockout extends HttpError {}

export const isLockout = (error: unknown): boolean => error instanceof Lockout;

/** Also where attempts have only piled up, and none has failed. */
export const isThrottled = (error: unknown): boolean =>
  error instanceof HttpError && error.status === 429;

/** Counts failures in a fixed window. An attempt is counted before it is checked, so parallel guesses cannot exceed the limit. */
export class AttemptCounter {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly collection: string,
    private readonly limit: number,
    private readonly window: number,
  ) {}

  /** Takes a place or throws a 429. Returns the function that ends the attempt. */
  async begin(key: string, tag = ''): Promise<(ending: Ending) => Promise<void>> {
    for (let waited = 0; ; waited += POLL_INTERVAL) {
      const { count, hasPlace } = await this.takePlace(key);
      if (hasPlace) return (ending) => this.end(key, count.resetAt, ending, tag);

      // Attempts that are still being checked may succeed, and then no longer count.
      const mayFree = count.failed < this.limit && this.clock() - count.openedAt < MAX_WAIT;
      if (!mayFree) throw this.refusal(count);
      if (waited >= MAX_WAIT)
        throw new HttpError(429, 'Too many attempts at once', { headers: { 'Retry-After': '1' } });
      await sleep(POLL_INTERVAL);
    }
  }

  /** For what counts however it ends, such as a message that was sent. */
  async spend(key: string): Promise<void> {
    await (
      await this.begin(key)
    )('failed');
  }

  private async takePlace(key: string): Promise<{ count: Count; hasPlace: boolean }> {
    let hasPlace = false;
    const text = await update(this.store, this.collection, key, (current) => {
      const count = this.parse(current);
      hasPlace = count.failed + count.open < this.limit;
      const now = this.clock();
      return hasPlace
        ? jsonEntry({ ...count, open: count.open + 1, openedAt: now }, count.resetAt, now)
        : UNCHANGED;
    });
    return { count: this.parse(text), hasPlace };
  }

  private async end(key: string, resetAt: number, ending: Ending, tag: string): Promise<void> {
    await update(this.store, this.collection, key, (current) => {
      const count = this.parse(current);
      if (count.resetAt !== resetAt || count.open === 0) return UNCHANGED;
      count.open -= 1;
      if (ending === 'failed') {
        count.tag = count.failed === 0 || count.tag === tag ? tag : '';
        count.failed += 1;
      } else if (ending === 'cleared' && tag !== '' && count.tag === tag) {
        count.failed = 0;
      }
      return count.failed + count.open === 0 ? undefined : jsonEntry(count, resetAt, this.clock());
    });
  }

  private parse(text: string | undefined): Count {
    const now = this.clock();
    const count = text === undefined ? undefined : (JSON.parse(text) as Count);
    return count && count.resetAt > now
      ? count
      : { v: 1, resetAt: now + this.window, failed: 0, open: 0, openedAt: now };
  }

  private refusal({ resetAt }: Count): HttpError {
    const seconds = Math.max(1, Math.ceil((resetAt - this.clock()) / 1000));
    return new Lockout(429, 'Too many attempts. Try again later.', {
      headers: { 'Retry-After': String(seconds) },
    });
  }
}
