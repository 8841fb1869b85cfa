import type { IncomingMessage } from 'node:http';
import type { Request } from 'express';
import { NotImplementedException } from '../../lib/errors/exceptions';
import { idText, type UserId } from '../../lib/identity';
import { RESERVED_KEYS } from '../../lib/session/record';
import type { SessionRepository, SessionSummary } from '../../lib/session/repository';
import { isThenable } from '../../lib/values';
import { sessionOf } from './backend/contract';

export interface SessionsApi {
  /** The user's live sessions, oldest first. */
  list(userId: UserId): Promise<SessionSummary[]>;

  /** Ends one session by the `id` that `list` gave it, and says whether the user had it. */
  revoke(userId: UserId, id: string): Promise<boolean>;

  /** Logs the user out everywhere, tokens included, from the next request on. */
  revokeAll(userId: UserId): Promise<void>;

  /**
   * Changes one key of the request's session atomically, and gives its new value.
   * `change` runs again if another request got there first, so it must have no side effects.
   *
   * @example
   * const visits = await sessions.update<number>(req, 'visits', (count = 0) => count + 1);
   */
  update<Value>(
    req: IncomingMessage,
    key: string,
    change: (current: Value | undefined) => Value,
  ): Promise<Value>;
}

export function needsOurStore(): NotImplementedException {
  return new NotImplementedException(
    'This needs sessionAuth to keep the sessions in a store of its own, not in express-session or its stores',
  );
}

/** `usable` throws where this app's sessions are not in the repository. */
export function sessionsApi(usable: () => SessionRepository): SessionsApi {
  return {
    list: async (userId) => usable().list(idText(userId)),
    revoke: async (userId, id) => usable().revoke(idText(userId), id),
    revokeAll: async (userId) => usable().revokeAll(idText(userId)),

    async update<Value>(
      req: IncomingMessage,
      key: string,
      change: (current: Value | undefined) => Value,
    ) {
      const backend = sessionOf(req as Request);
      if (!backend?.updateKey) throw needsOurStore();
      if (RESERVED_KEYS.includes(key) || key in Object.prototype) {
        throw new TypeError(`sessions.update: the key "${key}" is reserved.`);
      }
      return (await backend.updateKey(key, (current) => {
        const value = change(current as Value | undefined);
        if (isThenable(value))
          throw new TypeError('sessions.update: the change must not be async.');
        return value;
      })) as Value;
    },
  };
}
