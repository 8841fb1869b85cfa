import type { Request } from 'express';
import { TokenException } from '../../lib/errors/exceptions';
import type { HttpError } from '../../lib/errors/http-error';
import type { Identity } from '../../lib/identity';
import type { Credential } from '../../lib/schemes/scheme';
import { requestSlot } from './state';

type Outcome =
  { identity: Identity; failure?: undefined } | { identity?: undefined; failure: HttpError };

/** What the schemes have made of a request's credentials. */
export interface Verdicts {
  /** On a credential in a header. Good or bad, it outranks every cookie. */
  readonly header?: Outcome;
  /** On a token in a cookie. */
  readonly cookie?: Outcome;
  /** The credential that was accepted. */
  readonly credential?: Credential;
  /** The `WWW-Authenticate` values of the optional schemes that found no credential. */
  readonly challenges?: readonly string[];
}

const NONE: Verdicts = {};
const verdicts = requestSlot<Verdicts>({ endsWithRealm: true });

export function verdictsOf(req: Request): Verdicts {
  return verdicts.get(req) ?? NONE;
}

function record(req: Request, changes: Verdicts): void {
  const before = verdicts.get(req);
  verdicts.set(req, before ? { ...before, ...changes } : changes);
}

export function recordAccepted(
  req: Request,
  identity: Identity,
  credential: Credential,
  isCookie: boolean,
): void {
  record(
    req,
    isCookie ? { cookie: { identity }, credential } : { header: { identity }, credential },
  );
}

/** A Passport strategy's success is no verdict yet: Passport decides whether it signs anyone in. */
export function recordStrategyCredential(req: Request, credential: Credential): void {
  record(req, { credential });
}

export function recordFailure(req: Request, failure: HttpError, isCookie: boolean): void {
  const { header, cookie } = verdictsOf(req);
  if (isCookie) record(req, { cookie: cookie ?? { failure } });
  else if (!header || (!header.identity && saysMore(failure))) record(req, { header: { failure } });
}

export function recordChallenge(req: Request, challenge: string): void {
  record(req, { challenges: [...(verdictsOf(req).challenges ?? []), challenge] });
}

/** A login in this request counts, and no longer the header that came with it. */
export function forgetHeaderVerdict(req: Request): void {
  record(req, { header: undefined });
}

/** With several schemes, all but the one whose credential it is call it merely invalid. */
function saysMore(failure: HttpError): boolean {
  return !(failure instanceof TokenException && failure.reason === 'invalid');
}
