import { setTimeout as sleep } from 'node:timers/promises';
import type { Clock } from '../clock';
import { withCheckedIds } from '../stores/checked-store';
import type { Store } from '../stores/store';
import type { Database, Reader } from './database';
import { kysely } from './kysely';
import { matching } from './matching';

const TABLE = 'gatehouse_store';
const SWEEP_INTERVAL = 60_000;
const SWEEP_BATCH = 500;
const SWEEP_PAUSE = 10;
/** Far more than the package has. */
const MAX_COLLECTIONS = 200;

export function storeIn(database: Database, clock: Clock): Store {
  const run = database.run.bind(database);
  const readers = new Map<string, Reader>();
  const { sql } = kysely();
  let sweptAt = 0;
  let isSweeping = false;

  /** In small transactions with pauses between them, so that other writers get their turn. */
  async function sweep(now: number): Promise<void> {
    const expired = sql<boolean>`(collection, id) in
      (select collection, id from ${sql.table(TABLE)} where expires_at <= ${now} limit ${SWEEP_BATCH})`;
    const deleteSome = (): Promise<unknown[]> =>
      run((db) =>
        db
          .deleteFrom(TABLE)
          .where(expired)
          .where('expires_at', '<=', now)
          .returning('expires_at')
          .execute(),
      );
    while ((await deleteSome()).length === SWEEP_BATCH)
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
      const content = next && { value: next.value, expires_at: now + next.ttl };
      sweepNowAndThen(now);
      if (expected === undefined && !content) return (await get(collection, id)) === undefined;

      const changed = await run((db) => {
        const held = { collection, id, value: expected };
        if (!content)
          return db
            .deleteFrom(TABLE)
            .where(matching(held))
            .where('expires_at', '>', now)
            .returning('id')
            .execute();
        if (expected !== undefined)
          return db
            .updateTable(TABLE)
            .set(content)
            .where(matching(held))
            .where('expires_at', '>', now)
            .returning('id')
            .execute();
        return db
          .insertInto(TABLE)
          .values({ collection, id, ...content })
          .onConflict((conflict) =>
            conflict
              .columns(['collection', 'id'])
              .doUpdateSet(content)
              .where(`${TABLE}.expires_at`, '<=', now),
          )
          .returning('id')
          .execute();
      });
      return changed.length > 0;
    },

    async delete(collection, id) {
      await run((db) => db.deleteFrom(TABLE).where(matching({ collection, id })).execute());
    },
  });
}
