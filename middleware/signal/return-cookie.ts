// An app's own OAuth strategy leaves the site, and its callback's URL holds no `returnUrl`.
import type { Request, Response } from 'express';
import { queryOf } from '../../lib/http/local-url';
import { OwnCookie } from '../request/own-cookie';
import { returnUrlIn } from '../request/site';

const NAME = 'gatehouse.return';
const COOKIE = new OwnCookie(NAME);
const LIFETIME = 15 * 60_000;

export function rememberReturnUrl(req: Request, res: Response): void {
  const returnUrl = returnUrlIn(req, queryOf(req.originalUrl).get('returnUrl'));
  if (returnUrl !== undefined) COOKIE.set(res, returnUrl, LIFETIME);
}

/** Checked again, because a cookie is the client's to write. */
export function rememberedReturnUrl(req: Request): string | undefined {
  // Tests pass `loginForm` an object that has only a URL.
  const { headers } = req as Partial<Request>;
  return headers?.cookie?.includes(NAME) ? returnUrlIn(req, COOKIE.read(req)) : undefined;
}

/** So that a later login does not end there too. */
export function forgetOnArrival(req: Request, res: Response): void {
  if (rememberedReturnUrl(req)?.split('#')[0] === req.originalUrl) COOKIE.clear(res);
}
