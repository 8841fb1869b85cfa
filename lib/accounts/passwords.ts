import { audit } from '../audit';
import { randomToken } from '../random';
import { hashPassword, isOutdated, matchesPassword } from './password-hashes';
import type { AccountRecord } from './records';
import { passwordErrors, refuseIfAny } from './rules';
import type { AccountServices } from './services';

/** The first factor only. An unknown name, a wrong password and a disabled account look the same. */
export async function checkPassword(
  { directory }: AccountServices,
  login: string,
  password: string,
): Promise<AccountRecord | undefined> {
  const record = await directory.byLogin(login);
  const hash = record?.row.password_hash;
  if (!(await matchesPassword(hash, password)) || !record || !hash || record.account.disabled)
    return undefined;
  if (isOutdated(hash))
    await directory.update(
      { id: record.row.id, password_hash: hash },
      { password_hash: await hashPassword(password) },
    );
  return record;
}

export function checkNewPassword(
  { account }: AccountRecord,
  password: unknown,
): asserts password is string {
  refuseIfAny(passwordErrors('newPassword', password, account.userName, account.email));
}

/** Does nothing, and says so, if the password has changed since `record` was read. */
export async function replacePassword(
  { directory, sessions }: AccountServices,
  { row: { id, stamp } }: AccountRecord,
  hash: string,
  {
    change,
    keptLogin,
    ip,
  }: { change: 'password-changed' | 'password-reset'; keptLogin?: string; ip?: string },
): Promise<boolean> {
  if (!(await directory.update({ id, stamp }, { password_hash: hash, stamp: randomToken(16) })))
    return false;
  audit({ type: 'credential-changed', userId: id, change, ip });
  await sessions.revokeAll(id, keptLogin);
  return true;
}
