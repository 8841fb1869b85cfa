import { audit } from '../audit';
import { HttpError } from '../errors/http-error';
import { matching } from '../sql/matching';
import type { PasskeyRow } from '../sql/tables';
import type { Passkey } from './options';
import type { AccountRecord } from './records';
import type { AccountServices } from './services';

const TABLE = 'gatehouse_passkeys';
const MAX_PER_ACCOUNT = 50;
/** Base64url of at most the 1,023 bytes that WebAuthn allows. */
const ID = /^[\w-]{1,1364}$/;

export const isPasskeyId = (id: unknown): id is string => typeof id === 'string' && ID.test(id);
const noSuchPasskey = (): HttpError => HttpError.notFound('No such passkey');

export const passkeyOf = ({ id, name, created_at, used_at }: PasskeyRow): Passkey => ({
  id,
  name,
  createdAt: new Date(created_at),
  lastUsedAt: used_at === null ? null : new Date(used_at),
});

/** The table of passkeys. It knows nothing of WebAuthn. */
export class StoredPasskeys {
  private readonly run: AccountServices['database']['run'];

  constructor(private readonly services: AccountServices) {
    this.run = services.database.run;
  }

  find(id: string): Promise<PasskeyRow | undefined> {
    return this.run((db) =>
      db.selectFrom(TABLE).selectAll().where('id', '=', id).executeTakeFirst(),
    );
  }

  rowsOf(accountId: string): Promise<PasskeyRow[]> {
    return this.run((db) =>
      db
        .selectFrom(TABLE)
        .selectAll()
        .where('account_id', '=', accountId)
        .orderBy('created_at')
        .execute(),
    );
  }

  async list(accountId: string): Promise<Passkey[]> {
    return (await this.rowsOf(accountId)).map(passkeyOf);
  }

  /** Only while the account is as it was read, so that none slips in behind a reset or a change of address. */
  async add(
    { row: { id: account_id, stamp, email_key, email_verified } }: AccountRecord,
    given: Pick<PasskeyRow, 'id' | 'name' | 'public_key' | 'counter' | 'transports'>,
  ): Promise<Passkey> {
    const { directory, clock } = this.services;
    const row = {
      ...given,
      account_id,
      is_proved: email_verified,
      created_at: clock(),
      used_at: null,
    };
    let problem: string | undefined = 'The account changed meanwhile';
    await directory.update({ id: account_id, stamp, email_key }, { stamp }, async (db) => {
      const others = await db
        .selectFrom(TABLE)
        .select('id')
        .where('account_id', '=', account_id)
        .execute();
      problem = `An account can have ${MAX_PER_ACCOUNT} passkeys`;
      if (others.length >= MAX_PER_ACCOUNT) return;
      const made = await db
        .insertInto(TABLE)
        .values(row)
        .onConflict((conflict) => conflict.doNothing())
        .returning('id')
        .execute();
      problem = made.length > 0 ? undefined : 'That passkey is registered already';
    });
    if (problem as string | undefined) throw HttpError.conflict(problem);
    return passkeyOf(row);
  }

  /** Says `false` if it has gone, or a copy of it has shown this count or a later one meanwhile. */
  async markUsed({ id }: PasskeyRow, counter: number): Promise<boolean> {
    const rows = await this.run((db) =>
      db
        .updateTable(TABLE)
        .set({ counter, used_at: this.services.clock() })
        .where('id', '=', id)
        // A passkey that is synced between devices always counts 0.
        .where('counter', counter === 0 ? '=' : '<', counter)
        .returning('id')
        .execute(),
    );
    return rows.length > 0;
  }

  async rename(account_id: string, id: string, name: string): Promise<void> {
    const rows = isPasskeyId(id)
      ? await this.run((db) =>
          db
            .updateTable(TABLE)
            .set({ name })
            .where(matching({ account_id, id }))
            .returning('id')
            .execute(),
        )
      : [];
    if (rows.length === 0) throw noSuchPasskey();
  }

  async remove(account_id: string, id: string): Promise<void> {
    const rows = isPasskeyId(id)
      ? await this.run((db) =>
          db.deleteFrom(TABLE).where(matching({ account_id, id })).returning('id').execute(),
        )
      : [];
    if (rows.length === 0) throw noSuchPasskey();
    audit({ type: 'credential-changed', userId: account_id, change: 'passkey-removed' });
  }
}
