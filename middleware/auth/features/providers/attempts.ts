import type { Request, Response } from 'express';
import { digest } from '../../../../lib/digest';
import { cookiePackage } from '../../../../lib/packages';
import type { Attempt } from '../../../../lib/providers/provider';
import { OneTimeTokens } from '../../../../lib/stores/one-time';
import { AttemptCounter, isThrottled } from '../../../../lib/throttle/attempt-counter';
import { networkOf } from '../../../../lib/throttle/login-throttle';
import { OwnCookie } from '../../../request/own-cookie';
import type { Delivery } from '../../delivery';
import type { AuthKit } from '../../feature';

export interface StartedAttempt extends Attempt {
  readonly provider: string;
  readonly startedAt: number;
  readonly isForced: boolean;
  readonly returnUrl: string | undefined;
  readonly app?: Delivery['app'];
  /** The signed-in user who is adding this identity to their account. */
  readonly linkTo: string | undefined;
  /** Whose allowance it counts against until it ends. */
  readonly address?: string;
}

const PREFIX = 'gatehouse.login.';
const LIFETIME = 10 * 60_000;
/** The cookie outlives its attempt, and so tells a late answer from a repeated one. */
const COOKIE_LIFETIME = 6 * LIFETIME;
const MAX_OPEN = 8;
const MAX_OPEN_PER_ADDRESS = 100;

/** One cookie for each attempt, so that two tabs do not overwrite each other's. */
const cookieFor = (provider: string, state = ''): OwnCookie =>
  new OwnCookie(PREFIX + digest(provider, state));

function attemptsOf(req: Request, kit: AuthKit): OneTimeTokens<StartedAttempt> {
  const { store, clock } = kit.servicesFor(req);
  return new OneTimeTokens(store, clock, 'provider-attempts', LIFETIME);
}

function allowanceOf(req: Request, kit: AuthKit): AttemptCounter {
  const { store, clock } = kit.servicesFor(req);
  return new AttemptCounter(store, clock, 'provider-starts', MAX_OPEN_PER_ADDRESS, LIFETIME);
}

/** Anyone can start a login, and each is stored. Gives the address's key, or nothing if it has too many open. */
export async function countAttempt(req: Request, kit: AuthKit): Promise<string | undefined> {
  const address = digest(networkOf(req.ip ?? ''));
  try {
    await allowanceOf(req, kit).spend(address);
    return address;
  } catch (error) {
    if (isThrottled(error)) return undefined;
    throw error;
  }
}

export async function refundAttempt(
  req: Request,
  kit: AuthKit,
  address: string | undefined,
): Promise<void> {
  if (address !== undefined) await allowanceOf(req, kit).refund(address);
}

export async function keepAttempt(
  req: Request,
  res: Response,
  kit: AuthKit,
  attempt: StartedAttempt,
): Promise<void> {
  const token = await attemptsOf(req, kit).issue(attempt);
  const open = Object.keys(cookiePackage().parse(req.headers.cookie ?? '')).flatMap(
    (name) => /gatehouse\.login\.[\w-]+$/.exec(name) ?? [],
  );
  for (const name of open.slice(0, 1 - MAX_OPEN)) new OwnCookie(name).clear(res);
  cookieFor(attempt.provider, attempt.state).set(res, token, COOKIE_LIFETIME);
}

export const isAwaited = (req: Request, provider: string, state: string | undefined): boolean =>
  cookieFor(provider, state).read(req) !== undefined;

/** An answer counts once, and only in the browser that asked for it. */
export async function spendAttempt(
  req: Request,
  res: Response,
  kit: AuthKit,
  provider: string,
  state: string | undefined,
): Promise<StartedAttempt | undefined> {
  const cookie = cookieFor(provider, state);
  const found = await attemptsOf(req, kit).find(cookie.read(req));
  if (found?.value.provider !== provider || found.value.state !== state) return undefined;
  cookie.clear(res);
  if (!(await found.spend())) return undefined;
  await refundAttempt(req, kit, found.value.address);
  return found.value;
}
