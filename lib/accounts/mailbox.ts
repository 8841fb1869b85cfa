// Logging in by proving that one reads an address's mail.
import { randomUUID } from 'node:crypto';
import { audit } from '../audit';
import { digest } from '../digest';
import { emailKeyOf, isOneMailbox } from '../email-address';
import { HttpError } from '../errors/http-error';
import type { Words } from '../pages/texts';
import { accessRemoved, isHolderInDoubt, recovered, type Circumstances } from './address-proof';
import { changeCredentials } from './credential-change';
import { auditRemoved } from './credentials';
import type { Rule } from './directory';
import type { RemovedAccess } from './options';
import { accountOf, isProvidersAlone, isVerified, type AccountRecord } from './record';
import { createAccount } from './registration';
import { MAX_NAME_LENGTH } from './rules';
import type { AccountServices } from './services';

/** A provider that removes its user must keep them out, so their mailbox opens nothing. */
export const opensByMail = (record: AccountRecord): boolean =>
  !record.disabled && isOneMailbox(record.email ?? '') && !isProvidersAlone(record);

/** It changes with the account's address and its credentials. */
export const versionOf = (email: string, record?: AccountRecord): string =>
  digest(emailKeyOf(email), record?.id ?? '', record?.stamp ?? '');

/** The password may be a stranger's. A reset replaces it, and a mailed login removes it. */
function proved(record: AccountRecord, circumstances: Circumstances): AccountRecord {
  const passwordHash = isHolderInDoubt(record) ? null : record.passwordHash;
  return {
    ...(recovered(record, circumstances) ?? record),
    passwordHash,
    origin: passwordHash === null ? 'mailbox' : record.origin,
  };
}

export interface Losses {
  readonly losesPassword: boolean;
  /** An ordinary login leaves the user's other devices signed in. */
  readonly endsLogins: boolean;
  readonly removes: RemovedAccess | undefined;
}

const lossesBy = (before: AccountRecord, after: AccountRecord): Losses => ({
  losesPassword: before.passwordHash !== after.passwordHash,
  endsLogins: isHolderInDoubt(before) || accessRemoved(before, after) !== undefined,
  removes: accessRemoved(before, after),
});

export const lossesOf = async (services: AccountServices, record: AccountRecord): Promise<Losses> =>
  lossesBy(record, proved(record, await services.circumstancesOf(record.id)));

/** Gives the account as it is afterwards; nothing if it has changed since `record`. */
export async function proveMailbox(
  services: AccountServices,
  record: AccountRecord,
  ip: string | undefined,
  words: Words,
): Promise<AccountRecord | undefined> {
  const { id: userId } = record;
  const circumstances = await services.circumstancesOf(userId);
  const evicts = (each: AccountRecord): boolean =>
    lossesBy(each, proved(each, circumstances)).endsLogins;
  const endsLogins = evicts(record);
  const rule: Rule = (each) =>
    opensByMail(each) &&
    versionOf(each.email ?? '', each) === versionOf(record.email ?? '', record) &&
    (endsLogins || !evicts(each))
      ? proved(each, { ...circumstances, now: services.clock() })
      : undefined;
  const changed = await (endsLogins
    ? changeCredentials(services, userId, rule)
    : services.directory.change(userId, rule));
  if (!changed) return undefined;

  const { before, after } = changed;
  const { losesPassword, removes: removed } = lossesBy(before, after);
  const type = 'credential-changed';
  if (!isVerified(before)) audit({ type, userId, change: 'email-verified', ip });
  if (losesPassword) audit({ type, userId, change: 'password-reset', ip });
  auditRemoved(before, after, ip);
  if (endsLogins) audit({ type: 'logout-everywhere', userId });
  if (removed) services.notify(accountOf(after), { type: 'access-removed', removed }, words);
  return services.directory.withKey(after);
}

/** Nothing if the address has got an account meanwhile. */
export function registerMailbox(
  services: AccountServices,
  email: string,
): Promise<AccountRecord | undefined> {
  const isName = !services.offers.usernames || email.length <= MAX_NAME_LENGTH;
  const fields = {
    userName: isName ? email : `user-${randomUUID().slice(0, 13)}`,
    email,
    emailVerified: true,
    roles: services.options.defaultRoles,
  };
  return createAccount(services, fields, 'mailbox').catch((error: unknown) => {
    if (error instanceof HttpError && error.status === 409) return undefined;
    throw error;
  });
}
