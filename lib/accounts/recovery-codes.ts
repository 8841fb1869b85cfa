import type { Kysely } from 'kysely';
import { Secret } from 'otpauth';
import { audit } from '../audit';
import { digest } from '../digest';
import type { Database } from '../sql/database';
import { matching } from '../sql/matching';
import type { Tables } from '../sql/tables';

const TABLE = 'gatehouse_recovery_codes';
const COUNT = 10;

/** Each has 120 random bits, so a fast hash is enough. */
export function makeRecoveryCodes(): string[] {
  return Array.from({ length: COUNT }, () =>
    new Secret({ size: 15 }).base32.toLowerCase().replace(/(.{4})(?=.)/g, '$1-'),
  );
}

/** In place of the old ones. Call it in a transaction. */
export async function storeRecoveryCodes(
  db: Kysely<Tables>,
  id: string,
  codes: readonly string[],
): Promise<void> {
  await db.deleteFrom(TABLE).where('account_id', '=', id).execute();
  const rows = codes.map((code) => ({
    account_id: id,
    hash: digest(id, code.replaceAll('-', '')),
  }));
  if (rows.length > 0) await db.insertInto(TABLE).values(rows).execute();
}

export async function spendRecoveryCode(
  { run }: Database,
  id: string,
  code: string,
): Promise<boolean> {
  const spent = await run((db) =>
    db
      .deleteFrom(TABLE)
      .where(matching({ account_id: id, hash: digest(id, code) }))
      .returning('hash')
      .execute(),
  );
  if (spent.length > 0)
    audit({ type: 'credential-changed', userId: id, change: 'recovery-code-used' });
  return spent.length > 0;
}
