import { randomUUID } from 'node:crypto';
import { audit } from '../audit';
import { emailKeyOf } from '../email-address';
import { ValidationException } from '../errors/exceptions';
import { HttpError } from '../errors/http-error';
import { checkOptions, setupError, textList } from '../options/check';
import type { OutsideIdentity } from '../providers/provider';
import { randomToken } from '../random';
import { isRecord, isStorable } from '../values';
import { attached } from './credentials';
import type { Grants, NewAccount } from './options';
import { isOwnKindOfHash, isWholeHash } from './password-hashes';
import { checkNewPassword, ownPasswordErrors } from './passwords';
import { NO_HISTORY, type AccountRecord, type GrantLists, type Link } from './record';
import {
  displayNameErrors,
  emailErrors,
  nameKeyOf,
  refuseIfAny,
  trimmed,
  userNameErrors,
} from './rules';
import type { AccountServices } from './services';

/** PostgreSQL cannot index much more. */
const MAX_GRANT_LENGTH = 800;

export function grantListsOf(owner: string, { roles, permissions }: Grants): GrantLists {
  const lists = {
    roles: [...new Set(textList(owner, 'roles', roles))],
    permissions: [...new Set(textList(owner, 'permissions', permissions))],
  };
  if (
    Object.values(lists)
      .flat()
      .every((name) => isStorable(name) && name.length <= MAX_GRANT_LENGTH)
  )
    return lists;
  throw setupError(
    owner,
    `a role or permission must be text of at most ${MAX_GRANT_LENGTH} characters, without a NUL.`,
  );
}

function checkImportedHash(
  owner: string,
  { options }: AccountServices,
  hash: string,
  password: unknown,
): void {
  if (password !== undefined)
    throw setupError(owner, '"passwordHash" replaces "password". Give only one.');
  if (isOwnKindOfHash(hash) ? isWholeHash(hash) : options.verifyImportedHash && isStorable(hash))
    return;
  throw setupError(
    owner,
    isOwnKindOfHash(hash)
      ? '"passwordHash" is not a whole bcrypt or Argon2 hash. Has a column that is too narrow cut it short?'
      : '"passwordHash" must be a bcrypt or Argon2 hash. For another format, give openAccounts "verifyImportedHash".',
  );
}

/** Without a hash an empty password stays, and is refused: it more likely comes from a form than from a table. */
export function withoutEmptyCells(row: object): object {
  const hasHash = isRecord(row) && Boolean(row.passwordHash);
  const isEmpty = ([name, value]: [string, unknown]): boolean =>
    name !== 'userName' &&
    (value === null || ((name !== 'password' || hasHash) && trimmed(value) === ''));
  return isRecord(row)
    ? Object.fromEntries(Object.entries(row).filter((cell) => !isEmpty(cell)))
    : row;
}

/** The fields may be anything: they can come straight from a request. */
export async function createAccount(
  services: AccountServices,
  given: Partial<Record<keyof NewAccount, unknown>>,
  from?: Link | 'mailbox',
): Promise<AccountRecord> {
  const link = from === 'mailbox' ? undefined : from;
  const owner = 'accounts.create';
  const parsed = 'parsed';
  checkOptions(owner, given, {
    userName: parsed,
    email: parsed,
    displayName: parsed,
    password: parsed,
    roles: parsed,
    permissions: parsed,
    emailVerified: 'boolean',
    passwordHash: 'string',
  });
  const { password } = given;
  const imported = (given.passwordHash as string | undefined)?.trim();
  if (imported !== undefined) checkImportedHash(owner, services, imported, password);
  const [givenName, email] = [given.userName, given.email].map(trimmed);
  // Only a provider can make an account that has no address.
  const isByAddress = !services.offers.usernames && (email !== undefined || !link);
  if (isByAddress && !link && (givenName ?? email) !== email)
    throw setupError(owner, 'these accounts go by their address alone. Leave "userName" out.');
  const userName = isByAddress ? email : givenName;
  const displayName = trimmed(given.displayName) || undefined;
  refuseIfAny([
    ...(isByAddress ? [] : userNameErrors(userName, email)),
    ...(email === undefined && !isByAddress ? [] : emailErrors(email)),
    ...(displayName === undefined ? [] : displayNameErrors(displayName)),
    ...(password === undefined
      ? []
      : ownPasswordErrors(services, 'password', password, { userName, displayName, email })),
  ]);
  const grants = grantListsOf(owner, given as Grants);

  const address = (email as string | undefined) ?? null;
  const blank: AccountRecord = {
    ...NO_HISTORY,
    ...grants,
    id: randomUUID(),
    userName: userName as string,
    nameKey: nameKeyOf(userName as string),
    displayName: (displayName as string | undefined) ?? null,
    createdAt: services.clock(),
    email: address,
    emailKey: address && emailKeyOf(address),
    addressState: address === null ? 'none' : given.emailVerified === true ? 'owned' : 'unverified',
    passwordHash: imported ?? null,
    stamp: randomToken(16),
    origin: from === 'mailbox' ? from : link ? 'provider' : null,
  };
  const record = {
    ...(link ? withLink(blank, link) : blank),
    ...(password !== undefined && {
      passwordHash: await services.hashes.hash(
        await checkNewPassword(services, blank, password, 'password'),
      ),
    }),
  };
  const made = await services.directory.insert(record);
  audit({ type: 'account-changed', userId: made.id, change: 'created' });
  return made;
}

const withLink = (record: AccountRecord, { provider, subject }: Link): AccountRecord => ({
  ...record,
  links: [...record.links, attached(record, { provider, subject })],
});

/** The linked account, or a new one. A matching email address never links: it is a 409. */
export async function accountFor(
  services: AccountServices,
  identity: OutsideIdentity,
): Promise<AccountRecord | undefined> {
  const { directory, options } = services;
  const findLinked = (): Promise<AccountRecord | undefined> =>
    directory.repository.find({ link: identity });
  const linked = await findLinked();
  if (linked || !services.offers.registration)
    return directory.withKey(await directory.confirmed(linked));
  const clash = identity.email !== undefined && (await directory.byEmail(identity.email));
  if (clash) return (await findLinked()) ?? Promise.reject(HttpError.conflict());

  // An address that nobody has checked would let its real owner reset their way into this account.
  const email =
    identity.emailVerified && emailErrors(identity.email).length === 0 ? identity.email : undefined;
  const displayName =
    displayNameErrors(identity.displayName).length === 0 ? identity.displayName : undefined;
  const fields = { email, emailVerified: true, displayName, roles: options.defaultRoles };
  for (const userName of [identity.userName, `${identity.provider}-${randomToken(6)}`]) {
    try {
      return await createAccount(services, { ...fields, userName }, identity);
    } catch (error) {
      if (!(error instanceof ValidationException)) throw error;
      // Another tab may have been quicker.
      const made = await findLinked();
      if (made) return made;
    }
  }
  throw HttpError.conflict();
}

/** An identity that another account has is a 409. */
export async function linkAccount(
  services: AccountServices,
  record: AccountRecord,
  link: Link,
): Promise<void> {
  const isSame = ({ provider, subject }: Link): boolean =>
    provider === link.provider && subject === link.subject;
  const { before, after } = await services.change(record, (each) =>
    each.links.some(isSame) ? each : withLink(each, link),
  );
  if (before !== after)
    audit({ type: 'credential-changed', userId: record.id, change: 'provider-linked' });
}
