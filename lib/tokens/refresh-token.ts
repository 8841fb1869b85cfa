import { createHmac } from 'node:crypto';
import { digest } from '../digest';
import { ArgumentException } from '../errors/exceptions';
import { randomToken } from '../random';

interface Spent {
  readonly hash: string;
  readonly salt: string;
  readonly at?: number;
  /** Names the process whose clock gave `at`. */
  readonly by?: string;
}

/** One process's view of the time. */
export interface Moment {
  readonly now: number;
  readonly by: string;
  readonly grace: number;
}

/** What the store knows of a family's refresh tokens. None can be recovered from it. */
export interface Rotation {
  readonly current: string;
  /**
   * Tokens that were spent moments ago, oldest first, each with the salt of its successor.
   * One has no time yet while its successor is on the way to its holder.
   */
  readonly spent: readonly Spent[];
}

/** `rt~<login>~<the family's secret>~<this token's secret>`. It has no dot, so it is never a JWT. */
const FORMAT = /^rt~([\w-]{22})~([\w-]{22})~[\w-]{43}$/;
const MAX_SPENT = 16;
const MAX_CLOCK_DIFFERENCE = 30_000;

/** A time from another process's clock gets some leeway, unless there is to be no grace at all. */
function isInGrace({ at, by }: Spent, moment: Moment): boolean {
  const leeway = by !== moment.by && moment.grace > 0 ? MAX_CLOCK_DIFFERENCE : 0;
  return at === undefined || moment.now - at <= moment.grace + leeway;
}

const timed = (spent: Spent, { now, by }: Moment): Spent =>
  spent.at === undefined ? { ...spent, at: now, by } : spent;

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

/** Spends `token` if it is the current one. Its grace starts only with `confirmed`, since this write may be applied after its 503. */
export function rotate(
  { current, spent }: Rotation,
  token: string,
  moment: Moment,
): Rotation | undefined {
  if (digest(token) !== current) return undefined;
  const salt = randomToken(16);
  // With the leeway, because another process will read it.
  const recent = spent
    .map((each) => timed(each, moment))
    .filter((each) => isInGrace(each, { ...moment, by: '' }))
    .slice(1 - MAX_SPENT);
  return {
    current: digest(successorOf(token, salt)),
    spent: [...recent, { hash: current, salt }],
  };
}

export function confirmed(
  { current, spent }: Rotation,
  token: string,
  moment: Moment,
): Rotation | undefined {
  const isNews = digest(token) === current && spent.some(({ at }) => at === undefined);
  return isNews ? { current, spent: spent.map((each) => timed(each, moment)) } : undefined;
}

/** The current token, for the holder of it or of one spent within the grace. Anyone else is reusing. */
export function currentFor(
  { current, spent }: Rotation,
  token: string,
  moment: Moment,
): string | undefined {
  let newest = token;
  for (const each of spent) {
    if (isInGrace(each, moment) && each.hash === digest(newest))
      newest = successorOf(newest, each.salt);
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
