import type { Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { reasonOf } from '../../lib/errors/reasons';
import { callerKindOf } from '../../lib/http/caller';
import { keepLoginReason } from '../signal/login-form';
import { backToLoginPage } from './forms';

/**
 * Answers a login that the app has refused with an `AuthenticationException`, so that its message
 * reaches the person: on the login page for a form, and otherwise in the error. Throws all else.
 */
export function showAppRefusal(
  req: Request,
  res: Response,
  error: unknown,
  { isForm, returnUrl }: { isForm: boolean; returnUrl: string | undefined },
): void {
  if (!(error instanceof AuthenticationException)) throw error;
  if (!isForm && !postsFormForPage(req)) {
    // Tells the overlay to show the message, and not its own text for a wrong password.
    res.set('X-Login-Reason', '1');
    throw error;
  }
  keepLoginReason(res, error.message);
  backToLoginPage(req, res, { returnUrl, error: 'refused' }, reasonOf(error));
}

/** Node's fetch cannot say that it navigates, so a test or a proxy that plays a form says it this way. */
function postsFormForPage(req: Request): boolean {
  return (
    callerKindOf(req.headers) === 'other' &&
    Boolean(req.is('urlencoded')) &&
    req.accepts('json', 'html') === 'html'
  );
}
