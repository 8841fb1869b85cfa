import { audit } from '../audit';
import { HttpError } from '../errors/http-error';
import { MAX_CREDENTIAL_LENGTH } from '../password/login-fields';
import { changeCredentials, type CredentialChange } from './credential-change';
import { canUpgrade, hashPassword, inTurn, isOwnKindOfHash, matchesHash } from './password-hashes';
import type { AccountRecord } from './records';
import { passwordErrors, refuseIfAny } from './rules';
import type { AccountServices } from './services';

/** The first factor only. An unknown name, a wrong password and a disabled account look the same. */
export async function checkPassword(
  services: AccountServices,
  login: string,
  password: string,
): Promise<AccountRecord | undefined> {
  const record = await services.directory.byLogin(login);
  const hash = record?.row.password_hash;
  if (
    !(await matchesPassword(services, record, password)) ||
    !record ||
    !hash ||
    record.account.disabled
  )
    return undefined;
  if (canUpgrade(hash, password))
    await services.directory.update(
      { id: record.row.id, password_hash: hash },
      { password_hash: await hashPassword(password) },
    );
  return record;
}

/** A stored hash that cannot be read matches nothing, and is logged. A reset replaces it. */
export async function matchesPassword(
  { options, log }: AccountServices,
  record: AccountRecord | undefined,
  password: string,
): Promise<boolean> {
  const hash = record?.row.password_hash ?? undefined;
  const check = options.verifyImportedHash;
  if (typeof (password as unknown) !== 'string' || password.length > MAX_CREDENTIAL_LENGTH)
    return false;
  if (hash !== undefined && check && !isOwnKindOfHash(hash)) {
    const verdict: unknown = await inTurn(async () => check(hash, password));
    return verdict === true;
  }
  return matchesHash(hash, password).catch((error: unknown) => {
    if (error instanceof HttpError || hash === undefined) throw error;
    log(
      `The password hash of account ${String(record?.row.id)} is damaged, or needs "verifyImportedHash"`,
      error,
    );
    return false;
  });
}

export function checkNewPassword(
  { account }: AccountRecord,
  password: unknown,
): asserts password is string {
  refuseIfAny(passwordErrors('newPassword', password, account.userName, account.email));
}

/** Does nothing, and says so, if the credentials have changed since `record` was read. */
export async function replacePassword(
  services: AccountServices,
  record: AccountRecord,
  password: string,
  {
    change,
    ip,
    ...rest
  }: Partial<CredentialChange> & { change: 'password-changed' | 'password-reset'; ip?: string },
): Promise<boolean> {
  const changes = { ...rest.changes, password_hash: await hashPassword(password) };
  if (!(await changeCredentials(services, record, { ...rest, changes }))) return false;
  audit({ type: 'credential-changed', userId: record.row.id, change, ip });
  audit({ type: 'logout-everywhere', userId: record.row.id });
  return true;
}
