// Changing an account's names and its address.
import { audit } from '../audit';
import { emailKeyOf } from '../email-address';
import { ValidationException } from '../errors/exceptions';
import { HttpError } from '../errors/http-error';
import type { Words } from '../pages/texts';
import { WAYS_IN, type AccountRow } from '../sql/tables';
import { inUse } from './directory';
import type { AccountRecord } from './records';
import { trimmed } from './registration';
import { displayNameErrors, emailErrors, nameKeyOf, refuseIfAny, userNameErrors } from './rules';
import type { AccountServices } from './services';

/** The fields may be anything. One that is left out stays, and an empty display name removes it. */
export async function changeNames(
  { directory, families }: AccountServices,
  { row }: AccountRecord,
  given: { userName?: unknown; displayName?: unknown },
  ip?: string,
): Promise<void> {
  const [userName = row.user_name, displayName = row.display_name] = [
    given.userName,
    given.displayName,
  ].map(trimmed);
  const isRenamed = userName !== row.user_name;
  const hasDisplayName = displayName !== null && displayName !== '';
  refuseIfAny([
    ...(isRenamed ? userNameErrors(userName, row.email) : []),
    ...(hasDisplayName ? displayNameErrors(displayName) : []),
  ]);
  const changes = {
    display_name: hasDisplayName ? (displayName as string) : null,
    ...(isRenamed && { user_name: userName as string, name_key: nameKeyOf(userName as string) }),
  };
  // A name may be the address, so the address must not have changed meanwhile.
  if (
    !(await directory.updateUnique('userName', { id: row.id, email_key: row.email_key }, changes))
  )
    throw HttpError.conflict('The account changed meanwhile');
  // An access token carries the names.
  await families.outdate(row.id);
  audit({ type: 'account-changed', userId: row.id, change: 'renamed', ip });
}

/** Gives the address as it will be stored. */
export function checkedEmail(given: unknown): string {
  const email = trimmed(given);
  refuseIfAny(emailErrors(email));
  return email as string;
}

export async function refuseTakenEmail(
  { directory }: AccountServices,
  { row }: AccountRecord,
  email: string,
): Promise<void> {
  if (((await directory.byEmail(email))?.row.id ?? row.id) !== row.id) throw inUse(['email']);
}

export const sameEmail = (): ValidationException =>
  new ValidationException([
    { errorCode: 'SameEmail', fieldName: 'email', message: 'email is the present address' },
  ]);

interface NewAddress {
  readonly email: string;
  readonly isVerified: boolean;
  /** Whoever has proved it also holds the account. Otherwise the account's ways in may be a stranger's. */
  readonly isByHolder: boolean;
  readonly ip?: string;
}

/** Says `false` if the account has changed since `record` was read. */
export async function replaceEmail(
  services: AccountServices,
  record: AccountRecord,
  { email, isVerified, isByHolder, ip }: NewAddress,
  words?: Words,
): Promise<boolean> {
  const { directory, keys, clock, families } = services;
  const { id, stamp, email_key, name_key, pending_email } = record.row;
  await refuseTakenEmail(services, record, email);
  const isClaimed = isVerified && isByHolder;
  const changes: Partial<AccountRow> = {
    email,
    email_key: emailKeyOf(email),
    email_verified: isVerified ? 1 : 0,
    email_claimed: isClaimed ? 1 : 0,
    email_proved_at: isVerified && !isClaimed ? clock() : null,
    unproved_keys: isClaimed ? null : JSON.stringify((await keys.list(id)).map(([keyId]) => keyId)),
    pending_email: null,
    // A name that is the old address would go on blocking it.
    ...(name_key.includes('@') && { user_name: email, name_key: emailKeyOf(email) }),
  };
  const isChanged = await directory.updateUnique(
    'email',
    { id, stamp, email_key, name_key, pending_email },
    changes,
    async (db) => {
      for (const table of isClaimed ? [] : WAYS_IN)
        await db.updateTable(table).set({ is_proved: 0 }).where('account_id', '=', id).execute();
    },
  );
  if (!isChanged) return false;
  audit({ type: 'credential-changed', userId: id, change: 'email-changed', ip });
  services.notify(record.account, { type: 'email-changed', newEmail: email }, words);
  await families.outdate(id);
  return true;
}
