import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock';
import { withCheckedIds } from '../stores/checked-store';
import type { Store } from '../stores/store';
import type { Database, Reader } from './database';

const TABLE = 'gatehouse_store';
const SWEEP_INTERVAL = 60_000;
const SWEEP_BATCH = 500;
const SWEEP_PAUSE = 10;
/** Far more than the package has. */
const MAX_COLLECTIONS = 200;

// Every active session writes each minute, and building these anew cost more than running them.
// SQLite numbers the parameters as they first appear, so they must appear in order.
const INSERT = `insert into ${TABLE} (collection, id, value, expires_at) values ($1, $2, $3, $4)
  on conflict (collection, id) do update set value = $3, expires_at = $4 where ${TABLE}.expires_at <= $5`;
const REPLACE = `update ${TABLE} set value = $1, expires_at = $2
  where collection = $3 and id = $4 and value = $5 and expires_at > $6`;
const DELETE = `delete from ${TABLE} where collection = $1 and id = $2`;
const DELETE_HELD = `${DELETE} and value = $3 and expires_at > $4`;
const SWEEP = `delete from ${TABLE} where expires_at <= $1 and (collection, id) in
  (select collection, id from ${TABLE} where expires_at <= $1 limit ${SWEEP_BATCH})`;

export function storeIn(database: Database, clock: Clock): Store {
  const readers = new Map<string, Reader>();
  let sweptAt = 0;
  let isSweeping = false;

  /** In small transactions with pauses between them, so that other writers get their turn. */
  async function sweep(now: number): Promise<void> {
    while ((await database.change(SWEEP, now)) === SWEEP_BATCH)
      await sleep(SWEEP_PAUSE, undefined, { ref: false });
  }

  function sweepNowAndThen(now: number): void {
    if (isSweeping || now - sweptAt < SWEEP_INTERVAL) return;
    [sweptAt, isSweeping] = [now, true];
    // Expired rows are ignored anyway, so a failure here can wait for the next time.
    void sweep(now)
      .catch(() => undefined)
      .then(() => (isSweeping = false));
  }

  async function get(collection: string, id: string): Promise<string | undefined> {
    let read = readers.get(collection);
    if (!read) {
      read = database.readerOf(TABLE, 'id, value, expires_at', 'collection = $2', collection);
      if (readers.size < MAX_COLLECTIONS) readers.set(collection, read);
    }
    const row = (await read(id)) as [id: string, value: string, expiresAt: number] | undefined;
    return row && row[2] > clock() ? row[1] : undefined;
  }

  return withCheckedIds(database.engine.name, {
    get,

    async swap(collection, id, expected, next) {
      const now = clock();
      sweepNowAndThen(now);
      const applies = async (...args: Parameters<Database['change']>): Promise<boolean> =>
        (await database.change(...args)) > 0;
      if (!next)
        return expected === undefined
          ? (await get(collection, id)) === undefined
          : applies(DELETE_HELD, collection, id, expected, now);
      return expected === undefined
        ? applies(INSERT, collection, id, next.value, now + next.ttl, now)
        : applies(REPLACE, next.value, now + next.ttl, collection, id, expected, now);
    },

    async delete(collection, id) {
      await database.change(DELETE, collection, id);
    },
  });
}
