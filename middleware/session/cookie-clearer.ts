import type { Request, Response } from 'express';
import { clearingCookie, cookieNameOf } from '../../lib/session/cookie';
import { appendCookie } from '../request/response';
import { sessionOf } from './context';
import { attributesOf } from './cookie-header';

/** Call it while the session exists; the function it returns clears the cookie once it has ended. */
export function cookieClearer(req: Request, res: Response): () => void {
  const name = sessionOf(req)?.cookie?.name ?? cookieNameOf(req.sessionID, req.headers.cookie);
  const attributes = attributesOf(req, req.session.cookie, sessionOf(req)?.cookie);
  return () => {
    if (name !== undefined) appendCookie(res, clearingCookie(name, attributes));
  };
}
