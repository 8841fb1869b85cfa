import type { Request, RequestHandler, Response } from 'express';
import type { Context } from '../../lib/accounts/context';
import type { Stored } from '../../lib/accounts/directory';
import type { Account } from '../../lib/accounts/options';
import { refuseAnonymous } from '../guards/guard';
import { returnUrlOf } from '../request/site';
import { parseBody } from '../validation/parse-body';
import type { Auth } from './feature';
import { isFormNavigation } from './forms';
import type { OwnCaller } from './own-caller';

const stamps = new WeakMap<object, string>();

/** The account as a login passes it along, with the credentials that it was proved under noted aside. */
export function provedUser(stored: Stored | undefined): Account | undefined {
  if (!stored || stored.account.disabled) return undefined;
  stamps.set(stored.account, stored.row.stamp);
  return stored.account;
}

export const stampOf = (user: object): string => stamps.get(user) ?? '';

export function answerDone(req: Request, res: Response, status = 204): void {
  if (isFormNavigation(req)) res.redirect(303, returnUrlOf(req) ?? '/');
  else res.status(status).end();
}

export type AccountHandle = (
  req: Request,
  res: Response,
  stored: Stored,
  caller: OwnCaller,
) => Promise<void>;

/** A route about the caller's own account. `findCaller` says how they must have signed in. */
export function accountRoute(
  auth: Auth,
  context: Context,
  findCaller: (req: Request, res: Response, auth: Auth) => Promise<OwnCaller>,
  handle: AccountHandle,
): RequestHandler[] {
  return [
    parseBody(),
    auth.route(async (req, res) => {
      auth.checkHttps(req);
      const caller = await findCaller(req, res, auth);
      const stored = await context.active(caller.identity.id);
      if (!stored) throw refuseAnonymous(req, res);
      await handle(req, res, stored, caller);
    }),
  ];
}
