import type { Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { envelope, publicError } from '../../lib/errors/formats';
import { callerKindOf } from '../../lib/http/caller';
import {
  checkOptions,
  setupError,
  type OneOrMany,
  type OptionKinds,
} from '../../lib/options/check';
import { comparablePath, pathMatcher, sitePath } from '../../lib/options/paths';
import { isRecord } from '../../lib/values';
import { described } from '../request/descriptions';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { isWholeResponse } from '../request/response';
import { isThisSite } from '../request/host';
import { useSignal } from './current-signal';
import { restoreLastEventId } from './last-event-id';
import { LoginSignal } from './login-signal';
import { forgetOnArrival, rememberReturnUrl } from './return-cookie';

export interface LoginRedirectOptions {
  /** The login page, from the root of the site, also under a mount path. Default `'/login'`. */
  loginPath?: string;
  /** The status of the signal to scripts. Default 999. */
  status?: 999 | 401;
  /** Paths, with all below them, that are never signalled or redirected. */
  except?: OneOrMany<string>;
}

const LOGIN_REDIRECT_OPTIONS: OptionKinds<LoginRedirectOptions> = {
  loginPath: 'string',
  status: 'parsed',
  except: 'parsed',
};

const OWNER = 'loginRedirect';
const LOGIN_PATH = /\/(log|sign)[-_]?(in|on)(\/|$)/;

/**
 * Sends an anonymous page navigation to the login page, and answers a script with status 999
 * instead, so that the login page never lands inside a fragment. Mount it before the guards.
 *
 * @example
 * app.use(loginRedirect({ loginPath: '/login' }));
 */
export function loginRedirect(options: LoginRedirectOptions = {}): Middleware {
  checkOptions(OWNER, options, LOGIN_REDIRECT_OPTIONS);
  const status: number = options.status ?? 999;
  if (status !== 999 && status !== 401) throw setupError(OWNER, '"status" must be 999 or 401.');
  const signal = new LoginSignal(
    sitePath(OWNER, 'loginPath', options.loginPath ?? '/login'),
    status,
    pathMatcher(OWNER, 'except', options.except),
  );

  const middleware = namedMiddleware(OWNER, (req, res, next) => {
    useSignal(req, signal);
    restoreLastEventId(req);
    if (req.method === 'GET' && isWholeResponse(res)) {
      const { originalUrl: url } = req;
      if (url.includes('returnUrl=') && signal.isLoginPage(url)) rememberReturnUrl(req, res);
      else forgetOnArrival(req, res);
    }
    if ('redirect' in res && callerKindOf(req.headers) === 'script')
      signalRedirects(req, res, signal);
    next();
  });
  return described(middleware, { loginPath: signal.loginPath });
}

/** Catches the app's own guard as it calls `res.redirect('/login')`. */
function signalRedirects(req: Request, res: Response, signal: LoginSignal): void {
  const redirect = res.redirect.bind(res) as (...args: unknown[]) => void;
  res.redirect = (...args: unknown[]) => {
    const target = args.find((argument) => typeof argument === 'string');
    if (target === undefined || !leadsToLogin(req, target, signal) || !looksLikeRefusal(req)) {
      redirect(...args);
      return;
    }
    const error = new AuthenticationException();
    signal.challenge(req, res, {});
    res
      .status(error.status)
      .set(error.headers)
      .json(envelope(publicError(error)));
  };
}

function leadsToLogin(req: Request, target: string, signal: LoginSignal): boolean {
  const here = `http://site.invalid${req.originalUrl}`;
  if (!signal.appliesTo(req) || !URL.canParse(target, here)) return false;
  const url = new URL(target, here);
  return (
    (url.host === 'site.invalid' || isThisSite(req, url.href)) && signal.isLoginPage(url.pathname)
  );
}

/** A signed-in user, a logout and a failed login also get sent to the login page; they are left alone. */
function looksLikeRefusal(req: Request): boolean {
  const { user, session, sessionID, body } = req as Partial<Record<keyof Request, unknown>>;
  // Passport's logout sets the user to null; express-session's destroy leaves only the id.
  const loggedOut = user === null || (sessionID !== undefined && session === undefined);
  const triedToLogIn =
    req.method === 'POST' &&
    (LOGIN_PATH.test(comparablePath(req.originalUrl)) ||
      (isRecord(body) && 'password' in body && ('username' in body || 'email' in body)));
  return !user && !loggedOut && !triedToLogIn;
}
