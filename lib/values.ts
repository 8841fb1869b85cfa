export type Awaitable<T> = T | PromiseLike<T>;

/** What an app's lookup returns for "not found". */
export type Nothing = false | null | undefined;

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return isRecord(value) && typeof value.then === 'function';
}

/** `too_small` and `minLength` become `TooSmall` and `MinLength`. */
export function pascalCase(name: string): string {
  return name
    .split(/[^A-Za-z0-9]+/)
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join('');
}

/** Goes on at once where there is nothing to wait for. */
export function andThen<T, Next>(
  value: Awaitable<T>,
  next: (value: T) => Awaitable<Next>,
): Awaitable<Next> {
  return isThenable(value) ? value.then(next) : next(value);
}

export function deepFreeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || Object.isFrozen(value)) return value;
  for (const item of Object.values(Object.freeze(value))) deepFreeze(item);
  return value;
}

/** Runs `make` at the first call, and keeps its result. A call that throws keeps nothing. */
export function once<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}

/** `NoInfer`, which TypeScript has only from 5.4 on. */
export type Uninferred<T> = [T][T extends unknown ? 0 : never];

/** Whether a database would keep the value as it is, and so can be asked for it. */
export const isStorable = (value: unknown): value is string =>
  typeof value === 'string' && !/[\0\p{Cs}]/u.test(value);
