import type { Request } from 'express';
import { queryOf } from '../../lib/http/local-url';
import { setCaller } from '../request/caller';
import { requestSlot } from '../request/state';
import type { LoginSignal } from './login-signal';

const signal = requestSlot<LoginSignal>();
const asksAgain = requestSlot<true>();

/** That of the last `loginRedirect` which the request has passed. */
export function signalOf(req: Request): LoginSignal | undefined {
  return signal.get(req);
}

/** True on a login page that must ask again although someone is signed in. */
export function isAskingAgain(req: Request): boolean {
  return asksAgain.get(req) === true;
}

export function useSignal(req: Request, loginSignal: LoginSignal): void {
  signal.set(req, loginSignal);
  const { originalUrl: url } = req;
  if (!url.includes('prompt=') || !loginSignal.isLoginPage(url)) return;
  if (queryOf(url).get('prompt') !== 'login') return;
  // A login page that sends signed-in users on would bounce them back to the guard.
  asksAgain.set(req, true);
  if (req.user) setCaller(req, undefined);
}
