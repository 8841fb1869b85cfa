import type { NextFunction, Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { HttpError } from '../../lib/errors/http-error';
import { because, reasonOf } from '../../lib/errors/reasons';
import { asError } from '../../lib/errors/recognise';
import { setupError, type OptionKinds } from '../../lib/options/check';
import { ownCopy } from '../../lib/own-rights';
import type { Credential, Scheme, Verdict } from '../../lib/schemes/scheme';
import { isThenable, type Awaitable } from '../../lib/values';
import { setCaller } from '../request/caller';
import { crossOriginRefusal, isExpectedCrossOriginPost, type CsrfOptions } from '../request/csrf';
import { described as describedAs } from '../request/descriptions';
import { explainAnonymous } from '../request/explain';
import { exposeHeaders } from '../request/expose-headers';
import { csrfFor, servicesFor } from '../request/implicit-wiring';
import { refuseLaterWrite } from '../request/method-override';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { withPart } from '../request/parts';
import { isMountedInOtherRealm } from '../request/realm';
import { recordAccepted, recordChallenge, recordFailure, verdictsOf } from '../request/verdicts';
import { hideFromPassport } from '../session/app-passport';
import { sessionOf } from '../session/context';
import { noteTokenUser } from '../session/token-user';
import { isAskingAgain, signalOf } from '../signal/current-signal';

/** `trustedOrigins` applies to a credential that browsers attach by themselves. Default: that of `sessionAuth`. */
export interface SchemeOptions extends Pick<CsrfOptions, 'trustedOrigins'> {
  /**
   * `true` lets every request go on, and the first guard raises a bad credential. `'if-absent'`
   * lets a request without one go on, and refuses a bad one at once.
   */
  optional?: boolean | 'if-absent';
}

export const SCHEME_OPTIONS: OptionKinds<SchemeOptions> = {
  optional: 'parsed',
  trustedOrigins: 'parsed',
};

/** The Express adapter over a scheme. */
export function schemeMiddleware(
  name: string,
  scheme: Scheme<Request>,
  { optional = false, trustedOrigins }: SchemeOptions,
): Middleware {
  if (![true, false, 'if-absent'].includes(optional))
    throw setupError(name, `"optional" must be true or false, or 'if-absent'.`);
  const isForged = csrfFor(name, trustedOrigins);
  const { issuer } = scheme;
  const nothingSent = `${name} found no credential${scheme.looksIn ? ` in ${scheme.looksIn}` : ''}`;

  function settle(
    verdict: Verdict | undefined,
    credential: Credential | undefined,
    req: Request,
    res: Response,
    next: NextFunction,
  ): void {
    exposeHeaders(req, res, isForged);
    if (optional && (!verdict || verdict instanceof HttpError))
      explainAnonymous(req, res, verdict ? reasonOf(verdict) : nothingSent);
    const isCookie = credential?.isCookie === true;
    // Our own token cookies end as a session does. Refusing them would shut the login page too.
    const isEndedLogin = isCookie && issuer?.usesCookies;
    if (credential && verdict && !(verdict instanceof HttpError)) {
      const { identity, user, described } = verdict;
      recordAccepted(req, identity, verdict.credential ?? credential, isCookie);
      setCaller(req, { identity, described, user: ownCopy(user) });
    } else if (!optional || (verdict && optional === 'if-absent' && !isEndedLogin)) {
      signalOf(req)?.challenge(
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
      recordChallenge(req, scheme.challenge);
    } else {
      recordFailure(req, verdict, isCookie);
      // A bad cookie does not hide the session: the user could never log in past it.
      if (!isCookie && !verdictsOf(req).header?.identity) setCaller(req, undefined);
    }
    if (verdictsOf(req).header && sessionOf(req)) hideFromPassport(req);
    next();
  }

  /** With tokens in cookies, `req.session` must first be that of the cookies' user. */
  function settleWithSession(...args: Parameters<typeof settle>): void {
    const [verdict, credential, req, res, next] = args;
    const isRefused = verdict instanceof HttpError;
    const isAboutCookies = !credential || credential.isCookie;
    const replacing =
      issuer?.usesCookies && isAboutCookies && (!isRefused || verdict.status === 401)
        ? noteTokenUser(req, res, {
            issuer: issuer.fingerprint,
            userId: isRefused ? undefined : verdict?.identity.id,
          })
        : undefined;
    if (replacing)
      replacing.then(
        () => settle(...args),
        (error: unknown) => next(asError(error)),
      );
    else settle(...args);
  }

  const middleware = namedMiddleware(name, (req, res, next) => {
    if (isMountedInOtherRealm(req)) {
      settle(undefined, undefined, req, res, next);
      return;
    }
    const { header } = verdictsOf(req);
    const services = servicesFor(req, scheme);
    const credential = scheme.find(req);
    const isOutranked =
      credential?.isCookie &&
      (header !== undefined || isAskingAgain(req) || isExpectedCrossOriginPost(req));
    if (optional && (header?.identity ?? (credential?.isCookie && sessionOf(req)?.signedIn)))
      next();
    else if (isOutranked) settle(undefined, undefined, req, res, next);
    else if (!credential) settleWithSession(undefined, undefined, req, res, next);
    else if (credential.isAmbient && isForged(req)) next(crossOriginRefusal(req));
    else {
      if (credential.isAmbient) refuseLaterWrite(req, res, isForged);
      const verdict = verdictOf(() => scheme.check(credential, req, services));
      if (!isThenable(verdict)) settleWithSession(verdict, credential, req, res, next);
      else
        verdict.then(
          (settled) => settleWithSession(settled, credential, req, res, next),
          (error: unknown) => next(asError(error)),
        );
    }
  });
  const description = { scheme: { name, places: scheme.places, isOptional: Boolean(optional) } };
  return withPart(describedAs(middleware, description), { issuer });
}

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
