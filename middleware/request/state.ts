import type { Request } from 'express';

/** One piece of a request's state. Its module keeps it private, and so is its only writer. */
export interface RequestSlot<Value> {
  get(req: Request): Value | undefined;
  set(req: Request, value: Value | undefined): void;
}

interface Holder {
  [VALUES]?: unknown[];
}

const VALUES = Symbol('express-gatehouse');
const realmSlots: number[] = [];
/**
 * Copied for each request. V8 learns to make a long-lived literal in its old generation, where it
 * would keep the whole request alive until a full collection. It never does so with a copy.
 */
const EMPTY: unknown[] = [];

/** @param options.endsWithRealm Empties the slot when the request passes into another realm. */
export function requestSlot<Value>({ endsWithRealm = false } = {}): RequestSlot<Value> {
  const position = EMPTY.push(undefined) - 1;
  if (endsWithRealm) realmSlots.push(position);
  return {
    get: (req) => (req as Holder)[VALUES]?.[position] as Value | undefined,
    set(req, value) {
      prepareRequest(req)[position] = value;
    },
  };
}

export function emptyRealmSlots(req: Request): void {
  const values = prepareRequest(req);
  for (const position of realmSlots) values[position] = undefined;
}

export function prepareRequest(req: Request): unknown[] {
  const holder = req as Holder;
  if (holder[VALUES]) return holder[VALUES];
  makeCheapToExtend(req, 'url');
  // Socket.IO and Node's own server hand over a request that Express has not seen.
  (req as Partial<Request>).originalUrl ??= req.url;
  if (req.res) makeCheapToExtend(req.res, 'sendDate');
  return (holder[VALUES] = EMPTY.slice());
}

/**
 * Express swaps the prototype of each request and response, after which V8 builds a new hidden
 * class, at about 4 µs, for every property that is added. Deleting a property, and putting it back,
 * turns the object into a hash table, which has no such cost.
 */
function makeCheapToExtend(object: object, ownKey: string): void {
  if (!Object.hasOwn(object, ownKey)) return;
  const value: unknown = Reflect.get(object, ownKey);
  Reflect.deleteProperty(object, ownKey);
  Reflect.set(object, ownKey, value);
}
