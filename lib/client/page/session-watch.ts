import { meIn, type Me } from '../client';

interface Hooks {
  /** The session is no more, by a check that the user did not ask for. */
  readonly onEnded: () => void;
  /** Shows the warning, and returns its remover. `canStay` is false at the absolute timeout. */
  readonly warn: (canStay: boolean) => () => void;
}

export interface SessionWatch {
  /** Asks who is signed in. Only with `isActivity` does that put off the idle timeout. */
  readonly check: (isActivity?: boolean) => Promise<Me | undefined>;
  /** Tells one login from the next, as of the last check. */
  readonly loginId: () => string | null | undefined;
  readonly isWarning: () => boolean;
  readonly stop: () => void;
}

const UNITS: Partial<Record<string, number>> = { ms: 1, s: 1_000, m: 60_000, h: 3_600_000 };
/** A longer delay overflows `setTimeout`. */
const LONGEST_SLEEP = 86_400_000;
/** While the warning shows, any call of the page may have put the end off. */
const WHILE_WARNING = 10_000;
const AFTER_FAILURE = 30_000;
const SLACK = 250;

export function millisecondsOf(warnBefore: string | undefined): number {
  if (warnBefore === undefined) return 0;
  const [, count, unit = ''] = /^\s*([\d.]+)\s*([a-z]+)\s*$/.exec(warnBefore) ?? [];
  const span = Number(count) * (UNITS[unit] ?? NaN);
  if (span > 0) return span;
  throw new TypeError('gatehouse: write the time to warn before as "90s" or "2m".');
}

/** Learns from each `GET /auth` when the session ends, and looks again shortly before and at that time. */
export function watchSession(
  ask: (query: string) => Promise<Response>,
  warnBefore: number,
  hooks: Hooks,
): SessionWatch {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let unwarn: (() => void) | undefined;
  let loginId: string | null | undefined;
  let longestLeft = 0;

  function stop(): void {
    clearTimeout(timer);
    unwarn?.();
    unwarn = undefined;
  }

  function lookIn(delay: number): void {
    clearTimeout(timer);
    timer = setTimeout(
      () =>
        void check().then(
          (me) => me ?? hooks.onEnded(),
          () => lookIn(AFTER_FAILURE),
        ),
      Math.min(delay + SLACK, LONGEST_SLEEP),
    );
  }

  function plan(headers: Headers): void {
    const span = (name: string): number => Number(headers.get(`x-session-${name}`)) * 1_000;
    const left = span('ends-in');
    longestLeft = Math.max(longestLeft, left);
    // A warning as long as the session would be back as soon as it was answered.
    const lead = Math.min(warnBefore, longestLeft * 0.8);
    if (left > lead || !left) stop();
    else unwarn ??= hooks.warn(span('limit-in') > left);
    if (left) lookIn(unwarn ? Math.min(left, WHILE_WARNING) : left - lead);
  }

  async function check(isActivity?: boolean): Promise<Me | undefined> {
    const response = await ask(isActivity ? '' : '?gatehouse=passive');
    const me = await meIn(response);
    if (me) loginId = response.headers.get('x-login-id');
    plan(response.headers);
    return me;
  }

  return { check, stop, loginId: () => loginId, isWarning: () => unwarn !== undefined };
}
