import { isList, isRecord } from '../values';

/** Thrown inside one validation, and turned into its only issue. */
export class TooDeep extends Error {}

/** Parsed input, as opposed to a `Date`, a `Buffer` or an instance of the app's own class. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (!isRecord(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  // Compared by shape, because a test runner's sandbox has an Object.prototype of its own.
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Copies a value that no class describes, less the keys that a later merge could follow to a prototype. */
export function safeCopy(value: unknown, levelsLeft: number): unknown {
  if (!isList(value) && !isPlainObject(value)) return value;
  if (levelsLeft === 0) throw new TooDeep();
  if (isList(value)) return itemsIn(value).map((item) => safeCopy(item, levelsLeft - 1));

  const copy: Record<string, unknown> = {};
  for (const [key, item] of safeEntries(value)) copy[key] = safeCopy(item, levelsLeft - 1);
  return copy;
}

export function safeEntries(object: Record<string, unknown>): [string, unknown][] {
  return Object.entries(object).filter(([key]) => key !== '__proto__' && key !== 'constructor');
}

/** multer makes a list of a billion holes from `rows[999999999]`, and a loop must not visit them. */
function itemsIn(list: readonly unknown[]): readonly unknown[] {
  for (let index = 0; index < list.length; index++)
    if (!(index in list)) return Object.values(list);
  return list;
}

export function isDeeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return false;
  if (levels === 0) return true;
  for (const item of isList(value) ? itemsIn(value) : Object.values(value)) {
    if (typeof item === 'object' && isDeeperThan(levels - 1, item)) return true;
  }
  return false;
}

/** Takes the holes out of every list in a value whose depth has been checked. */
export function closeGaps(value: unknown): void {
  if (!isList(value) && !isPlainObject(value)) return;
  for (const [key, item] of Object.entries(value)) {
    const closed = isList(item) ? itemsIn(item) : item;
    if (closed !== item) Reflect.set(value, key, closed);
    closeGaps(closed);
  }
}

export function isAssignable(prototype: object | null, property: string): boolean {
  if (prototype === null) return true;
  const descriptor = Object.getOwnPropertyDescriptor(prototype, property);
  if (descriptor)
    return 'get' in descriptor
      ? descriptor.set !== undefined
      : typeof descriptor.value !== 'function';
  return isAssignable(Object.getPrototypeOf(prototype) as object | null, property);
}
