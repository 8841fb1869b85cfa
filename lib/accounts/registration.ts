import { audit } from '../audit';
import { ValidationException } from '../errors/exceptions';
import { HttpError } from '../errors/http-error';
import { checkOptions, setupError, textList } from '../options/check';
import { MAX_CREDENTIAL_LENGTH } from '../password/login-fields';
import type { OutsideIdentity } from '../providers/provider';
import { randomToken } from '../random';
import type { Link } from './directory';
import type { Grants, NewAccount } from './options';
import { hashPassword, isOwnKindOfHash, isWholeHash } from './password-hashes';
import type { AccountRecord, GrantLists } from './records';
import {
  displayNameErrors,
  emailErrors,
  isStorable,
  passwordErrors,
  refuseIfAny,
  userNameErrors,
} from './rules';
import type { AccountServices } from './services';

/** PostgreSQL cannot index much more. */
const MAX_GRANT_LENGTH = 800;

export const trimmed = (value: unknown): unknown =>
  typeof value === 'string' && value.length <= MAX_CREDENTIAL_LENGTH
    ? value.trim().normalize('NFC')
    : value;

export function grantListsOf(owner: string, { roles, permissions }: Grants): GrantLists {
  const lists = {
    roles: textList(owner, 'roles', roles),
    permissions: textList(owner, 'permissions', permissions),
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

/** The fields may be anything: they can come straight from a request. */
export async function createAccount(
  services: AccountServices,
  given: Partial<Record<keyof NewAccount, unknown>>,
  link?: Link,
): Promise<AccountRecord> {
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
  const [userName, email] = [given.userName, given.email].map(trimmed);
  const displayName = trimmed(given.displayName) || undefined;
  refuseIfAny([
    ...userNameErrors(userName, email),
    ...(email === undefined ? [] : emailErrors(email)),
    ...(displayName === undefined ? [] : displayNameErrors(displayName)),
    ...(password === undefined ? [] : passwordErrors('password', password, userName, email)),
  ]);
  const grants = grantListsOf(owner, given as Grants);

  const record = await services.directory.insert(
    {
      user_name: userName as string,
      email: (email as string | undefined) ?? null,
      email_verified: email !== undefined && given.emailVerified === true ? 1 : 0,
      display_name: (displayName as string | undefined) ?? null,
      password_hash:
        typeof password === 'string' ? await hashPassword(password) : (imported ?? null),
    },
    grants,
    link,
  );
  audit({ type: 'account-changed', userId: record.row.id, change: 'created' });
  return record;
}

/** The linked account, or a new one. A matching email address never links: it is a 409. */
export async function accountFor(
  services: AccountServices,
  identity: OutsideIdentity,
): Promise<AccountRecord | undefined> {
  const { directory, options } = services;
  const linked = await directory.byLink(identity);
  if (linked || options.allowRegistration === false) return linked;
  const clash = identity.email !== undefined && (await directory.byEmail(identity.email));
  if (clash) return (await directory.byLink(identity)) ?? Promise.reject(HttpError.conflict());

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
      const made = await directory.byLink(identity);
      if (made) return made;
    }
  }
  throw HttpError.conflict();
}

export async function linkAccount(
  { directory }: AccountServices,
  id: string,
  link: Link,
): Promise<void> {
  if (await directory.link(id, link))
    audit({ type: 'credential-changed', userId: id, change: 'provider-linked' });
  else if ((await directory.byLink(link))?.row.id !== id) throw HttpError.conflict();
}
