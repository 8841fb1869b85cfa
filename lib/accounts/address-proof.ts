import { audit } from '../audit';
import { matching } from '../sql/matching';
import type { AccountRow } from '../sql/tables';
import type { RemovedAccess } from './options';
import { replacePassword } from './passwords';
import type { AccountRecord } from './records';
import type { AccountServices } from './services';

// Anyone can register with any address. These are the rules for when its real owner turns up.

/** Marks the address as verified, and notes which keys the account had until then. */
export async function verifyAddress(
  { directory, keys, clock }: AccountServices,
  { row }: AccountRecord,
  isByHolder: boolean,
): Promise<void> {
  const { id, email_key } = row;
  if (!row.email_verified) {
    const unproved_keys = JSON.stringify((await keys.list(id)).map(([keyId]) => keyId));
    await directory.update(
      { id, email_key, email_verified: 0 },
      { email_verified: 1, email_proved_at: clock(), unproved_keys },
    );
  }
  if (isByHolder) await directory.update({ id, email_key }, { email_claimed: 1 });
}

/** An account and its credentials, as they were when someone who was not signed in verified its address. */
export type VerifiedAddress = Pick<AccountRow, 'id' | 'stamp' | 'email_key'>;

/**
 * That person has now logged in, and so holds both the mailbox and the account. Not if the stamp
 * has changed: after a reset they may be the owner of the address, in a stranger's account.
 */
export async function claimAddress(
  { directory }: AccountServices,
  { id, stamp, email_key }: VerifiedAddress,
): Promise<void> {
  await directory.update({ id, stamp, email_key }, { email_claimed: 1 });
}

async function unprovedKeysOf(
  { keys }: AccountServices,
  { row }: AccountRecord,
): Promise<string[]> {
  const live = (await keys.list(row.id)).map(([id]) => id);
  const noted = JSON.parse(row.unproved_keys ?? '[]') as string[];
  return row.email_verified ? live.filter((id) => noted.includes(id)) : live;
}

/** What a reset would remove now, if anything. */
export async function unprovedAccessOf(
  services: AccountServices,
  record: AccountRecord,
): Promise<RemovedAccess | undefined> {
  const links = await services.database.run((db) =>
    db
      .selectFrom('gatehouse_links')
      .select('provider')
      .where(matching({ account_id: record.row.id, is_proved: 0 }))
      .execute(),
  );
  const passkeys = await services.database.run((db) =>
    db
      .selectFrom('gatehouse_passkeys')
      .select('id')
      .where(matching({ account_id: record.row.id, is_proved: 0 }))
      .execute(),
  );
  return removedAccess(links, await unprovedKeysOf(services, record), passkeys.length);
}

function removedAccess(
  links: readonly { provider: string }[],
  keyIds: readonly string[],
  passkeys: number,
): RemovedAccess | undefined {
  if (links.length + keyIds.length + passkeys === 0) return undefined;
  const providers = [...new Set(links.map(({ provider }) => provider))];
  return { providers, apiKeys: keyIds.length, ...(passkeys > 0 && { passkeys }) };
}

/**
 * Sets the password of whoever has read the mail, and removes the ways in that were attached before
 * the address was verified. A second factor stays. Gives `false` if the credentials have changed meanwhile.
 */
export async function resetByMail(
  services: AccountServices,
  record: AccountRecord,
  password: string,
  ip: string | undefined,
): Promise<false | { removed: RemovedAccess | undefined }> {
  const {
    id,
    email_verified: wasVerified,
    email_proved_at: provedAt,
    second_factor: factor,
    email_claimed: wasClaimed,
  } = record.row;
  let keyIds: string[] = [];
  let links: { provider: string }[] = [];
  let passkeys: unknown[] = [];
  const changes: Partial<AccountRow> = {
    email_verified: 1,
    // Only if nothing is left by which the first holder could get in, or keep the owner out.
    email_claimed: !wasVerified && !factor ? 1 : wasClaimed,
    unproved_keys: null,
  };
  const isReset = await replacePassword(services, record, password, {
    change: 'password-reset',
    ip,
    changes,
    async alsoEnd() {
      keyIds = await unprovedKeysOf(services, record);
      for (const keyId of keyIds) await services.keys.revoke(id, keyId);
    },
    async alsoChange(db) {
      const voidBefore = wasVerified ? provedAt : services.clock();
      if (voidBefore !== null)
        await db
          .updateTable('gatehouse_accounts')
          .set({ keys_void_before: voidBefore })
          .where('id', '=', id)
          .execute();
      links = await db
        .deleteFrom('gatehouse_links')
        .where(matching({ account_id: id, is_proved: 0 }))
        .returning('provider')
        .execute();
      passkeys = await db
        .deleteFrom('gatehouse_passkeys')
        .where(matching({ account_id: id, is_proved: 0 }))
        .returning('id')
        .execute();
    },
  });
  if (!isReset) return false;
  links.forEach(() =>
    audit({ type: 'credential-changed', userId: id, change: 'provider-unlinked', ip }),
  );
  passkeys.forEach(() =>
    audit({ type: 'credential-changed', userId: id, change: 'passkey-removed', ip }),
  );
  return { removed: removedAccess(links, keyIds, passkeys.length) };
}

/** Takes the address off the account, which stays with whoever made it. Says whether it could. */
export async function freeAddress(
  { directory }: AccountServices,
  { row }: AccountRecord,
  ip: string | undefined,
): Promise<boolean> {
  const { id, email_key, name_key } = row;
  // A name that is the address would go on blocking it.
  const name = `user-${id.slice(0, 13)}`;
  const isFreed = await directory.update(
    { id, email_key, email_claimed: 0 },
    {
      email: null,
      email_key: null,
      email_verified: 0,
      email_proved_at: null,
      unproved_keys: null,
      ...(name_key.includes('@') && { user_name: name, name_key: name }),
    },
  );
  if (isFreed) audit({ type: 'credential-changed', userId: id, change: 'email-disowned', ip });
  return isFreed;
}
