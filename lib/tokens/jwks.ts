import type { Clock } from '../clock';
import { HttpError } from '../errors/http-error';
import { fetchJson, secureUrl } from '../http/remote';
import { checkOptions } from '../options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../options/duration';
import { jwksIn } from './key-text';
import { usableKey, type VerificationKey } from './keys';

export interface JwksOptions {
  /** Keys are fetched again after this long. Default `'10m'`. */
  cacheFor?: Duration;
  /** While the provider is down, known keys go on working this much longer. Default `'1h'`. */
  staleFor?: Duration;
  /** The least time between fetches for unknown key ids. Default `'30s'`. */
  cooldown?: Duration;
  /** Default `'3s'`. */
  timeout?: Duration;
}

type Limits = Record<keyof JwksOptions, number>;
type Keys = readonly VerificationKey[];

const RETRY_AFTER_FAILURE = 1_000;
const MAX_KEYS = 100;

export function jwksLimits(owner: string, options: JwksOptions = {}): Limits {
  const where = `${owner} jwks`;
  checkOptions(where, options, {
    cacheFor: 'parsed',
    staleFor: 'parsed',
    cooldown: 'parsed',
    timeout: 'parsed',
  });
  return {
    cacheFor: milliseconds(where, 'cacheFor', options.cacheFor ?? '10m'),
    staleFor: milliseconds(where, 'staleFor', options.staleFor ?? '1h', { min: 0 }),
    cooldown: milliseconds(where, 'cooldown', options.cooldown ?? '30s'),
    timeout: milliseconds(where, 'timeout', options.timeout ?? '3s', { max: LONGEST_TIMER }),
  };
}

/** @param calledAs The name that the document must give, where that is not the place it is read from. */
export async function discoverJwksUri(
  issuer: string,
  timeout: number,
  calledAs = issuer,
): Promise<URL> {
  const document = await fetchJson(
    new URL(`${issuer.replace(/\/$/, '')}/.well-known/openid-configuration`),
    timeout,
  );
  if (document.issuer !== calledAs) {
    throw new Error(
      `The provider calls itself ${JSON.stringify(document.issuer)}, but "issuer" is "${calledAs}"`,
    );
  }
  const url = secureUrl(document.jwks_uri);
  if (!url) throw new Error(`${issuer} names no https "jwks_uri"`);
  return url;
}

/** A provider's published keys, cached, with one fetch in flight at most. */
export class RemoteKeys {
  private keys: Keys = [];
  private fetchedAt = -Infinity;
  private triedAt = -Infinity;
  private failure: unknown;
  private fetching: Promise<void> | undefined;

  constructor(
    private readonly locate: () => Promise<URL> | URL,
    private readonly limits: Limits,
    private readonly clock: Clock,
  ) {}

  /** Throws a 503 where only the provider could tell, and it cannot be reached. */
  keysFor(kid: string | undefined): Keys | Promise<Keys> {
    const { cacheFor, cooldown } = this.limits;
    const now = this.clock();
    const known = this.usable(kid);
    const isFresh = now - this.fetchedAt < cacheFor;
    if (known.length > 0 && isFresh) return known;

    const isDown = this.failure !== undefined;
    const pause = isDown ? Math.min(RETRY_AFTER_FAILURE, cooldown) : isFresh ? cooldown : 0;
    if (now - this.triedAt >= pause)
      this.fetching ??= this.refresh().finally(() => (this.fetching = undefined));
    // During an outage, nobody waits out a deadline for a key that is at hand.
    if (isDown && known.length > 0) return known;
    return this.fetching ? this.fetching.then(() => this.verdict(kid)) : this.verdict(kid);
  }

  private verdict(kid: string | undefined): Keys {
    const known = this.usable(kid);
    if (known.length > 0 || this.failure === undefined) return known;
    throw HttpError.serviceUnavailable('The signing keys cannot be fetched', {
      cause: this.failure,
    });
  }

  private usable(kid: string | undefined): Keys {
    if (this.clock() - this.fetchedAt >= this.limits.cacheFor + this.limits.staleFor) return [];
    return this.keys.filter((key) => kid === undefined || key.kid === undefined || key.kid === kid);
  }

  private async refresh(): Promise<void> {
    try {
      const document = await fetchJson(await this.locate(), this.limits.timeout);
      const keys = jwksIn(document);
      if (!keys) throw new Error('The key set has no "keys"');
      this.keys = keys.slice(0, MAX_KEYS).flatMap(usableKey);
      this.fetchedAt = this.clock();
      this.failure = this.keys.length > 0 ? undefined : new Error('The key set has no usable key');
    } catch (error) {
      this.failure = error;
    }
    this.triedAt = this.clock();
  }
}
