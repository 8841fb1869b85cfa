import { systemClock, type Clock } from '../clock';
import { withinDeadline } from '../deadline';
import { digest } from '../digest';
import { HttpError } from '../errors/http-error';
import { checkedUrl, fetchJson } from '../http/remote';
import { identityOfUser, type Caller } from '../identity';
import {
  checkOptions,
  requiredTexts,
  setupError,
  type OneOrMany,
  type OptionKinds,
} from '../options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../options/duration';
import { lruCache } from '../packages';
import { claimReader, type ClaimNames } from '../tokens/claims';
import { invalidToken } from '../tokens/verifier';
import { deepFreeze, type Awaitable, type Nothing } from '../values';
import type { Scheme } from './scheme';
import { MAX_TOKEN_LENGTH, tokenFinder, type TokenSource } from './sources';

export interface IntrospectionOptions {
  url: string;
  clientId: string;
  clientSecret: string;
  /** Keeps out tokens for other services, and refresh tokens, which are "active" too. */
  audience: OneOrMany<string>;
  claims?: ClaimNames;
}

export interface OpaqueOptions<Request = never, AppUser extends object = object> {
  /** Asks the third party, and returns the user (with any `scopes`) or nothing. */
  verify?: (token: string, signal: AbortSignal) => Awaitable<AppUser | Nothing>;
  /** Asks an RFC 7662 endpoint instead. */
  introspection?: IntrospectionOptions;
  /** Default `'bearer'`. */
  from?: OneOrMany<TokenSource<Request>>;
  /** How long an answer is reused, and so how late a revocation can be seen. Default `'30s'`. */
  cacheFor?: Duration;
  /** Default `'3s'`. */
  timeout?: Duration;
  clock?: Clock;
}

export const OPAQUE_OPTIONS: OptionKinds<OpaqueOptions> = {
  verify: 'function',
  introspection: 'parsed',
  from: 'parsed',
  cacheFor: 'parsed',
  timeout: 'parsed',
  clock: 'function',
};

/** Gives the caller, or the reason for refusing. */
type Ask = (token: string) => Promise<Caller | string>;

const MAX_CACHED = 10_000;
const MAX_IN_FLIGHT = 1_000;
const LONGEST_REFUSAL = 5_000;

const unavailable = (cause: unknown): HttpError =>
  HttpError.serviceUnavailable('The token cannot be checked', { cause });

export function opaqueScheme(owner: string, options: OpaqueOptions): Scheme {
  const { verify, introspection, clock = systemClock } = options;
  const cacheFor = milliseconds(owner, 'cacheFor', options.cacheFor ?? '30s', {
    min: 0,
    max: 3_600_000,
  });
  const timeout = milliseconds(owner, 'timeout', options.timeout ?? '3s', { max: LONGEST_TIMER });
  const ask = introspection
    ? !verify && introspect(owner, introspection, timeout, clock)
    : verify && callApp(verify, timeout);
  if (!ask)
    throw setupError(owner, 'give either "verify" or "introspection", and only one of them.');

  const { LRUCache } = lruCache();
  const cache = new LRUCache<string, { answer: Caller | string; until: number }>({
    max: MAX_CACHED,
  });
  const inFlight = new Map<string, ReturnType<Ask>>();

  const askAndKeep = async (id: string, token: string): ReturnType<Ask> => {
    const now = clock();
    const answer = await ask(token);
    // Frozen, because the cache gives it to many requests.
    if (typeof answer !== 'string') deepFreeze(answer.identity);
    const until =
      typeof answer === 'string'
        ? now + Math.min(cacheFor, LONGEST_REFUSAL)
        : Math.min(now + cacheFor, Number(answer.identity.claims.exp ?? Infinity) * 1000);
    cache.set(id, { answer, until });
    return answer;
  };

  function answerFor(token: string): Awaitable<Caller | string> {
    const id = digest(token);
    const known = cache.get(id);
    if (known && clock() < known.until) return known.answer;
    let pending = inFlight.get(id);
    if (!pending) {
      if (inFlight.size >= MAX_IN_FLIGHT)
        throw unavailable(new Error('Too many checks are in flight'));
      pending = askAndKeep(id, token).finally(() => inFlight.delete(id));
      inFlight.set(id, pending);
    }
    return pending;
  }

  return {
    ...tokenFinder(owner, options.from),
    async check({ value }) {
      if (value === '' || value.length > MAX_TOKEN_LENGTH)
        return invalidToken('The token is empty or over 16 kB');
      const answer = await answerFor(value);
      return typeof answer === 'string' ? invalidToken(answer) : answer;
    },
  };
}

function callApp(verify: NonNullable<OpaqueOptions['verify']>, timeout: number): Ask {
  return async (token) => {
    const stopper = new AbortController();
    const user = await withinDeadline(
      timeout,
      () => verify(token, stopper.signal),
      (delay) => {
        stopper.abort();
        return unavailable(delay);
      },
    );
    return user ? { user, identity: identityOfUser('opaque', user) } : 'The token was refused';
  };
}

function introspect(
  owner: string,
  options: IntrospectionOptions,
  timeout: number,
  clock: Clock,
): Ask {
  const where = `${owner} introspection`;
  checkOptions(
    where,
    options,
    {
      url: 'string',
      clientId: 'string',
      clientSecret: 'string',
      audience: 'parsed',
      claims: 'parsed',
    },
    ['url', 'clientId', 'clientSecret', 'audience'],
  );
  const url = checkedUrl(where, 'url', options.url);
  const claims = { id: ['sub', 'client_id'], userName: 'username', ...options.claims };
  const read = claimReader(where, 'opaque', requiredTexts(where, 'audience', options.audience), {
    claims,
  });
  // RFC 6749 has both parts form-encoded first.
  const pair = [options.clientId, options.clientSecret].map(encodeURIComponent).join(':');
  const headers = { accept: 'application/json', authorization: `Basic ${btoa(pair)}` };

  return async (token) => {
    const body = new URLSearchParams({ token, token_type_hint: 'access_token' });
    const reply = await fetchJson(url, timeout, { method: 'POST', headers, body }).catch(
      (cause: unknown) => {
        throw unavailable(cause);
      },
    );
    if (reply.active !== true || !(Number(reply.exp ?? Infinity) * 1000 > clock()))
      return 'The token is not active';
    const isOtherKind = [reply.token_type, reply.token_use, reply.typ].some(
      (kind) => typeof kind === 'string' && /refresh|offline|^id/i.test(kind),
    );
    return isOtherKind ? 'It is not an access token' : deepFreeze(read(reply));
  };
}
