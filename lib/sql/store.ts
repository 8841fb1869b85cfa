import type { Clock } from '../clock';
import { alreadyBounded } from '../stores/checked-store';
import type { Store } from '../stores/store';
import type { Database } from './database';

const TABLE = 'gatehouse_store';
const SWEEP_INTERVAL = 60_000;

export function storeIn({ run }: Database, clock: Clock): Store {
  let sweptAt = 0;

  function sweepNowAndThen(now: number): void {
    if (now - sweptAt < SWEEP_INTERVAL) return;
    sweptAt = now;
    // Expired rows are ignored anyway, so a failure here can wait for the next time.
    run((db) => db.deleteFrom(TABLE).where('expires_at', '<=', now).execute()).catch(
      () => undefined,
    );
  }

  async function get(collection: string, id: string): Promise<string | undefined> {
    const row = await run((db) =>
      db
        .selectFrom(TABLE)
        .select('value')
        .where((is) => is.and({ collection, id }))
        .where('expires_at', '>', clock())
        .executeTakeFirst(),
    );
    return row?.value;
  }

  return alreadyBounded({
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
            .where((is) => is.and(held))
            .where('expires_at', '>', now)
            .returning('id')
            .execute();
        if (expected !== undefined)
          return db
            .updateTable(TABLE)
            .set(content)
            .where((is) => is.and(held))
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
      await run((db) =>
        db
          .deleteFrom(TABLE)
          .where((is) => is.and({ collection, id }))
          .execute(),
      );
    },
  });
}
