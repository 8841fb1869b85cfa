import type { Request, Response } from 'express';
import { inSeconds, systemClock } from '../../lib/clock';
import { AuthenticationException } from '../../lib/errors/exceptions';
import type { HttpError } from '../../lib/errors/http-error';
import { refuseUncalled, setupError } from '../../lib/options/check';
import { milliseconds, type Duration } from '../../lib/options/duration';
import type { Guard } from '../request/route-types';
import { callingOf } from '../request/caller';
import { sessionOf } from '../session/backend/contract';
import { signalOf } from '../signal/current-signal';
import { guard } from './guard';

const OWNER = 'requireRecentLogin';
// Any shorter, and the login could be too old by the time its redirect arrives.
const SHORTEST = 1_000;

/**
 * Asks a signed-in user to log in again if their login is older than `maxAge`.
 *
 * @example
 * app.post('/account/email', requireRecentLogin('5m'), changeEmail);
 */
export function requireRecentLogin(maxAge: Duration): Guard {
  refuseUncalled(OWNER, maxAge);
  const seconds = Math.ceil(milliseconds(OWNER, 'maxAge', maxAge, { min: SHORTEST }) / 1000);
  return guard(OWNER, ({ authTime }, req, res) => refuseOldLogin(req, res, authTime, seconds));
}

export function refuseOldLogin(
  req: Request,
  res: Response,
  authTime: number | undefined,
  seconds: number,
): HttpError | undefined {
  const { place } = callingOf(req);
  const session = sessionOf(req);
  const now = inSeconds((session?.settings.lifetimes.now ?? systemClock)());
  if (authTime !== undefined && now - authTime <= seconds) return undefined;
  // Nothing would record the new login's time, so the user would be asked for ever.
  if (!place && !session && 'session' in req)
    throw setupError(OWNER, 'mount sessionAuth(...) before it.');

  signalOf(req)?.challenge(req, res, { replayable: true, again: true });
  const stepUp = {
    'WWW-Authenticate': `Bearer error="insufficient_user_authentication", max_age="${seconds}"`,
  };
  return new AuthenticationException('Log in again to continue', {
    headers: place === 'header' ? stepUp : undefined,
  });
}
