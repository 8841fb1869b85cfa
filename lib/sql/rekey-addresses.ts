import type { Kysely } from 'kysely';
import { emailKeyOf, twinKeyOf } from '../email-address';
import type { Tables } from './tables';

export interface Statement {
  readonly sql: string;
  readonly parameters: string[];
}

const ACCOUNTS = 'gatehouse_accounts';
const BATCH = 1_000;
const REKEY = `update ${ACCOUNTS} set email_key = $1, name_key = $2 where id = $3`;

/** Schema 1 folded addresses as it does names, so that different mailboxes could share a key. Gives the statements that mend that. */
export async function rekeyAddresses(db: Kysely<Tables>): Promise<Statement[]> {
  const [given, freed] = [new Set<string>(), new Set<string | null>()];
  async function firstFree(id: string, keys: readonly string[]): Promise<string | undefined> {
    for (const key of keys.filter((each) => !given.has(each))) {
      const others = db.selectFrom(ACCOUNTS).select('id').where('id', '<>', id);
      if (
        freed.has(key) ||
        !(await others.where((is) => is.or({ email_key: key, name_key: key })).executeTakeFirst())
      )
        return key;
    }
    return undefined;
  }

  const statements: Statement[] = [];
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
      const key = await firstFree(id, [emailKeyOf(email), twinKeyOf(email)]);
      if (key === undefined) continue;
      given.add(key);
      freed.add(old);
      // A name that is the address has the address's key.
      statements.push({ sql: REKEY, parameters: [key, nameKey === old ? key : nameKey, id] });
    }
    const last = rows[BATCH - 1];
    if (!last) return statements;
    after = last.id;
  }
}
