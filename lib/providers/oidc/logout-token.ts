// Back-channel logout. openid-client has no check for its token, which is an ordinary JWT.
import { systemClock } from '../../clock';
import { TokenException } from '../../errors/exceptions';
import { reasonOf } from '../../errors/reasons';
import type { RemoteKeys } from '../../tokens/jwks';
import { checkToken, hintsOf } from '../../tokens/verifier';
import { isRecord } from '../../values';
import { CLOCK_TOLERANCE, quoted, textOf, type LogoutDemand } from '../provider';

const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';
/** The standard has asked for `exp` only since December 2023. */
const LIFETIME_WITHOUT_EXP = 5 * 60_000;

export async function readLogoutToken(
  token: string,
  keys: RemoteKeys,
  expected: () => Promise<{ issuer: string; audience: string }>,
): Promise<LogoutDemand> {
  const hints = hintsOf(token);
  if (!hints) throw new Error('There is no posted logout_token');
  const rules = {
    ...(await expected()),
    clock: systemClock,
    clockTolerance: CLOCK_TOLERANCE / 1000,
    mayLackExp: true,
  };
  const checked = checkToken(token, await keys.keysFor(hints.kid), rules);
  if (checked instanceof TokenException)
    throw new Error(quoted(checked.message, reasonOf(checked)));

  const { events, nonce, jti, sub, sid, exp, iat } = checked.claims;
  const [messageId, subject, sessionIndex] = [jti, sub, sid].map(textOf);
  const isLogout = isRecord(events) && isRecord(events[LOGOUT_EVENT]) && nonce === undefined;
  if (!isLogout || !messageId || !(subject ?? sessionIndex))
    throw new Error('It is not a logout token');
  const age = typeof iat === 'number' ? systemClock() - iat * 1000 : Infinity;
  if (exp === undefined && (age > LIFETIME_WITHOUT_EXP || age < -CLOCK_TOLERANCE))
    throw new Error('It has no "exp", and its "iat" is not within the last five minutes');
  return { ends: { messageId, subject, sessionIndex } };
}
