import { createHmac } from 'node:crypto';
import { digest } from '../digest';
import { ArgumentException } from '../errors/exceptions';
import { randomToken } from '../random';

/** What the store knows of a family's refresh tokens. None can be recovered from it. */
export interface Rotation {
  readonly current: string;
  /**
   * Tokens that were spent moments ago, oldest first, each with the salt of its successor.
   * One has no time yet while its successor is on the way to a browser.
   */
  readonly spent: readonly { readonly hash: string; readonly salt: string; readonly at?: number }[];
}

/** `rt~<login>~<the family's secret>~<this token's secret>`. It has no dot, so it is never a JWT. */
const FORMAT = /^rt~([\w-]{22})~([\w-]{22})~[\w-]{43}$/;
const MAX_SPENT = 16;

export function firstRefreshToken(login: string): {
  token: string;
  familyId: string;
  rotation: Rotation;
} {
  const token = `rt~${login}~${randomToken(16)}~${randomToken()}`;
  return {
    token,
    familyId: familyIdOf(token) as string,
    rotation: { current: digest(token), spent: [] },
  };
}

/** The id is public, in access tokens. Only someone who has held a refresh token can lead to it. */
export function familyIdOf(token: unknown): string | undefined {
  const [, login, secret] = (typeof token === 'string' && FORMAT.exec(token)) || [];
  return login && secret && `${login}~${digest(secret)}`;
}

/** Spends `token` if it is the current one. */
export function rotate(
  { current, spent }: Rotation,
  token: string,
  now: number,
  grace: number,
  awaitsConfirmation: boolean,
): Rotation | undefined {
  if (digest(token) !== current) return undefined;
  const salt = randomToken(16);
  const recent = spent
    .map((each) => ({ at: now, ...each }))
    .filter(({ at }) => now - at <= grace)
    .slice(1 - MAX_SPENT);
  return {
    current: digest(successorOf(token, salt)),
    spent: [...recent, { hash: current, salt, ...(!awaitsConfirmation && { at: now }) }],
  };
}

export function confirmed(
  { current, spent }: Rotation,
  token: string,
  now: number,
): Rotation | undefined {
  const isNews = digest(token) === current && spent.some(({ at }) => at === undefined);
  return isNews ? { current, spent: spent.map((each) => ({ at: now, ...each })) } : undefined;
}

/** The current token, for the holder of it or of one spent since `since`. Anyone else is reusing. */
export function currentFor(
  { current, spent }: Rotation,
  token: string,
  since: number,
): string | undefined {
  let newest = token;
  for (const { hash, salt, at = since } of spent) {
    if (at >= since && hash === digest(newest)) newest = successorOf(newest, salt);
  }
  return digest(newest) === current ? newest : undefined;
}

/** Derived, not stored, so that parallel refreshes all get the same one. */
function successorOf(token: string, salt: string): string {
  return (
    token.slice(0, token.lastIndexOf('~') + 1) +
    createHmac('sha256', token).update(salt).digest('base64url')
  );
}

/** A request's `refreshToken` field. */
export function refreshTokenText(sent: unknown): string {
  if (typeof sent === 'string' && sent.trim() !== '') return sent.trim();
  throw new ArgumentException('refreshToken must be a non-empty string', 'refreshToken');
}
