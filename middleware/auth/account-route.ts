import type { Request, Response } from 'express';
import type { AccountRecord } from '../../lib/accounts/records';
import type { AccountServices } from '../../lib/accounts/services';
import { refuseAnonymous } from '../guards/guard';
import type { RouteDescription } from '../request/parts';
import type { AuthFeature, AuthKit, OwnCaller, RouteSpec } from './feature';
import type { ProvedUser } from './proof';

/** A feature that needs accounts. */
export type AccountFeature = (kit: AuthKit, services: AccountServices) => AuthFeature | undefined;

type AccountHandle = (
  req: Request,
  res: Response,
  record: AccountRecord,
  caller: OwnCaller,
) => Promise<void>;

/** A route about the caller's own account, which the handler is given. */
export function accountRoute(
  services: AccountServices,
  {
    handle,
    fields = [],
    ...route
  }: Omit<RouteDescription, 'needs'> & { needs: 'login' | 'recent-login'; handle: AccountHandle },
): RouteSpec {
  return {
    ...route,
    fields: [...fields, 'returnUrl'],
    isSecret: true,
    async handle(req: Request, res: Response, caller: OwnCaller) {
      const record = await services.active(caller.identity.id);
      if (!record) throw refuseAnonymous(req, res);
      await handle(req, res, record, caller);
    },
  };
}

/** The account as a login passes it along. A disabled one proves nothing. */
export function provedUser(record: AccountRecord | undefined): ProvedUser | undefined {
  if (!record || record.account.disabled) return undefined;
  const { stamp, second_factor: secondFactor } = record.row;
  return { user: record.account, credentials: { stamp, secondFactor } };
}
