import type { IncomingMessage } from 'node:http';
import type { Request as ExpressRequest } from 'express';
import { followRedirects } from '../../lib/client/redirects';
import { findUserId } from '../../lib/identity';
import { checkOptions, setupError, type OneOrMany } from '../../lib/options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../../lib/options/duration';
import { exactOrigins } from '../../lib/options/origins';
import type { Accepted } from '../../lib/schemes/scheme';
import {
  PROOF_HEADER,
  proofSigner,
  SIGNED_IDENTITY_OPTIONS,
  type SignedIdentitySettings,
} from '../../lib/schemes/signed-identity';
import { forwardedCookie } from '../../lib/session/cookie';
import { metaOf, storedUserOf } from '../../lib/session/record';
import { callerOf } from '../request/caller';

export interface UserFetchOptions {
  /** The only origins that get credentials. */
  origins: OneOrMany<string>;
  /** Sends a short-lived proof of who the user is, in place of their own credential. */
  signedIdentity?: SignedIdentitySettings;
  /** For the whole call, its body included. Default `'30s'`. */
  timeout?: Duration;
}

/** Looked up, so that our types compile beside an `@types/node` from before `fetch`. */
type Fetch = typeof globalThis extends { fetch: infer Known } ? Known : never;

/** `fetch`, as the user of `req`. */
export type UserFetch = (
  req: IncomingMessage,
  input: Parameters<Fetch>[0],
  init?: Parameters<Fetch>[1],
) => ReturnType<Fetch>;

const OWNER = 'userFetch';

/**
 * Makes a `fetch` that calls other services as the current user, however that user came in.
 *
 * @example
 * const asUser = userFetch({ origins: 'https://billing.internal' });
 * const response = await asUser(req, 'https://billing.internal/invoices');
 */
export function userFetch(options: UserFetchOptions): UserFetch {
  checkOptions(OWNER, options, { origins: 'parsed', signedIdentity: 'parsed', timeout: 'parsed' }, [
    'origins',
  ]);
  const origins = exactOrigins(OWNER, 'origins', options.origins);
  const timeout = milliseconds(OWNER, 'timeout', options.timeout ?? '30s', { max: LONGEST_TIMER });
  const signing = options.signedIdentity;
  if (signing)
    checkOptions(`${OWNER} signedIdentity`, signing, SIGNED_IDENTITY_OPTIONS, [
      'secret',
      'service',
    ]);
  const sign = signing && proofSigner(OWNER, signing);

  function addCredential(req: ExpressRequest, hop: Request): void {
    const caller = callerOf(req);
    if (!caller) return;
    const { pathname, search } = new URL(hop.url);
    const [name, value] = sign
      ? [PROOF_HEADER, sign(caller, hop.method, pathname + search)]
      : ownCredential(req, caller);
    hop.headers.set(name, value);
  }

  return async (req, input, init) => {
    if (typeof (req as unknown) === 'string' || req instanceof URL) {
      throw setupError(OWNER, 'pass the incoming request first, as in asUser(req, url).');
    }
    const signal = signalWithDeadline(
      timeout,
      init?.signal ?? (input instanceof Request ? input.signal : undefined),
    );
    let isTrusted = true;
    return followRedirects(new Request(input, init), (hop) => {
      // Once a redirect leaves the listed origins, no later hop gets credentials, even one that comes back.
      isTrusted &&= origins.has(new URL(hop.url).origin);
      if (isTrusted) addCredential(req as ExpressRequest, hop);
      return fetch(hop, { signal });
    });
  };
}

/** Not `AbortSignal.any`, whose sources Node can collect before they fire. */
function signalWithDeadline(timeout: number, given: AbortSignal | undefined): AbortSignal {
  given?.throwIfAborted();
  const stopper = new AbortController();
  given?.addEventListener('abort', () => stopper.abort(given.reason), { signal: stopper.signal });
  setTimeout(
    () => stopper.abort(new DOMException(`No answer within ${timeout} ms`, 'TimeoutError')),
    timeout,
  ).unref();
  return stopper.signal;
}

/** Only the one credential that was accepted, and none of the request's other cookies. */
function ownCredential(
  req: ExpressRequest,
  { identity: { scheme, id }, credential }: Accepted,
): readonly [string, string] {
  const { session = {} } = req as { session?: object };
  // The app's Passport may have taken its user from somewhere else than this session.
  const isSession =
    scheme === 'session' ||
    (scheme === 'passport' &&
      (metaOf(session)?.userId ?? String(findUserId(storedUserOf(session)))) === id);
  const cookie = isSession ? forwardedCookie(req.sessionID, req.headers.cookie) : undefined;
  const header = cookie
    ? (['cookie', cookie] as const)
    : !isSession && scheme !== 'passport' && credential?.header;
  if (header) return header;
  throw setupError(
    OWNER,
    `a user who came in by "${scheme}" has no credential to pass on. Use the "signedIdentity" option.`,
  );
}
