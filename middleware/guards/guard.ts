import type { Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import type { HttpError } from '../../lib/errors/http-error';
import { because } from '../../lib/errors/reasons';
import { asError } from '../../lib/errors/recognise';
import type { Identity } from '../../lib/identity';
import { isThenable, type Awaitable } from '../../lib/values';
import { callingOf, identityOf, isDismissed } from '../request/caller';
import { anonymousReasonOf } from '../request/explain';
import { described, type GuardDescription } from '../request/descriptions';
import { namedMiddleware } from '../request/middleware';
import type { Guard } from '../request/route-types';
import { signalOf } from '../signal/current-signal';
import { keepPrivate } from './keep-private';

/** Returns the reason to refuse a signed-in caller, if there is one. */
export type Check = (
  identity: Identity,
  req: Request,
  res: Response,
) => Awaitable<HttpError | undefined>;

export function guard(name: string, check: Check, more?: Partial<GuardDescription>): Guard {
  const middleware = namedMiddleware(name, (req, res, next) => {
    const identity = identityOf(req);
    if (identity) keepPrivate(req, res);
    const refusal = identity ? check(identity, req, res) : refuseAnonymous(req, res);
    if (isThenable(refusal)) refusal.then(next, (error: unknown) => next(asError(error)));
    else next(refusal);
  });
  return described(middleware, { guard: { name, ...more } }) as Guard;
}

export function refuseAnonymous(req: Request, res: Response): HttpError {
  const { failure, challenges } = callingOf(req);
  signalOf(req)?.challenge(req, res, { replayable: true });
  const headers = challenges && { 'WWW-Authenticate': [...new Set(challenges)].join(', ') };
  return failure ?? because(new AuthenticationException(undefined, { headers }), whyAnonymous(req));
}

export function whyAnonymous(req: Request): string {
  if (isDismissed(req)) return 'the app has cleared req.user or req.identity';
  return anonymousReasonOf(req) ?? 'no earlier middleware has identified a user';
}
