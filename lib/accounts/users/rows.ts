// A record as a row of the app's. The app writes its own columns too, and they count.
import { isDeepStrictEqual } from 'node:util';
import { digest } from '../../digest';
import { emailKeyOf } from '../../email-address';
import { randomToken } from '../../random';
import { withAddress } from '../address-proof';
import { extrasOf, joinedExtras, passkeysOf } from '../extras';
import {
  isVerified,
  newAccountKey,
  NO_HISTORY,
  type AccountRecord,
  type AddressState,
  type Link,
} from '../record';
import { nameKeyOf } from '../rules';
import { stateText, type AuthState } from './auth-state';
import type { Cells } from './cells';
import type { UserChanges, UserColumn, UserFields } from './options';

// These two columns may be NOT NULL, and the address unique.
const NO_PASSWORD = '!no-password';
const NO_ADDRESS = '@no-address.invalid';

export const linkText = ({ provider, subject }: Link): string => `${provider}:${subject}`;

const hashDigest = (hash: string | null): string => digest(hash ?? '');
const addressDigest = (email: string | null): string => digest(email ? emailKeyOf(email) : '');

export function recordOf(cells: Cells, state: AuthState | undefined): AccountRecord {
  const { id, row } = cells;
  const email = !cells.email || cells.email.endsWith(NO_ADDRESS) ? null : cells.email;
  const passwordHash =
    !cells.passwordHash || cells.passwordHash.startsWith('!') ? null : cells.passwordHash;
  const known = state ?? {
    ...NO_HISTORY,
    accountKey: '',
    // The stamp is the same on every process, and changes when the app changes the hash.
    stamp: digest(id, passwordHash ?? email ?? ''),
    createdAt: cells.createdAt,
    displayName: null,
    roles: [],
    permissions: [],
    addressState: 'owned' as const,
  };
  const userName = cells.userName || (email ?? `user-${id}`);
  let record: AccountRecord = {
    ...known,
    ...joinedExtras(state?.passkeys ?? [], state?.extras),
    id,
    row,
    email,
    passwordHash,
    changingUntil: 0,
    userName,
    nameKey: nameKeyOf(userName),
    emailKey: email && emailKeyOf(email),
    displayName: cells.displayName === undefined ? known.displayName : cells.displayName,
    disabled: known.disabled || cells.disabled === true,
    roles: cells.roles ?? known.roles,
    permissions: cells.permissions ?? known.permissions,
    links: cells.links?.map((text) => linkIn(text, known.links)) ?? known.links,
  };
  if (state && state.hash !== hashDigest(passwordHash))
    record = {
      ...record,
      stamp: `${digest(state.stamp, passwordHash ?? '')}.`,
      pendingEmail: null,
    };

  const hasMoved = state !== undefined && state.address !== addressDigest(email);
  const isVouchedFor = cells.emailVerified && !(hasMoved && state.isOurProof);
  if (hasMoved && email !== null)
    record = {
      ...withAddress(record, email, isVouchedFor ? 'changeAsHolder' : 'changeUnverified', {
        now: 0,
        keyIds: [],
      }),
      userName,
      nameKey: record.nameKey,
    };
  return {
    ...record,
    addressState: email === null ? 'none' : addressStateOf(record, isVouchedFor),
  };
}

/** @param isVouchedFor What the column `emailVerified` says, where there is one. */
function addressStateOf(record: AccountRecord, isVouchedFor: boolean | undefined): AddressState {
  if (isVouchedFor === undefined || isVouchedFor === isVerified(record)) return record.addressState;
  return isVouchedFor ? 'owned' : 'unverified';
}

function linkIn(text: string, known: AccountRecord['links']): AccountRecord['links'][number] {
  const colon = text.indexOf(':');
  const link = { provider: text.slice(0, colon), subject: text.slice(colon + 1) };
  return known.find((each) => linkText(each) === text) ?? { ...link, standing: 'proved' };
}

function columnsOf(record: AccountRecord): Required<Pick<UserFields, UserColumn>> {
  return {
    userName: record.userName,
    displayName: record.displayName,
    emailVerified: isVerified(record),
    disabled: record.disabled,
    roles: [...record.roles],
    permissions: [...record.permissions],
    links: record.links.map(linkText),
  };
}

/** Every value of a new row. */
export function fieldsOf(
  record: AccountRecord,
  columns: readonly UserColumn[],
  isOurProof = isVerified(record),
): UserFields {
  const values = columnsOf(record);
  const inState = <Name extends UserColumn & keyof AccountRecord>(
    name: Name,
    empty: AccountRecord[Name],
  ): AccountRecord[Name] => (columns.includes(name) ? empty : record[name]);
  return {
    email: record.email ?? randomToken(9).replace(/\W/g, '').toLowerCase() + NO_ADDRESS,
    passwordHash: record.passwordHash ?? NO_PASSWORD,
    ...Object.fromEntries(columns.map((name) => [name, values[name]])),
    authState: stateText({
      ...record,
      v: 1,
      write: randomToken(9),
      accountKey: record.accountKey || newAccountKey(),
      hash: hashDigest(record.passwordHash),
      address: addressDigest(record.email),
      isOurProof,
      passkeys: passkeysOf(record),
      extras: extrasOf(record),
      displayName: inState('displayName', null),
      disabled: inState('disabled', false),
      roles: inState('roles', []),
      permissions: inState('permissions', []),
    }),
  };
}

/** What is left out stays as the app has it, also if the app writes it meanwhile. */
export function changesOf(
  { cells, state }: { cells: Cells; state: AuthState | undefined },
  before: AccountRecord,
  after: AccountRecord,
  columns: readonly UserColumn[],
): UserChanges {
  const isProvedNow = !isVerified(before) || before.email !== after.email;
  const fields = fieldsOf(
    after,
    columns,
    isVerified(after) && (isProvedNow || state?.isOurProof === true),
  );
  const held = {
    ...columnsOf(before),
    emailVerified: cells.emailVerified,
    disabled: cells.disabled,
  };
  // A row without a name goes by its address, and gets no name when that changes.
  if (!cells.userName && after.userName === after.email) held.userName = after.userName;
  const changed = [
    ...(['email', 'passwordHash'] as const).filter((name) => before[name] !== after[name]),
    ...columns.filter((name) => !isDeepStrictEqual(held[name], fields[name])),
  ];
  return {
    ...Object.fromEntries(changed.map((name) => [name, fields[name]])),
    authState: fields.authState,
  };
}
