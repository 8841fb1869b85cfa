// The ways to log in without a password. Each rule here holds for every kind of them.
import { HttpError } from '../errors/http-error';
import { isVerified, type AccountRecord, type Attached, type Standing } from './record';

export const CREDENTIAL_KINDS = {
  links: { removal: 'provider-unlinked', outlastsAddress: false },
  passkeys: { removal: 'passkey-removed', outlastsAddress: true },
} as const;

export type CredentialKind = keyof typeof CREDENTIAL_KINDS;
export type AnyCredential = AccountRecord[CredentialKind][number];
export type CredentialTest = (credential: AnyCredential, kind: CredentialKind) => boolean;

export const KIND_NAMES = Object.keys(CREDENTIAL_KINDS) as CredentialKind[];

export const attached = <Credential extends object>(
  record: AccountRecord,
  credential: Credential,
): Attached<Credential> => ({
  ...credential,
  standing: isVerified(record) ? 'proved' : 'unproved',
});

function withEach(
  record: AccountRecord,
  change: (all: readonly AnyCredential[], kind: CredentialKind) => AnyCredential[],
): AccountRecord {
  return {
    ...record,
    ...Object.fromEntries(KIND_NAMES.map((kind) => [kind, change(record[kind], kind)])),
  };
}

export const without = (record: AccountRecord, isGoing: CredentialTest): AccountRecord =>
  withEach(record, (all, kind) => all.filter((each) => !isGoing(each, kind)));

export const withStanding = (
  record: AccountRecord,
  standingOf: (present: Standing, kind: CredentialKind) => Standing,
): AccountRecord =>
  withEach(record, (all, kind) =>
    all.map((each) => ({ ...each, standing: standingOf(each.standing, kind) })),
  );

export const hasAny = (record: AccountRecord, test: CredentialTest): boolean =>
  KIND_NAMES.some((kind) => record[kind].some((each) => test(each, kind)));

export const isLinkTo =
  (...providers: readonly string[]): CredentialTest =>
  (each) =>
    'provider' in each && providers.includes(each.provider);

export const isPasskey =
  (id: string): CredentialTest =>
  (each) =>
    'id' in each && each.id === id;

/** @param isUsable Whether the site still offers that way in. */
export function withoutWayIn(
  record: AccountRecord,
  isGoing: CredentialTest,
  isUsable: CredentialTest,
): AccountRecord {
  if (!hasAny(record, isGoing)) throw HttpError.notFound('No such way to log in');
  const after = without(record, isGoing);
  if (after.passwordHash || hasAny(after, isUsable)) return after;
  throw new HttpError(409, 'That is the last way to log in to this account', {
    errorCode: 'LastWayIn',
  });
}
