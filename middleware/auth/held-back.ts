// Under `requireVerifiedEmail`, a mistyped address would lock its user out for good.
import type { Request, Response } from 'express';
import { AccountTokens } from '../../lib/accounts/account-tokens';
import { isVerified, type AccountRecord } from '../../lib/accounts/record';
import type { AccountServices } from '../../lib/accounts/services';
import { fieldOf } from '../../lib/http/fields';
import { OwnCookie } from '../request/own-cookie';
import { isFormNavigation } from './forms';

const COOKIE = new OwnCookie('gatehouse.unverified');
const LIFETIME = 10 * 60_000;

const tokensOf = (services: AccountServices): AccountTokens<{ id: string; stamp: string }> =>
  new AccountTokens(services, 'held-back-logins', LIFETIME);

/** Lets this caller, which has just shown the password, ask for another address. */
export async function allowCorrection(
  res: Response,
  services: AccountServices,
  { id, stamp, secondFactor }: AccountRecord,
  isMultiFactor = false,
): Promise<void> {
  // The password alone must not move an account that has a second factor.
  if (secondFactor && !isMultiFactor) return;
  const token = await tokensOf(services).issueFor(id, { id, stamp });
  if (isFormNavigation(res.req)) COOKIE.set(res, token, LIFETIME);
  else res.set('X-Login-Correction', token);
}

export const mayCorrect = (req: Request): boolean => COOKIE.read(req) !== undefined;

export async function heldBackAccount(
  req: Request,
  services: AccountServices,
): Promise<AccountRecord | undefined> {
  const found = await tokensOf(services).find(fieldOf(req.body, 'token') ?? COOKIE.read(req));
  const record = found && (await services.active(found.value.id));
  return record && record.stamp === found.value.stamp && !isVerified(record) ? record : undefined;
}
