import { setTimeout as sleep } from 'node:timers/promises';
import { HttpError } from '../errors/http-error';
import { randomToken } from '../random';
import type { AccountRow } from '../sql/tables';
import type { AlsoChange } from './directory';
import type { AccountRecord } from './records';
import type { AccountServices } from './services';

export interface CredentialChange {
  readonly changes: Partial<AccountRow>;
  /** The handle of the login that makes the change, and stays. */
  readonly keptLogin?: string;
  /** Ends whatever else must be gone from the store before the change counts. */
  readonly alsoEnd?: () => Promise<unknown>;
  readonly alsoChange?: AlsoChange;
}

/** If the process dies half-way, logins work again after this long. */
const LEASE = 15_000;
const POLL_INTERVAL = 25;
const MAX_POLLS = 200;

/**
 * Changes a password or a second factor so that no old login outlives it. The store and the
 * database share no transaction, so it stops new logins, ends the old ones, and only then makes the
 * change. A failure leaves the credentials as they were. Says `false` if they have changed since `record` was read.
 */
export async function changeCredentials(
  services: AccountServices,
  { row: { id, stamp } }: AccountRecord,
  { changes, keptLogin, alsoEnd, alsoChange }: CredentialChange,
): Promise<boolean> {
  const { directory, sessions, clock } = services;
  const until = await stopLogins(services, id, stamp);
  if (until === undefined) return false;
  const held = { id, changing_until: until };
  try {
    await sessions.endAll(id, keptLogin);
    await alsoEnd?.();
    if (clock() >= until) throw HttpError.serviceUnavailable('Ending the logins took too long');
    const next = { ...changes, stamp: randomToken(16), changing_until: 0, pending_email: null };
    if (await directory.update({ ...held, stamp }, next, alsoChange)) return true;
  } catch (error) {
    await directory.update(held, { changing_until: 0 }).catch(() => undefined);
    throw error;
  }
  await directory.update(held, { changing_until: 0 });
  return false;
}

/** Waits for another change that is under way. Gives the lease's end, or nothing if the stamp has changed. */
async function stopLogins(
  { directory, clock }: AccountServices,
  id: string,
  stamp: string,
): Promise<number | undefined> {
  for (let poll = 0; poll < MAX_POLLS; poll++) {
    const { row } = (await directory.byId(id)) ?? {};
    if (row?.stamp !== stamp) return undefined;
    const [before, until] = [row.changing_until, clock() + LEASE];
    if (
      before <= clock() &&
      (await directory.update({ id, stamp, changing_until: before }, { changing_until: until }))
    )
      return until;
    await sleep(POLL_INTERVAL);
  }
  throw HttpError.serviceUnavailable('Another change to this account is under way');
}
