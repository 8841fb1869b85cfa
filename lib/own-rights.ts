// A role or permission that is added to `req.user` lasts for one request.
import { isRecord } from './values';

const RIGHTS = ['roles', 'permissions'];

function copiedRights(user: object): Record<string, unknown[]> {
  const copies: Record<string, unknown[]> = {};
  for (const name of RIGHTS) {
    const list: unknown = Reflect.get(user, name);
    if (Array.isArray(list)) copies[name] = list.slice();
  }
  return copies;
}

/** A cached user is frozen; the request gets one that it may change. */
export const ownCopy = (user: object): object =>
  Object.isFrozen(user) ? { ...user, ...copiedRights(user) } : user;

/**
 * For an app's deserializer, which often returns the session's record as it is. As in Passport, a
 * change to it is then saved, and apps rely on that. Only a change to its rights is not.
 */
export function withUnsavedRights(stored: unknown): unknown {
  if (!isRecord(stored)) return stored;
  const rights = copiedRights(stored);
  if (Object.keys(rights).length === 0) return stored;
  const holderOf = (key: string | symbol): object => (Object.hasOwn(rights, key) ? rights : stored);
  return new Proxy(stored, {
    get: (_, key): unknown => Reflect.get(holderOf(key), key),
    set: (_, key, value) => Reflect.set(holderOf(key), key, value),
  });
}
