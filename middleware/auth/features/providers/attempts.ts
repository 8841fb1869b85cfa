import type { Request, Response } from 'express';
import { digest } from '../../../../lib/digest';
import { cookiePackage } from '../../../../lib/packages';
import type { Attempt } from '../../../../lib/providers/provider';
import { OneTimeTokens } from '../../../../lib/stores/one-time';
import { OwnCookie } from '../../../request/own-cookie';
import type { AuthKit } from '../../feature';

export interface StartedAttempt extends Attempt {
  readonly provider: string;
  readonly startedAt: number;
  readonly isForced: boolean;
  readonly returnUrl: string | undefined;
  /** The signed-in user who is adding this identity to their account. */
  readonly linkTo: string | undefined;
}

const PREFIX = 'gatehouse.login.';
const LIFETIME = 10 * 60_000;
const MAX_OPEN = 8;

/** One cookie for each attempt, so that two tabs do not overwrite each other's. */
const cookieFor = (provider: string, state = ''): OwnCookie =>
  new OwnCookie(PREFIX + digest(provider, state));

function attemptsOf(req: Request, kit: AuthKit): OneTimeTokens<StartedAttempt> {
  const { store, clock } = kit.servicesFor(req);
  return new OneTimeTokens(store, clock, 'provider-attempts', LIFETIME);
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
  cookieFor(attempt.provider, attempt.state).set(res, token, LIFETIME);
}

/** An answer counts once, and only in the browser that asked for it. */
export async function takeAttempt(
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
  return (await found.spend()) ? found.value : undefined;
}
