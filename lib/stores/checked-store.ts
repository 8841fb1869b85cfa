import { withinDeadline } from '../deadline';
import { digest } from '../digest';
import { HttpError } from '../errors/http-error';
import { measured, openTelemetry } from '../metrics';
import { setupError } from '../options/check';
import { isRecord } from '../values';
import type { Store } from './store';

export const DEFAULT_TIMEOUT = 1_000;

/** From each store to the one that is safe to call, so that all users of a store share it. */
const bounded = new WeakMap<Store, Store>();

export type StoreKind = 'memory' | 'redis' | 'mongodb' | 'sqlite' | 'postgres' | 'custom';
const kinds = new WeakMap<object, StoreKind>();

/** PostgreSQL cannot index much more. */
const MAX_ID_BYTES = 2_048;
const HASHED = '\u0001';
// eslint-disable-next-line no-control-regex -- these are the characters that stores cannot keep
const UNSTORABLE = /^\u0001|[\0\p{Cs}]/u;

/** An id that a store would refuse, cut short or change is replaced by its hash, so that it names no other entry. */
function storableId(id: string): string {
  const isTooLong = id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES;
  return isTooLong || UNSTORABLE.test(id) ? HASHED + digest(id) : id;
}

/**
 * The one door to every store. An id can come straight from a request's JSON, and one that is not
 * text names no entry: SQL would drop an `undefined` from its `where`, and match every row.
 */
export function withCheckedIds(kind: StoreKind, store: Store): Store {
  openTelemetry();
  const namesEntry = (collection: unknown, id: unknown): boolean =>
    typeof collection === 'string' && typeof id === 'string';
  const checked: Store = {
    get: (collection, id) =>
      namesEntry(collection, id)
        ? measured(kind, 'get', () => store.get(storableId(collection), storableId(id)))
        : Promise.resolve(undefined),
    swap: (collection, id, expected, next) =>
      namesEntry(collection, id)
        ? measured(kind, 'swap', () =>
            store.swap(storableId(collection), storableId(id), expected, next),
          )
        : Promise.reject(new TypeError('The id of a store entry must be a string.')),
    delete: (collection, id) =>
      namesEntry(collection, id)
        ? measured(kind, 'delete', () => store.delete(storableId(collection), storableId(id)))
        : Promise.resolve(),
  };
  bounded.set(checked, checked);
  kinds.set(checked, kind);
  return checked;
}

export const kindOf = (store: object): StoreKind => kinds.get(store) ?? 'custom';

/** Runs a store call so that it settles in time, and fails only with a 503. */
export function inTime<T>(
  timeout: number,
  start: () => Promise<T>,
  onOverdue?: (answer: Promise<T>) => void,
): Promise<T> {
  return withinDeadline(timeout, start, (delay, answer) => {
    onOverdue?.(answer);
    return delay;
  }).catch((cause: unknown) => {
    throw HttpError.serviceUnavailable('The store cannot be reached', { cause });
  });
}

function withDefaultDeadline(store: Store): Store {
  return withCheckedIds('custom', {
    get: (collection, id) => inTime(DEFAULT_TIMEOUT, () => store.get(collection, id)),
    swap: (collection, id, expected, next) =>
      inTime(DEFAULT_TIMEOUT, () => store.swap(collection, id, expected, next)),
    delete: (collection, id) => inTime(DEFAULT_TIMEOUT, () => store.delete(collection, id)),
  });
}

/** Checks a `store` option, and gives an app's own implementation the default deadline. */
export function boundedStore(owner: string, store: Store): Store {
  const given: unknown = store;
  if (
    !isRecord(given) ||
    !['get', 'swap', 'delete'].every((name) => typeof given[name] === 'function')
  ) {
    throw setupError(
      owner,
      '"store" must be memoryStore(), redisStore({ client }) or an object with get, swap and delete.',
    );
  }
  const safe = bounded.get(store) ?? withDefaultDeadline(store);
  bounded.set(store, safe);
  return safe;
}
