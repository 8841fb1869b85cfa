// The ways to log in without a password. Each rule here holds for every kind of them.
import { audit } from '../audit';
import { HttpError } from '../errors/http-error';
import {
  isProvidersAlone,
  isVerified,
  type AccountRecord,
  type Attached,
  type Link,
  type Standing,
  type StoredCredential,
} from './record';

export type AnyCredential = Attached<Link | StoredCredential>;
export type CredentialTest = (credential: AnyCredential) => boolean;

export const attached = <Credential extends object>(
  record: AccountRecord,
  credential: Credential,
): Attached<Credential> => ({
  ...credential,
  standing: isVerified(record) ? 'proved' : 'unproved',
});

const allOf = ({ links, credentials }: AccountRecord): AnyCredential[] => [
  ...links,
  ...credentials,
];

export const without = (record: AccountRecord, isGoing: CredentialTest): AccountRecord => ({
  ...record,
  // An account from before `origin` would lose all trace of it with its link.
  origin: isProvidersAlone(record) ? 'provider' : record.origin,
  links: record.links.filter((each) => !isGoing(each)),
  credentials: record.credentials.filter((each) => !isGoing(each)),
});

export function withStanding(
  record: AccountRecord,
  standingOf: (credential: AnyCredential) => Standing,
): AccountRecord {
  const judged = <Each extends AnyCredential>(each: Each): Each => ({
    ...each,
    standing: standingOf(each),
  });
  return {
    ...record,
    links: record.links.map(judged),
    credentials: record.credentials.map(judged),
  };
}

export const isLinkTo =
  (...providers: readonly string[]): CredentialTest =>
  (each) =>
    'provider' in each && providers.includes(each.provider);

export const isCredential =
  (kind: string, id: string): CredentialTest =>
  (each) =>
    'kind' in each && each.kind === kind && each.id === id;

/** @param canLogIn Whether the site offers a way in to that account. */
export function withoutWayIn(
  record: AccountRecord,
  isGoing: CredentialTest,
  canLogIn: (record: AccountRecord) => boolean,
): AccountRecord {
  if (!allOf(record).some(isGoing)) throw HttpError.notFound('No such way to log in');
  const after = without(record, isGoing);
  if (canLogIn(after)) return after;
  throw new HttpError(409, 'That is the last way to log in to this account', {
    errorCode: 'LastWayIn',
  });
}

export const removedBy = (before: AccountRecord, after: AccountRecord): AnyCredential[] =>
  allOf(before).filter((each) => !allOf(after).includes(each));

export function auditRemoved(before: AccountRecord, after: AccountRecord, ip?: string): void {
  for (const each of removedBy(before, after)) {
    // A feature declares the type of its own events.
    const change = 'kind' in each ? (`${each.kind}-removed` as never) : 'provider-unlinked';
    audit({ type: 'credential-changed', userId: before.id, change, ip });
  }
}
