// A record as the rows of schema 4. Format version 2 reads and writes the same rows, but for the extras.
import type { AccountRow, Tables } from '../../sql/tables';
import { extrasOf, passkeysOf, type StoredPasskey } from '../extras';
import {
  isVerified,
  type AccountRecord,
  type AccountSummary,
  type AddressState,
  type GrantLists,
  type Standing,
} from '../record';

/** By the number in `is_proved`. Format version 2 reads any number but 0 as true. */
const STANDINGS: readonly Standing[] = ['unproved', 'proved', 'holder'];
/** Marks a void key in `unproved_keys`, where format version 2 finds no key by that id. */
const VOID = '!';

function stateOf({ email, email_verified, email_claimed }: AccountRow): AddressState {
  if (email === null) return 'none';
  if (!email_verified) return 'unverified';
  return email_claimed ? 'owned' : 'verified';
}

export function summaryOf(
  row: AccountRow,
  grants: readonly [keyof GrantLists, string][],
): AccountSummary {
  const keys = row.unproved_keys === null ? [] : (JSON.parse(row.unproved_keys) as string[]);
  const named = (wanted: keyof GrantLists): string[] =>
    grants.filter(([kind]) => kind === wanted).map(([, name]) => name);
  return {
    id: row.id,
    userName: row.user_name,
    nameKey: row.name_key,
    displayName: row.display_name,
    createdAt: row.created_at,
    disabled: row.disabled === 1,
    roles: named('roles'),
    permissions: named('permissions'),
    email: row.email,
    emailKey: row.email_key,
    addressState: stateOf(row),
    verifiedAt: row.email_proved_at,
    unprovedKeys: keys.filter((id) => !id.startsWith(VOID)),
    voidKeys: keys.filter((id) => id.startsWith(VOID)).map((id) => id.slice(1)),
    keysVoidBefore: row.keys_void_before,
    pendingEmail: row.pending_email,
    passwordHash: row.password_hash,
    stamp: row.stamp,
    secondFactor: row.second_factor,
    totpSecret: row.totp_secret,
    totpPending: row.totp_pending,
    totpStep: row.totp_step,
    changingUntil: row.changing_until,
  };
}

export function rowOf(record: AccountSummary): AccountRow {
  const keys = [...record.unprovedKeys, ...record.voidKeys.map((id) => VOID + id)];
  return {
    id: record.id,
    user_name: record.userName,
    name_key: record.nameKey,
    display_name: record.displayName,
    created_at: record.createdAt,
    disabled: record.disabled ? 1 : 0,
    email: record.email,
    email_key: record.emailKey,
    email_verified: isVerified(record) ? 1 : 0,
    email_claimed: record.addressState === 'owned' ? 1 : 0,
    email_proved_at: record.verifiedAt,
    unproved_keys: keys.length > 0 ? JSON.stringify(keys) : null,
    keys_void_before: record.keysVoidBefore,
    pending_email: record.pendingEmail,
    password_hash: record.passwordHash,
    stamp: record.stamp,
    second_factor: record.secondFactor,
    totp_secret: record.totpSecret,
    totp_pending: record.totpPending,
    totp_step: record.totpStep,
    changing_until: record.changingUntil,
  };
}

export type LinkValues = [provider: string, subject: string, standing: number];
export type PasskeyValues = [
  id: string,
  name: string,
  publicKey: string,
  counter: number,
  transports: string,
  standing: number,
  createdAt: number,
  usedAt: number | null,
];

export const linkOf = ([
  provider,
  subject,
  standing,
]: LinkValues): AccountRecord['links'][number] => ({
  provider,
  subject,
  standing: STANDINGS[standing] ?? 'unproved',
});

export function passkeyOf(values: PasskeyValues): StoredPasskey {
  const [id, name, publicKey, counter, transports, standing, createdAt, usedAt] = values;
  return {
    id,
    name,
    publicKey,
    counter,
    createdAt,
    usedAt,
    transports: transports.split(' ').filter(Boolean),
    standing: STANDINGS[standing] ?? 'unproved',
  };
}

export type OwnedTable =
  | 'gatehouse_grants'
  | 'gatehouse_recovery_codes'
  | 'gatehouse_links'
  | 'gatehouse_passkeys'
  | 'gatehouse_extras';

/** The rows that an account has in the other tables. */
export function ownedRowsOf(record: AccountRecord): { [Table in OwnedTable]: Tables[Table][] } {
  const { id: account_id } = record;
  const extras = extrasOf(record);
  return {
    gatehouse_grants: (['roles', 'permissions'] as const).flatMap((kind) =>
      record[kind].map((name) => ({ account_id, kind, name })),
    ),
    gatehouse_recovery_codes: record.recoveryHashes.map((hash) => ({ account_id, hash })),
    gatehouse_links: record.links.map(({ provider, subject, standing }) => ({
      account_id,
      provider,
      subject,
      is_proved: STANDINGS.indexOf(standing),
    })),
    gatehouse_passkeys: passkeysOf(record).map((passkey) => ({
      account_id,
      id: passkey.id,
      name: passkey.name,
      public_key: passkey.publicKey,
      counter: passkey.counter,
      transports: passkey.transports.join(' '),
      is_proved: STANDINGS.indexOf(passkey.standing),
      created_at: passkey.createdAt,
      used_at: passkey.usedAt,
    })),
    gatehouse_extras: extras ? [{ account_id, value: JSON.stringify(extras) }] : [],
  };
}
