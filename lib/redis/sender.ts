import { asError } from '../errors/recognise';
import { warner } from '../logging';
import { inTime } from '../stores/checked-store';
import type { RedisConnection } from './connection';

export type Send = <T>(command: () => Promise<T>, key?: string) => Promise<T>;

/** A frozen server leaves its commands queued in the client; beyond this many, none is added. */
const MAX_OVERDUE = 1_000;
/** A connection that has answered nothing for this long is taken for dead. */
const MAX_SILENCE = 8_000;
const RECONNECT_INTERVAL = 2_000;
const NO_RIGHT = /NOPERM|can't (run this command|access at least one)|ACL failure/;

/**
 * Sends commands within the deadline, and replaces a connection that has become useless.
 *
 * @param rights The ACL rules that the store needs.
 */
export function sender(connection: RedisConnection, timeout: number, rights: string): Send {
  let overdue = 0;
  let reconnectedAt = -Infinity;
  let silence: NodeJS.Timeout | undefined;
  let hasWarned = false;

  function mayReconnect(): boolean {
    if (connection.problem() || performance.now() - reconnectedAt < RECONNECT_INTERVAL)
      return false;
    reconnectedAt = performance.now();
    return true;
  }

  function reconnect(why: 'read-only' | 'silent'): void {
    if (connection.reconnect && mayReconnect()) connection.reconnect(why);
  }

  function noteOverdue(answer: Promise<unknown>): void {
    overdue++;
    silence ??= setTimeout(() => {
      silence = undefined;
      reconnect('silent');
    }, MAX_SILENCE).unref();
    void answer.then(endSilence, () => undefined).then(() => overdue--);
  }

  function endSilence(): void {
    clearTimeout(silence);
    silence = undefined;
  }

  function explain(cause: unknown): never {
    const { message } = asError(cause);
    // After a failover the old master stays connected, as a replica, while its address moves on.
    if (/READONLY|MASTERDOWN/.test(message)) reconnect('read-only');
    if (!NO_RIGHT.test(message)) throw cause;
    const advice = `The Redis user lacks a right (${message}). Its ACL, with the client's own keyPrefix if it has one, needs: ${rights}`;
    // Also for an app whose error handler prints no causes.
    if (!hasWarned) warner()(advice);
    hasWarned = true;
    throw new Error(advice);
  }

  function findNodes(key: string | undefined): void {
    if (!connection.findNodes || key === undefined || !mayReconnect()) return;
    connection.findNodes(key);
  }

  return (command, key) =>
    inTime(
      timeout,
      () => {
        const problem =
          connection.problem() ??
          (overdue >= MAX_OVERDUE ? 'Redis has stopped answering' : undefined);
        if (problem) throw new Error(problem);
        return command().catch(explain);
      },
      noteOverdue,
    ).catch((error: unknown) => {
      findNodes(key);
      throw error;
    });
}
