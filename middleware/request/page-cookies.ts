// The two cookies that the page script writes. They hold no secret, and only a browser that has the script gets one back.
import type { Request, Response } from 'express';
import { HELD_FORM, SAME_LOGIN } from '../../lib/client/cookie-names';
import { cookieIn } from '../../lib/http/cookies';
import { appendCookie, discardContent, isWholeResponse, requestPath } from './response';

/** The browser's other pages then ask who is signed in, before their next write. */
export function announceLogin(req: Request): void {
  if (isWholeResponse(req.res) && !req.res.headersSent && cookieIn(req.headers.cookie, SAME_LOGIN))
    appendCookie(req.res, `${SAME_LOGIN}=; Max-Age=0; Path=/`);
}

/** Whether the script has just sent this form, and is waiting to hear of a refusal. */
export const isHeldForm = (req: Request): boolean =>
  req.method === 'POST' && cookieIn(req.headers.cookie, HELD_FORM) === `?${requestPath(req)}`;

/** On a 204 the browser keeps the page, with what was typed. Its script cannot read headers, but it can read a cookie. */
export function holdForm(res: Response, loginUrl: string): string {
  discardContent(res);
  res.removeHeader('WWW-Authenticate');
  res.statusCode = 204;
  appendCookie(
    res,
    `${HELD_FORM}=${encodeURIComponent(loginUrl)}; Max-Age=60; Path=/; SameSite=Lax`,
  );
  return '';
}
