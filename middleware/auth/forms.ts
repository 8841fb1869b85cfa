import type { Request, Response } from 'express';
import { callerKindOf } from '../../lib/http/caller';
import { pathOf, withQuery } from '../../lib/http/local-url';
import { explainRefusal } from '../request/explain';
import { referringPage } from '../request/site';
import { signalOf } from '../signal/current-signal';
import { LOGIN_ERRORS, type LoginError } from '../signal/login-form';
import { deliveryOf, urlFor } from './delivery';
import type { RouteSpec } from './feature';

export function isFormNavigation(req: Request): boolean {
  return callerKindOf(req.headers) === 'navigation';
}

/** A form can only POST. */
export function formPathOf({ form, method, path }: RouteSpec): string | undefined {
  if (!form || method === 'post') return undefined;
  return `${path}/${method === 'delete' ? 'delete' : 'update'}`;
}

export function backToLoginPage(
  req: Request,
  res: Response,
  query: { returnUrl: string | undefined; error?: LoginError; step?: 'code' },
  reason: string | undefined = query.error && LOGIN_ERRORS[query.error],
): void {
  if (reason !== undefined) explainRefusal(req, res, reason);
  const { app } = deliveryOf(req);
  if (app && query.error && !query.step) {
    res.redirect(303, urlFor(app, { error: query.error }));
    return;
  }
  const from =
    req.method === 'POST' && !req.path.startsWith('/providers/') ? referringPage(req) : undefined;
  const page = signalOf(req)?.loginPath ?? pathOf(from ?? '/login');
  // Otherwise a page that sends signed-in users on would not show the message.
  res.redirect(303, withQuery(page, { ...query, prompt: req.user ? 'login' : undefined }));
}
