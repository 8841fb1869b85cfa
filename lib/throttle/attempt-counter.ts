import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock';
import { HttpError } from '../errors/http-error';
import { randomToken } from '../random';
import { jsonEntry, type Store } from '../stores/store';
import { UNCHANGED, update } from '../stores/update';

type OpenAttempt = readonly [id: string, begunAt: number];

interface Count {
  readonly resetAt: number;
  failed: number;
  /** Attempts that are being checked. They count against the limit until they end or their lease does. */
  attempts: readonly OpenAttempt[];
  /** What all the failures had in common, or `''` if they differed. */
  tag?: string;
}

/** Format versions 1 and 2 write, and read, only the number of open attempts and the time of the last. */
interface StoredCount extends Omit<Count, 'attempts'>, Partial<Pick<Count, 'attempts'>> {
  readonly v: 1;
  readonly open: number;
  readonly openedAt: number;
}

/** `withdrawn`: the attempt was never judged. `cleared`: it succeeded, and forgives like failures. */
export type Ending = 'failed' | 'withdrawn' | 'cleared';

/** Gives the number of failures that the ending has forgiven. */
export type EndAttempt = (ending: Ending) => Promise<number>;

const POLL_INTERVAL = 50;
const MAX_WAIT = 5_000;
/** An attempt whose process died, or whose store was down, stops counting after this long. */
const LEASE = 30_000;
const MAX_ABANDONED = 10_000;

/** This process's attempts whose end could not be stored. It need not wait for their leases. */
const abandoned = new Set<string>();

function abandon(id: string): void {
  abandoned.add(id);
  if (abandoned.size > MAX_ABANDONED) abandoned.delete(abandoned.values().next().value as string);
}

class Lockout extends HttpError {}

export const isLockout = (error: unknown): boolean => error instanceof Lockout;

/** Also where attempts have only piled up, and none has failed. */
export const isThrottled = (error: unknown): boolean =>
  error instanceof HttpError && error.status === 429;

const tooManyAtOnce = (): HttpError =>
  new HttpError(429, 'Too many attempts at once', { headers: { 'Retry-After': '1' } });

/** Counts failures in a fixed window. An attempt is counted before it is checked, so parallel guesses cannot exceed the limit. */
export class AttemptCounter {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly collection: string,
    private readonly limit: number,
    private readonly window: number,
  ) {}

  /** Counts an attempt, or throws a 429. Returns the function that ends the attempt. */
  async begin(key: string, tag = ''): Promise<EndAttempt> {
    const id = randomToken(6);
    for (let waited = 0; ; waited += POLL_INTERVAL) {
      const count = await this.change(key, (each) => {
        if (!this.isFull(each)) each.attempts = [...each.attempts, [id, this.clock()]];
      }).catch((error: unknown) => {
        // A write that timed out may yet be applied.
        abandon(id);
        throw error;
      });
      if (count.attempts.some(([other]) => other === id))
        return (ending) => this.end(key, id, ending, tag);

      if (count.failed >= this.limit) throw this.lockout(count);
      // Attempts that are still being checked may succeed, and then no longer count.
      if (waited >= MAX_WAIT) throw tooManyAtOnce();
      await sleep(POLL_INTERVAL);
    }
  }

  /** For what counts however it ends, such as a message that was sent. */
  async spend(key: string): Promise<void> {
    let wasFull = false as boolean;
    const count = await this.change(key, (each) => {
      wasFull = this.isFull(each);
      if (!wasFull) each.failed += 1;
    });
    if (wasFull) throw this.lockout(count);
  }

  async refuseIfFull(key: string): Promise<void> {
    const count = this.parse(await this.store.get(this.collection, key));
    if (this.isFull(count)) throw this.lockout(count);
  }

  async failuresOf(key: string): Promise<number> {
    return this.parse(await this.store.get(this.collection, key)).failed;
  }

  async refund(key: string, failures = 1): Promise<void> {
    await this.change(key, (count) => (count.failed = Math.max(0, count.failed - failures)));
  }

  private async end(key: string, id: string, ending: Ending, tag: string): Promise<number> {
    let forgiven = 0;
    let isOverLimit = false as boolean;
    await this.change(key, (count) => {
      const others = count.attempts.filter(([other]) => other !== id);
      // It has outlived its lease, and others have used up the limit: its result must stay unknown.
      isOverLimit = others.length === count.attempts.length && this.isFull(count);
      count.attempts = others;
      forgiven = 0;
      if (ending === 'failed') {
        count.tag = count.failed === 0 || count.tag === tag ? tag : '';
        count.failed += 1;
      } else if (ending === 'cleared' && !isOverLimit && tag !== '' && count.tag === tag) {
        [forgiven, count.failed] = [count.failed, 0];
      }
    }).catch((error: unknown) => {
      if (ending !== 'failed') abandon(id);
      throw error;
    });
    if (isOverLimit && ending !== 'withdrawn') throw tooManyAtOnce();
    return forgiven;
  }

  private isFull({ failed, attempts }: Count): boolean {
    return failed + attempts.length >= this.limit;
  }

  private async change(key: string, edit: (count: Count) => unknown): Promise<Count> {
    const text = await update(this.store, this.collection, key, (current) => {
      const count = this.parse(current);
      edit(count);
      const { attempts, failed, resetAt } = count;
      const stored: StoredCount = {
        ...count,
        v: 1,
        open: attempts.length,
        openedAt: attempts.at(-1)?.[1] ?? 0,
      };
      const entry =
        failed + attempts.length > 0 ? jsonEntry(stored, resetAt, this.clock()) : undefined;
      return entry?.value === current ? UNCHANGED : entry;
    });
    return this.parse(text);
  }

  private parse(text: string | undefined): Count {
    const now = this.clock();
    const stored = text === undefined ? undefined : (JSON.parse(text) as StoredCount);
    if (!stored || stored.resetAt <= now)
      return { resetAt: now + this.window, failed: 0, attempts: [] };
    const { resetAt, failed, tag, open, openedAt } = stored;
    const attempts =
      stored.attempts?.length === open
        ? stored.attempts
        : Array.from({ length: open }, (): OpenAttempt => ['', openedAt]);
    const isOpen = ([id, begunAt]: OpenAttempt): boolean =>
      now - begunAt < LEASE && !abandoned.has(id);
    return { resetAt, failed, attempts: attempts.filter(isOpen), tag };
  }

  private lockout({ resetAt }: Count): HttpError {
    const seconds = Math.max(1, Math.ceil((resetAt - this.clock()) / 1000));
    return new Lockout(429, 'Too many attempts. Try again later.', {
      headers: { 'Retry-After': String(seconds) },
    });
  }
}
