import type { VerifyOptions } from 'jsonwebtoken';
import { inSeconds, type Clock } from '../clock';
import { TokenException } from '../errors/exceptions';
import { asTokenException } from '../errors/recognise';
import { jsonwebtoken, lruCache } from '../packages';
import { andThen, deepFreeze, isRecord, type Awaitable } from '../values';
import type { Claims } from './claims';
import type { VerificationKey } from './keys';

type Keys = readonly VerificationKey[];

/** Looks keys up by what an unverified token says. The token itself never supplies one. */
export type KeyLookup = (kid: string | undefined, issuer: unknown) => Awaitable<Keys>;

export interface Rules extends Pick<
  VerifyOptions,
  'issuer' | 'audience' | 'subject' | 'maxAge' | 'jwtid' | 'nonce'
> {
  readonly clock: Clock;
  /** In seconds. */
  readonly clockTolerance: number;
}

interface Verified<Result> {
  readonly result: Result;
  readonly key: VerificationKey;
  readonly issuer: unknown;
  readonly validUntil: number;
}

const CACHE = { max: 10_000, maxSize: 8_000_000 };

export function invalidToken(why: string): TokenException {
  return new TokenException('invalid', { cause: new Error(why) });
}

/** Checks one token's signature and times. Returns the failure, as trying several keys is no error. */
export function checkToken(
  token: string,
  keys: Keys,
  { clock, ...rules }: Rules,
): { claims: Claims; key: VerificationKey } | TokenException {
  const clockTimestamp = inSeconds(clock());
  let failure: TokenException | undefined;
  for (const key of keys) {
    try {
      const { header, payload } = jsonwebtoken().verify(token, key.key, {
        ...rules,
        algorithms: key.algorithms,
        clockTimestamp,
        complete: true,
      });
      const claims: unknown = payload;
      if (header.crit !== undefined) return invalidToken('The token names critical extensions');
      if (!isRecord(claims) || !Number.isFinite(claims.exp))
        return invalidToken('The token has no "exp"');
      return { claims, key };
    } catch (cause) {
      failure = asTokenException(cause);
      // Expiry is only reported once the signature has matched, so no other key will do better.
      if (failure?.reason === 'expired') break;
    }
  }
  return failure ?? invalidToken('No known key fits the token');
}

/**
 * Verifies tokens, and remembers what `read` made of each, frozen, for as long as the token is
 * valid and its key is still on offer.
 */
export function cachingVerifier<Result extends object>(
  keys: Keys | KeyLookup,
  rules: Rules,
  read: (claims: Claims) => Result | TokenException,
): (token: string) => Awaitable<Result | TokenException> {
  jsonwebtoken();
  const { LRUCache } = lruCache();
  const cache = new LRUCache<string, Verified<Result>>({
    ...CACHE,
    sizeCalculation: (_, token) => token.length,
  });

  function afresh(token: string, candidates: Keys): Result | TokenException {
    const checked = checkToken(token, candidates, rules);
    if (checked instanceof TokenException) return checked;
    const { claims, key } = checked;
    const result = read(claims);
    if (result instanceof TokenException) return result;
    // `maxAge` can end a token before its `exp` does.
    if (rules.maxAge !== undefined) return result;
    const validUntil = Math.floor(Number(claims.exp) + rules.clockTolerance) * 1000;
    // A copy, because a slice of a header would keep the whole header in memory.
    cache.set(Buffer.from(token).toString(), {
      result: deepFreeze(result),
      key,
      issuer: claims.iss,
      validUntil,
    });
    return result;
  }

  return (token) => {
    const known = cache.get(token);
    const hit = known && rules.clock() < known.validUntil ? known : undefined;
    if (typeof keys !== 'function') return hit?.result ?? afresh(token, keys);

    const hints = hit ? { kid: hit.key.kid, issuer: hit.issuer } : hintsOf(token);
    if (!hints) return invalidToken('The token cannot be decoded');
    return andThen(keys(hints.kid, hints.issuer), (current) =>
      hit && current.includes(hit.key) ? hit.result : afresh(token, current),
    );
  };
}

export function hintsOf(token: string): { kid: string | undefined; issuer: unknown } | undefined {
  try {
    const { header, payload } = jsonwebtoken().decode(token, { complete: true }) ?? {};
    const kid: unknown = header?.kid;
    return isRecord(payload)
      ? { kid: typeof kid === 'string' ? kid : undefined, issuer: payload.iss }
      : undefined;
  } catch {
    return undefined;
  }
}
