import { audit } from '../audit';
import { ValidationException } from '../errors/exceptions';
import { HttpError, type FieldError } from '../errors/http-error';
import { MAX_CREDENTIAL_LENGTH } from '../password/login-fields';
import { checkOptions, setupError } from '../options/check';
import { Queue } from '../queue';
import { changeCredentials } from './credential-change';
import type { Changed, Rule } from './directory';
import type { AnyAccountsOptions } from './options';
import { BCRYPT_BYTES, isOwnKindOfHash, MAX_WAITING } from './password-hashes';
import { accountOf, type AccountRecord } from './record';
import { MIN_PASSWORD_LENGTH, passwordErrors, refuseIfAny } from './rules';
import { OWNER, type AccountServices } from './services';

/** Apart from our own hashing, so that a check which hangs keeps nobody else out. */
const importedChecks = new Queue('imported-hashes', 8, MAX_WAITING);

export function checkPasswordOptions({ passwords, users }: AnyAccountsOptions): void {
  if (passwords === false) return;
  const where = `${OWNER} passwords`;
  const kinds = { minLength: 'count', check: 'function', format: 'string', cost: 'count' } as const;
  checkOptions(where, passwords, kinds);
  const { minLength = MIN_PASSWORD_LENGTH, format = users ? '' : 'argon2', cost } = passwords ?? {};
  if (format !== 'argon2' && !(users && format === 'bcrypt'))
    throw setupError(
      where,
      users
        ? `with "users", write passwords: { format: 'bcrypt' } or 'argon2', so that your other code can read the hashes.`
        : 'our own tables hold Argon2 hashes. Leave "format" out.',
    );
  if (cost !== undefined && (format !== 'bcrypt' || cost < 10 || cost > 16))
    throw setupError(where, `"cost" goes with format: 'bcrypt', and must be from 10 to 16.`);
  const longest = format === 'bcrypt' ? BCRYPT_BYTES : MAX_CREDENTIAL_LENGTH;
  if (minLength < MIN_PASSWORD_LENGTH || minLength > longest)
    throw setupError(where, `"minLength" must be from ${MIN_PASSWORD_LENGTH} to ${longest}.`);
}

/** The first factor only. An unknown name, a wrong password and a disabled account look the same. */
export async function checkPassword(
  services: AccountServices,
  login: string,
  password: string,
): Promise<AccountRecord | undefined> {
  if (!services.offers.passwords) return undefined;
  const record = await services.directory.confirmed(await services.directory.byLogin(login));
  const hash = record?.passwordHash;
  if (!(await matchesPassword(services, record, password)) || !record || !hash || record.disabled)
    return undefined;
  if (services.hashes.canUpgrade(hash, password)) {
    const passwordHash = await services.hashes.hash(password);
    await services.directory.change(record.id, (each) =>
      each.passwordHash === hash ? { ...each, passwordHash } : undefined,
    );
  }
  const keyed = await services.directory.withKey(record);
  return keyed?.disabled ? undefined : keyed;
}

/** A stored hash that cannot be read matches nothing, and is logged. A reset replaces it. */
export async function matchesPassword(
  services: AccountServices,
  record: AccountRecord | undefined,
  password: string,
): Promise<boolean> {
  const { options, log } = services;
  const hash = record?.passwordHash ?? undefined;
  const check = options.verifyImportedHash;
  if (typeof (password as unknown) !== 'string' || password.length > MAX_CREDENTIAL_LENGTH)
    return false;
  if (hash !== undefined && check && !isOwnKindOfHash(hash)) {
    // The outer deadline covers the wait in the queue. The inner one lets the next check start.
    let leave: (() => void) | undefined;
    const checkInTime = (): Promise<unknown> =>
      services.ask('verifyImportedHash', () => check(hash, password));
    const verdict = await services
      .ask('verifyImportedHash', () => importedChecks.run(checkInTime, (each) => (leave = each)))
      .finally(() => leave?.());
    return verdict === true;
  }
  return services.hashes.matches(hash, password).catch((error: unknown) => {
    if (error instanceof HttpError || hash === undefined) throw error;
    log(
      `The password hash of account ${String(record?.id)} is damaged, or needs "verifyImportedHash"`,
      error,
    );
    return false;
  });
}

export function ownPasswordErrors(
  services: AccountServices,
  fieldName: string,
  password: unknown,
  user: Partial<Record<'userName' | 'displayName' | 'email', unknown>>,
): FieldError[] {
  const { siteName, siteUrl } = services.options;
  const { minLength = MIN_PASSWORD_LENGTH, format } = services.passwordRules;
  if (
    format === 'bcrypt' &&
    typeof password === 'string' &&
    Buffer.byteLength(password) > BCRYPT_BYTES
  ) {
    const message = `${fieldName} must be at most ${BCRYPT_BYTES} bytes. A letter outside A to Z takes two or more.`;
    return [{ errorCode: 'MaximumLength', fieldName, message }];
  }
  const mailbox = typeof user.email === 'string' && user.email.split('@')[0];
  const host = siteUrl && new URL(siteUrl).hostname.replace(/^www\./, '');
  const names = [
    user.userName,
    user.displayName,
    user.email,
    mailbox,
    siteName,
    host,
    host?.split('.')[0],
  ];
  return passwordErrors(fieldName, password, minLength, names).map((error) =>
    Object.defineProperty(error, 'params', { value: { min: minLength } }),
  );
}

/** The one check of every new password: ours first, and then the app's. */
export async function checkNewPassword(
  services: AccountServices,
  record: AccountRecord,
  password: unknown,
  fieldName = 'newPassword',
): Promise<string> {
  refuseIfAny(ownPasswordErrors(services, fieldName, password, record));
  const { check } = services.passwordRules;
  const message: unknown =
    check && (await services.ask('passwords', () => check(password as string, accountOf(record))));
  if (!message) return password as string;
  if (typeof message !== 'string')
    throw setupError(
      OWNER,
      'passwords.check must return a message, or nothing to accept the password.',
    );
  throw new ValidationException([{ errorCode: 'PasswordRefused', fieldName, message }]);
}

interface PasswordChange {
  readonly change: 'password-changed' | 'password-reset';
  /** Checks that the change still applies, and makes the rest of it. */
  readonly rule: Rule;
  readonly keptLogin?: string;
  readonly ip?: string;
}

/** For the user and the administrator alike. Gives nothing if the rule declines. */
export async function replacePassword(
  services: AccountServices,
  id: string,
  password: string,
  { change, rule, keptLogin, ip }: PasswordChange,
): Promise<Changed | undefined> {
  const passwordHash = await services.hashes.hash(password);
  const withPassword: Rule = (record) => {
    const after = rule(record);
    return after && { ...after, passwordHash };
  };
  const changed = await changeCredentials(services, id, withPassword, keptLogin);
  if (!changed) return undefined;
  const { userName, email } = changed.after;
  await services.cleanUp('Clearing failed logins after a reset', async () => {
    if (change === 'password-reset')
      for (const throttle of services.throttles)
        await throttle.forgive([userName, email ?? ''], id);
  });
  audit({ type: 'credential-changed', userId: id, change, ip });
  audit({ type: 'logout-everywhere', userId: id });
  return changed;
}
