import type { IncomingMessage } from 'node:http';
import type { Request, Response } from 'express';
import { queryOf, withQuery } from '../../lib/http/local-url';
import { OwnCookie } from '../request/own-cookie';
import { returnUrlIn, returnUrlOf } from '../request/site';
import { rememberedReturnUrl } from './return-cookie';

export const LOGIN_ERRORS = {
  invalid_credentials: 'Invalid username or password',
  missing_credentials: 'Enter your username and password',
  too_many_attempts: 'Too many failed attempts. Try again later.',
  refused: 'You cannot log in with this account',
  email_not_verified:
    'Verify your email address first. Open the link in our mail. If none arrives, try again for a new one.',
  email_missing: 'Your account has no email address. Add one on the login page.',
  invalid_code: 'That code is wrong or has been used',
  code_not_sent: 'No code could be sent. Use a recovery code, or try again later.',
  login_expired: 'That took too long. Log in again.',
  provider_refused: 'The provider did not sign you in',
  provider_unavailable: 'The provider cannot be reached. Try again later.',
  provider_failed: "The provider's answer could not be accepted",
  no_account: 'That identity has no account here',
  account_exists:
    'An account with that email address exists. Log in to it, then link the provider.',
  already_linked: 'That identity is linked to another account',
};

export type LoginError = keyof typeof LOGIN_ERRORS;

export function loginErrorIn({ originalUrl }: Request): LoginError | undefined {
  const code = queryOf(originalUrl).get('error') ?? '';
  return Object.hasOwn(LOGIN_ERRORS, code) ? (code as LoginError) : undefined;
}

export interface LoginForm {
  /** Where to go after login; a path on this site, or a URL on one of `trustedOrigins`. Send it back in a hidden field. */
  readonly returnUrl: string;
  /** Why the last attempt failed: a fixed sentence, or the app's own reason. It never holds markup. */
  readonly error: string | undefined;
  /** The message of the `AuthenticationException` that the app threw, as it was. Escape it. */
  readonly reason: string | undefined;
  /** The password was right: ask for `code`, and post it to `/second-factor`. */
  readonly needsCode: boolean;
  /** Append it to a provider's URL, to keep `returnUrl` and a forced login. */
  readonly providerQuery: string;
}

/** In a cookie and not in the URL, so that a link cannot put words on the login page. */
const REASON_COOKIE = new OwnCookie('gatehouse.reason');
const REASON_LIFETIME = 120_000;
const MAX_REASON_LENGTH = 300;

export function keepLoginReason(res: Response, reason: string): void {
  // Through a Buffer, because half a surrogate pair cannot be encoded for a cookie.
  const text = Buffer.from(reason.slice(0, MAX_REASON_LENGTH)).toString();
  REASON_COOKIE.set(res, text, REASON_LIFETIME);
}

/** Pages put `error` into their HTML as it is, and a reason may quote what the user typed. */
function withoutMarkup(text: string): string {
  return text.replaceAll('<', '‹').replaceAll('>', '›').replaceAll('"', '”');
}

/**
 * What a login page needs from its own URL, with nothing taken on trust. In your own POST route,
 * `returnUrl` also comes from the form's field or its page. In your own OAuth callback, it is
 * the one that the login page was last opened with.
 *
 * @example
 * app.get('/login', (req, res) => res.render('login', loginForm(req)));
 */
export function loginForm(req: IncomingMessage): LoginForm {
  const query = queryOf((req as Request).originalUrl);
  const code = loginErrorIn(req as Request);
  const returnUrl =
    returnUrlIn(req as Request, query.get('returnUrl')) ??
    (req.method === 'POST' ? returnUrlOf(req as Request) : undefined) ??
    rememberedReturnUrl(req as Request) ??
    '/';
  const prompt = query.get('prompt') === 'login' ? 'login' : undefined;
  const reason = code === 'refused' ? REASON_COOKIE.read(req as Request) : undefined;
  const fixed = code && LOGIN_ERRORS[code];
  return {
    returnUrl,
    needsCode: query.get('step') === 'code',
    providerQuery: withQuery('/', { returnUrl, prompt }).slice(1),
    error: reason === undefined ? fixed : withoutMarkup(reason),
    reason,
  };
}
