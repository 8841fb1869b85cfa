// The app's table may have no unique index on an address, and a list of links can have none.
import { setTimeout as sleep } from 'node:timers/promises';
import { digest } from '../../digest';
import { HttpError } from '../../errors/http-error';
import { randomToken } from '../../random';
import type { Store } from '../../stores/store';
import { UsersFailure } from './table';

const CLAIMS = 'account-claims';
const MAX_PAUSE = 40;
/** The lock lasts through the lookups, the write and reading it back. */
const CALLS_PER_CLAIM = 6;

/** Runs `write` while no other process writes one of these values. */
export async function whileClaimed<Result>(
  store: Store,
  values: readonly string[],
  timeout: number,
  write: () => Promise<Result>,
): Promise<Result> {
  const entry = { value: randomToken(9), ttl: timeout * CALLS_PER_CLAIM };
  const deadline = performance.now() + timeout;
  let tried: string[] = [];
  try {
    // In one order, so that two writers never wait for each other.
    for (const id of values.map((value) => digest(value)).sort()) {
      tried.push(id);
      while (!(await store.swap(CLAIMS, id, undefined, entry))) {
        if (performance.now() > deadline)
          throw HttpError.serviceUnavailable(
            'Another request is storing that address, name or link',
          );
        await sleep(Math.random() * MAX_PAUSE);
      }
    }
    return await write();
  } catch (error) {
    if (error instanceof UsersFailure && error.isOverdue) tried = [];
    throw error;
  } finally {
    await Promise.allSettled(tried.map((id) => store.swap(CLAIMS, id, entry.value, undefined)));
  }
}
