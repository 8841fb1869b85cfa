import type { Request, Response } from 'express';
import { callerKindOf } from '../../lib/http/caller';
import { pathOf, withQuery } from '../../lib/http/local-url';
import { explainRefusal } from '../request/explain';
import { referringPage } from '../request/site';
import { stateOf } from '../request/state';
import { LOGIN_ERRORS, type LoginError } from '../signal/login-form';

const MAX_USER_AGENT_LENGTH = 200;

export function isFormNavigation(req: Request): boolean {
  return callerKindOf(req.headers) === 'navigation';
}

export function backToLoginPage(
  req: Request,
  res: Response,
  query: { returnUrl: string | undefined; error?: LoginError; step?: 'code' },
  reason: string | undefined = query.error && LOGIN_ERRORS[query.error],
): void {
  if (reason !== undefined) explainRefusal(req, res, reason);
  const from =
    req.method === 'POST' && !req.path.startsWith('/providers/') ? referringPage(req) : undefined;
  const page = stateOf(req).loginSignal?.loginPath ?? pathOf(from ?? '/login');
  // Otherwise a page that sends signed-in users on would not show the message.
  res.redirect(303, withQuery(page, { ...query, prompt: req.user ? 'login' : undefined }));
}

/** What a list of devices shows. */
export function deviceOf(req: Request): { ip: string | undefined; userAgent: string | undefined } {
  return { ip: req.ip, userAgent: req.headers['user-agent']?.slice(0, MAX_USER_AGENT_LENGTH) };
}
