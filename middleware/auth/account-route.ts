import type { Request, RequestHandler, Response } from 'express';
import type { AccountRecord } from '../../lib/accounts/directory';
import type { Account } from '../../lib/accounts/options';
import type { AccountServices } from '../../lib/accounts/services';
import { refuseAnonymous } from '../guards/guard';
import { returnUrlOf } from '../request/site';
import { parseBody } from '../validation/parse-body';
import type { AuthKit } from './feature';
import { isFormNavigation } from './forms';
import type { OwnCaller } from './own-caller';

const stamps = new WeakMap<object, string>();

/** The account as a login passes it along, with the credentials that it was proved under noted aside. */
export function provedUser(record: AccountRecord | undefined): Account | undefined {
  if (!record || record.account.disabled) return undefined;
  stamps.set(record.account, record.row.stamp);
  return record.account;
}

export const stampOf = (user: object): string => stamps.get(user) ?? '';

export function answerDone(req: Request, res: Response, status = 204): void {
  if (isFormNavigation(req)) res.redirect(303, returnUrlOf(req) ?? '/');
  else res.status(status).end();
}

export type AccountHandle = (
  req: Request,
  res: Response,
  record: AccountRecord,
  caller: OwnCaller,
) => Promise<void>;

/** A route about the caller's own account. `findCaller` says how they must have signed in. */
export function accountRoute(
  auth: AuthKit,
  services: AccountServices,
  findCaller: (req: Request, res: Response, auth: AuthKit) => Promise<OwnCaller>,
  handle: AccountHandle,
): RequestHandler[] {
  return [
    parseBody(),
    auth.route(async (req, res) => {
      auth.checkHttps(req);
      const caller = await findCaller(req, res, auth);
      const record = await services.active(caller.identity.id);
      if (!record) throw refuseAnonymous(req, res);
      await handle(req, res, record, caller);
    }),
  ];
}
