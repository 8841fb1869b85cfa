import { systemClock, type Clock } from '../clock';
import { roughly } from '../debug';
import { setupError } from '../options/check';
import { milliseconds, type Duration } from '../options/duration';
import type { SessionMeta } from './record';

export interface LifetimeOptions {
  /** A session ends after this long without a request. Default `'30m'`. */
  idleTimeout?: Duration;
  /** A session ends this long after login, however active. Default `'12h'`. */
  absoluteTimeout?: Duration;
  /** With "remember me" a session lasts this long instead, active or not. Default `'30d'`. */
  rememberFor?: Duration;
  clock?: Clock;
}

const LONGEST_REFRESH_INTERVAL = 60_000;

export class Lifetimes {
  readonly now: Clock;
  readonly rememberFor: number;
  readonly longest: number;
  /** The app has set a timeout itself. */
  readonly areChosen: boolean;
  private readonly idle: number;
  private readonly absolute: number;

  constructor(owner: string, options: LifetimeOptions) {
    this.now = options.clock ?? systemClock;
    this.idle = milliseconds(owner, 'idleTimeout', options.idleTimeout ?? '30m');
    this.absolute = milliseconds(owner, 'absoluteTimeout', options.absoluteTimeout ?? '12h');
    this.rememberFor = milliseconds(owner, 'rememberFor', options.rememberFor ?? '30d');
    if (options.idleTimeout !== undefined && this.idle > this.absolute) {
      throw setupError(
        owner,
        `"idleTimeout" is longer than "absoluteTimeout" ('12h' by default). Raise that too.`,
      );
    }
    this.longest = Math.max(this.absolute, this.rememberFor);
    this.areChosen = (options.idleTimeout ?? options.absoluteTimeout) !== undefined;
  }

  expiresAt({ createdAt, seenAt, rememberedUntil, idleFor = this.idle }: SessionMeta): number {
    return rememberedUntil === undefined
      ? Math.min(seenAt + idleFor, createdAt + this.absolute)
      : Math.min(rememberedUntil, createdAt + this.rememberFor);
  }

  isOver(meta: SessionMeta): boolean {
    return this.now() >= this.expiresAt(meta);
  }

  /** Which limit has ended the session, for the developer. */
  whyOver({ createdAt, seenAt, rememberedUntil }: SessionMeta): string {
    const now = this.now();
    if (rememberedUntil !== undefined)
      return `"remember me" has run out, ${roughly(now - createdAt)} after the login`;
    return now - createdAt >= this.absolute
      ? `the session began ${roughly(now - createdAt)} ago, which is past "absoluteTimeout"`
      : `the session was idle for ${roughly(now - seenAt)}`;
  }

  /** Activity is written only now and then, so that most requests cost no write. */
  isRefreshDue({ seenAt, idleFor = this.idle }: SessionMeta): boolean {
    return this.now() - seenAt >= Math.min(idleFor / 10, LONGEST_REFRESH_INTERVAL);
  }

  /**
   * Applies express-session's `cookie.maxAge`. One that fits within the absolute timeout is an idle
   * timeout, which activity renews. A longer one means "remember me".
   */
  withCookie(meta: SessionMeta, expires: Date | undefined, maxAge: number | null): SessionMeta {
    const until = expires?.getTime();
    if (until === meta.rememberedUntil && meta.idleFor === undefined) return meta;
    // One second is allowed for: express-session reads the clock twice, so `rememberFor` can come back shorter.
    const isShort =
      until !== undefined &&
      maxAge !== null &&
      maxAge <= Math.min(this.absolute, this.rememberFor - 1_000);
    return isShort
      ? { ...meta, idleFor: maxAge, rememberedUntil: undefined }
      : { ...meta, idleFor: undefined, rememberedUntil: until };
  }
}
