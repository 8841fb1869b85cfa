// Changing an account's names and its address.
import { audit } from '../audit';
import { ValidationException } from '../errors/exceptions';
import type { FieldError } from '../errors/http-error';
import type { Words } from '../pages/texts';
import { withAddress, type AddressChange } from './address-proof';
import { accountOf, type AccountRecord } from './record';
import { inUse } from './repository';
import {
  displayNameErrors,
  emailErrors,
  nameKeyOf,
  refuseIfAny,
  trimmed,
  userNameErrors,
} from './rules';
import type { AccountServices } from './services';

/** The fields may be anything. One that is left out stays, and an empty display name removes it. */
export function renamed(
  { offers }: AccountServices,
  record: AccountRecord,
  given: { userName?: unknown; displayName?: unknown },
): AccountRecord {
  const [userName = record.userName, displayName = record.displayName] = [
    given.userName,
    given.displayName,
  ].map(trimmed);
  const isRenamed = userName !== record.userName;
  const hasDisplayName = displayName !== null && displayName !== '';
  const nameErrors = (): FieldError[] =>
    offers.usernames
      ? userNameErrors(userName, record.email)
      : [
          {
            errorCode: 'NotAllowed',
            fieldName: 'userName',
            message: 'userName is the email address',
          },
        ];
  refuseIfAny([
    ...(isRenamed ? nameErrors() : []),
    ...(hasDisplayName ? displayNameErrors(displayName) : []),
  ]);
  return {
    ...record,
    displayName: hasDisplayName ? (displayName as string) : null,
    ...(isRenamed && { userName: userName as string, nameKey: nameKeyOf(userName as string) }),
  };
}

export async function afterRenaming(
  services: AccountServices,
  userId: string,
  ip?: string,
): Promise<void> {
  await outdateTokens(services, userId);
  audit({ type: 'account-changed', userId, change: 'renamed', ip });
}

/** An access token carries the names. */
const outdateTokens = (services: AccountServices, id: string): Promise<void> =>
  services.cleanUp('Renewing the names in access tokens', () => services.families.outdate(id));

/** Gives the address as it will be stored. */
export function checkedEmail(given: unknown): string {
  const email = trimmed(given);
  refuseIfAny(emailErrors(email));
  return email as string;
}

export async function refuseTakenEmail(
  { directory }: AccountServices,
  id: string,
  email: string,
): Promise<void> {
  if (((await directory.byEmail(email))?.id ?? id) !== id) throw inUse(['email']);
}

export const sameEmail = (): ValidationException =>
  new ValidationException([
    { errorCode: 'SameEmail', fieldName: 'email', message: 'email is the present address' },
  ]);

interface NewAddress {
  readonly email: string;
  readonly event: AddressChange;
  readonly applies?: (record: AccountRecord) => boolean;
  readonly ip?: string;
}

/** Gives the new record, or nothing if the change no longer applies. */
export async function replaceEmail(
  services: AccountServices,
  id: string,
  { email, event, applies = () => true, ip }: NewAddress,
  words?: Words,
): Promise<AccountRecord | undefined> {
  await refuseTakenEmail(services, id, email);
  const circumstances = await services.circumstancesOf(id);
  const changed = await services.directory.change(id, (record) =>
    applies(record) ? withAddress(record, email, event, circumstances) : undefined,
  );
  if (!changed) return undefined;
  audit({ type: 'credential-changed', userId: id, change: 'email-changed', ip });
  services.notify(accountOf(changed.before), { type: 'email-changed', newEmail: email }, words);
  await outdateTokens(services, id);
  return changed.after;
}
