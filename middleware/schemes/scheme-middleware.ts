import type { NextFunction, Request, Response } from 'express';
import { AuthenticationException, TokenException } from '../../lib/errors/exceptions';
import { HttpError } from '../../lib/errors/http-error';
import { because, reasonOf } from '../../lib/errors/reasons';
import { asError } from '../../lib/errors/recognise';
import type { OptionKinds } from '../../lib/options/check';
import type { Credential, Scheme, Verdict } from '../../lib/schemes/scheme';
import { isThenable, type Awaitable } from '../../lib/values';
import { hideFromPassport, setCaller } from '../request/caller';
import { crossOriginRefusal, csrfFor, isProviderPost, type CsrfOptions } from '../request/csrf';
import { explainAnonymous } from '../request/explain';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { stateOf } from '../request/state';

/** `trustedOrigins` applies to a credential that browsers attach by themselves. Default: that of `sessionAuth`. */
export interface SchemeOptions extends Pick<CsrfOptions, 'trustedOrigins'> {
  /** Lets every request go on; a bad credential is then raised by the first guard. */
  optional?: boolean;
}

export const SCHEME_OPTIONS: OptionKinds<SchemeOptions> = {
  optional: 'boolean',
  trustedOrigins: 'parsed',
};

/** The Express adapter over a scheme. */
export function schemeMiddleware(
  name: string,
  scheme: Scheme<Request>,
  { optional = false, trustedOrigins }: SchemeOptions,
): Middleware {
  const isForged = csrfFor(name, trustedOrigins);
  const nothingSent = `${name} found no credential${scheme.looksIn ? ` in ${scheme.looksIn}` : ''}`;

  function settle(
    verdict: Verdict | undefined,
    credential: Credential | undefined,
    req: Request,
    res: Response,
    next: NextFunction,
  ): void {
    const state = stateOf(req);
    if (optional && (!verdict || verdict instanceof HttpError))
      explainAnonymous(req, res, verdict ? reasonOf(verdict) : nothingSent);
    if (credential && verdict && !(verdict instanceof HttpError)) {
      const { identity, user, described } = verdict;
      state[credential.isCookie ? 'cookie' : 'header'] = { identity };
      state.credential = verdict.credential ?? credential;
      setCaller(req, { identity, described, user: ownCopy(user) });
    } else if (!optional) {
      state.loginSignal?.challenge(
        req,
        res,
        scheme.readsCookies ? { replayable: true, again: Boolean(req.user) } : { headerOnly: true },
      );
      next(
        verdict ??
          because(
            new AuthenticationException(undefined, {
              headers: { 'WWW-Authenticate': scheme.challenge },
            }),
            nothingSent,
          ),
      );
      return;
    } else if (!(verdict instanceof HttpError)) {
      (state.challenges ??= []).push(scheme.challenge);
    } else if (credential?.isCookie) {
      // It does not hide the session: the user could never log in past a stale cookie.
      state.cookie ??= { failure: verdict };
    } else if (!state.header?.identity) {
      if (!state.header || saysMore(verdict)) state.header = { failure: verdict };
      setCaller(req, undefined);
    }
    if (state.header && state.session) hideFromPassport(req);
    next();
  }

  return namedMiddleware(name, (req, res, next) => {
    const { header, hidesUser, session } = stateOf(req);
    const credential = scheme.find(req);
    const isOutranked =
      credential?.isCookie && (header !== undefined || hidesUser === true || isProviderPost(req));
    if (optional && (header?.identity ?? (credential?.isCookie && session?.signedIn))) next();
    else if (!credential || isOutranked) settle(undefined, undefined, req, res, next);
    else if (credential.isAmbient && isForged(req)) next(crossOriginRefusal(req));
    else {
      const verdict = verdictOf(() => scheme.check(credential, req, session?.settings.shared));
      if (!isThenable(verdict)) settle(verdict, credential, req, res, next);
      else
        verdict.then(
          (settled) => settle(settled, credential, req, res, next),
          (error: unknown) => next(asError(error)),
        );
    }
  });
}

/** A cached user is frozen; the request gets one that it may change. */
export const ownCopy = (user: object): object => (Object.isFrozen(user) ? { ...user } : user);

/** An outage or a throttle is a verdict too, so that an optional scheme leaves public routes open. */
export function verdictOf(check: () => Awaitable<Verdict>): Awaitable<Verdict> {
  const recover = (error: unknown): Awaitable<Verdict> =>
    error instanceof HttpError ? error : Promise.reject(asError(error));
  try {
    const verdict = check();
    return isThenable(verdict) ? verdict.then(undefined, recover) : verdict;
  } catch (error) {
    return recover(error);
  }
}

/** With several schemes, all but the one whose credential it is call it merely invalid. */
function saysMore(failure: HttpError): boolean {
  return !(failure instanceof TokenException && failure.reason === 'invalid');
}
