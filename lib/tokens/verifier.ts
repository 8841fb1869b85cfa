import type { Jwt, VerifyOptions } from 'jsonwebtoken';
import { inSeconds, type Clock } from '../clock';
import { mismatch, roughly } from '../debug';
import { TokenException } from '../errors/exceptions';
import { because } from '../errors/reasons';
import { asTokenException } from '../errors/token-errors';
import { jsonwebtoken, lruCache } from '../packages';
import { andThen, deepFreeze, isRecord, type Awaitable } from '../values';
import type { Claims } from '../identity';
import type { VerificationKey } from './keys';
import { verifyJwt } from './signature';

type Keys = readonly VerificationKey[];

/** Looks keys up by what an unverified token says. The token itself never supplies one. */
export type KeyLookup = (
  kid: string | undefined,
  issuer: unknown,
) => Awaitable<Keys> | TokenException;

export interface Rules extends Pick<
  VerifyOptions,
  'issuer' | 'audience' | 'subject' | 'maxAge' | 'jwtid' | 'nonce'
> {
  readonly clock: Clock;
  /** In seconds. */
  readonly clockTolerance: number;
  /** The caller limits the token's life by other means. */
  readonly mayLackExp?: boolean;
}

interface Verified<Result> {
  readonly result: Result;
  readonly key: VerificationKey;
  readonly issuer: unknown;
  readonly validUntil: number;
}

const WRONG_KEY = /^invalid (signature|algorithm)$/;
const CACHE = { max: 10_000, maxSize: 8_000_000 };

export function invalidToken(why: string): TokenException {
  return because(new TokenException('invalid', { cause: new Error(why) }), why);
}

/** Checks one token's signature and times. Returns the failure, as trying several keys is no error. */
export function checkToken(
  token: string,
  keys: Keys,
  { clock, mayLackExp, ...rules }: Rules,
): { claims: Claims; key: VerificationKey } | TokenException {
  const clockTimestamp = inSeconds(clock());
  let failure: TokenException | undefined;
  for (const key of keys) {
    try {
      const { header, payload } = verifyJwt(token, key, { ...rules, clockTimestamp });
      const claims: unknown = payload;
      if (header.crit !== undefined) return invalidToken('The token names critical extensions');
      if (!isRecord(claims) || !(Number.isFinite(claims.exp) || (mayLackExp && !('exp' in claims))))
        return invalidToken('The token has no "exp"');
      return { claims, key };
    } catch (cause) {
      const refusal = asTokenException(cause);
      if (!refusal) return invalidToken('The token cannot be decoded');
      const { message } = cause as Error;
      // With several keys, report the error from the one that signed the token.
      if (!failure || !WRONG_KEY.test(message))
        failure = because(refusal, whyRefused(message, token, key, { clock, ...rules }));
      // Expiry is only reported once the signature has matched, so no other key will do better.
      if (refusal.reason === 'expired') break;
    }
  }
  return failure ?? invalidToken('No known key fits the token');
}

/** jsonwebtoken says what it expected, but not what it found. */
function whyRefused(message: string, token: string, key: VerificationKey, rules: Rules): string {
  if (message === 'invalid signature') return 'token signature does not match';
  const { header, payload } = decoded(token) ?? {};
  if (!isRecord(payload)) return message;
  if (message === 'invalid algorithm') return mismatch('algorithm', header?.alg, key.algorithms);
  if (message.startsWith('jwt issuer')) return mismatch('issuer', payload.iss, rules.issuer);
  if (message.startsWith('jwt audience')) return mismatch('audience', payload.aud, rules.audience);
  if (message === 'jwt expired')
    return `the token expired ${roughly(rules.clock() - Number(payload.exp) * 1000)} ago`;
  // What follows is an expected nonce or id.
  return message.replace(/\. expected:.*/s, '');
}

function decoded(token: string): Jwt | null {
  try {
    return jsonwebtoken().decode(token, { complete: true });
  } catch {
    return null;
  }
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
    const found = keys(hints.kid, hints.issuer);
    if (found instanceof TokenException) return found;
    return andThen(found, (current) =>
      hit && current.includes(hit.key) ? hit.result : afresh(token, current),
    );
  };
}

export function hintsOf(token: string): { kid: string | undefined; issuer: unknown } | undefined {
  const { header, payload } = decoded(token) ?? {};
  const kid: unknown = header?.kid;
  return isRecord(payload)
    ? { kid: typeof kid === 'string' ? kid : undefined, issuer: payload.iss }
    : undefined;
}
