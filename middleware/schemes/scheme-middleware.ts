import type { NextFunction, Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { HttpError } from '../../lib/errors/http-error';
import { because, reasonOf } from '../../lib/errors/reasons';
import { asError } from '../../lib/errors/recognise';
import { setupError, type OptionKinds } from '../../lib/options/check';
import { ownCopy } from '../../lib/own-rights';
import { isSameRealm } from '../../lib/realm';
import type { Credential, Scheme, Verdict } from '../../lib/schemes/scheme';
import { isThenable, type Awaitable } from '../../lib/values';
import { hideFromPassport } from '../compat/passport';
import { callingOf, hasHeaderCaller, note, noteFailure, setCaller } from '../request/caller';
import { crossOriginRefusal, isExpectedCrossOriginPost } from '../request/csrf';
import { described } from '../request/descriptions';
import { explainAnonymous } from '../request/explain';
import { exposeHeaders } from '../request/expose-headers';
import { refuseLaterWrite } from '../request/method-override';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { isMountedInOtherRealm, realmOf } from '../request/realm';
import { sessionOf } from '../session/backend/contract';
import { noteTokenUser } from '../session/backend/token-user';
import { isAskingAgain, signalOf } from '../signal/current-signal';
import { WIRING_OPTIONS, wiringOf, type WiringOptions } from './wiring';

export interface SchemeOptions extends WiringOptions {
  /**
   * `true` lets every request go on, and the first guard raises a bad credential. `'if-absent'`
   * lets a request without one go on, and refuses a bad one at once.
   */
  optional?: boolean | 'if-absent';
}

export const SCHEME_OPTIONS: OptionKinds<SchemeOptions> = { ...WIRING_OPTIONS, optional: 'parsed' };

/** The Express adapter over a scheme. */
export function schemeMiddleware(
  name: string,
  scheme: Scheme<Request>,
  { optional = false, ...options }: SchemeOptions,
): Middleware {
  if (![true, false, 'if-absent'].includes(optional))
    throw setupError(name, `"optional" must be true or false, or 'if-absent'.`);
  const { given, servicesFor, csrfFor } = wiringOf(name, options, scheme);
  const { issuer } = scheme;
  const nothingSent = `${name} found no credential${scheme.looksIn ? ` in ${scheme.looksIn}` : ''}`;

  function settle(
    verdict: Verdict | undefined,
    credential: Credential | undefined,
    req: Request,
    res: Response,
    next: NextFunction,
  ): void {
    if (req.headers.origin !== undefined) exposeHeaders(req, res, csrfFor(req));
    if (optional && (!verdict || verdict instanceof HttpError))
      explainAnonymous(req, res, verdict ? reasonOf(verdict) : nothingSent);
    const place = credential?.isCookie ? 'cookie' : 'header';
    // Our own token cookies end as a session does. Refusing them would shut the login page too.
    const isEndedLogin = place === 'cookie' && issuer?.usesCookies;
    if (credential && verdict && !(verdict instanceof HttpError)) {
      note(req, { place, failure: undefined, realm: given?.services.realm.mark });
      setCaller(req, { credential, ...verdict, user: ownCopy(verdict.user) });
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
    } else if (verdict instanceof HttpError) noteFailure(req, verdict, place);
    else note(req, { challenges: [...(callingOf(req).challenges ?? []), scheme.challenge] });
    if (callingOf(req).place === 'header' && sessionOf(req)) hideFromPassport(req);
    next();
  }

  /** With tokens in cookies, `req.session` must first be that of the cookies' user. */
  function settleWithSession(...args: Parameters<typeof settle>): void {
    const [verdict, credential, req, , next] = args;
    const isRefused = verdict instanceof HttpError;
    const isAboutCookies = !credential || credential.isCookie;
    const replacing =
      issuer?.usesCookies && isAboutCookies && (!isRefused || verdict.status === 401)
        ? noteTokenUser(req, {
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

  /** Whether the request is in another realm, for whose users this scheme does not speak. */
  function isElsewhere(req: Request): boolean {
    const current = realmOf(req)?.services.realm;
    if (!given || !current) return isMountedInOtherRealm(req);
    return (
      !isSameRealm(current.mark, given.services.realm.mark) &&
      (Boolean(optional) || isMountedInOtherRealm(req))
    );
  }

  const middleware = namedMiddleware(name, (req, res, next) => {
    if (isElsewhere(req)) {
      settle(undefined, undefined, req, res, next);
      return;
    }
    const { place, ofSession } = callingOf(req);
    const services = servicesFor(req);
    const credential = scheme.find(req);
    const isOutranked =
      credential?.isCookie &&
      (place === 'header' || isAskingAgain(req) || isExpectedCrossOriginPost(req));
    if (optional && (hasHeaderCaller(req) || (credential?.isCookie && ofSession))) next();
    else if (isOutranked) settle(undefined, undefined, req, res, next);
    else if (!credential) settleWithSession(undefined, undefined, req, res, next);
    else if (credential.isAmbient && csrfFor(req)(req)) next(crossOriginRefusal(req));
    else {
      if (credential.isAmbient) refuseLaterWrite(req, res, csrfFor(req));
      const verdict = verdictOf(() => scheme.check(credential, req, services));
      if (!isThenable(verdict)) settleWithSession(verdict, credential, req, res, next);
      else
        verdict.then(
          (settled) => settleWithSession(settled, credential, req, res, next),
          (error: unknown) => next(asError(error)),
        );
    }
  });
  return described(middleware, {
    issuer,
    scheme: { name, places: scheme.places, isOptional: Boolean(optional) },
  });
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
