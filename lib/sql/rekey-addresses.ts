import type { Kysely } from 'kysely';
import { emailKeyOf, twinKeyOf } from '../email-address';
import type { Tables } from './tables';

const ACCOUNTS = 'gatehouse_accounts';
const BATCH = 1_000;

/** Schema 1 folded addresses as it does names, so that different mailboxes could share a key. */
export async function rekeyAddresses(db: Kysely<Tables>): Promise<void> {
  for (let after = ''; ;) {
    const rows = await db
      .selectFrom(ACCOUNTS)
      .select(['id', 'email', 'email_key', 'name_key'])
      .where('id', '>', after)
      .orderBy('id')
      .limit(BATCH)
      .execute();
    for (const { id, email, email_key: old, name_key: nameKey } of rows) {
      if (email === null || emailKeyOf(email) === old) continue;
      const key = await firstFree(db, id, [emailKeyOf(email), twinKeyOf(email)]);
      if (key === undefined) continue;
      // A name that is the address has the address's key.
      await db
        .updateTable(ACCOUNTS)
        .set({ email_key: key, name_key: nameKey === old ? key : nameKey })
        .where('id', '=', id)
        .execute();
    }
    const last = rows[BATCH - 1];
    if (!last) return;
    after = last.id;
  }
}

async function firstFree(
  db: Kysely<Tables>,
  id: string,
  keys: readonly string[],
): Promise<string | undefined> {
  for (const key of keys) {
    const holder = await db
      .selectFrom(ACCOUNTS)
      .select('id')
      .where('id', '<>', id)
      .where((is) => is.or({ email_key: key, name_key: key }))
      .executeTakeFirst();
    if (!holder) return key;
  }
  return undefined;
}
