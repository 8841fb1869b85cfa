import type { Request, Response } from 'express';
import type { AccountRecord } from '../../lib/accounts/records';
import type { AccountServices } from '../../lib/accounts/services';
import { listOf } from '../../lib/options/check';
import type { Content } from '../../lib/pages/html';
import type { Awaitable } from '../../lib/values';
import type { View } from '../pages/view';
import { refuseAnonymous } from '../guards/guard';
import type { RouteDescription } from '../request/descriptions';
import type {
  AccountSection,
  AuthFeature,
  AuthKit,
  OwnCaller,
  RouteForm,
  RouteSpec,
} from './feature';
import type { ProvedUser } from './proof';

/** A feature that needs accounts. */
export interface AccountFeature {
  (kit: AuthKit, services: AccountServices): AuthFeature | undefined;
  checkOptions?: (options: AccountServices['options']) => unknown;
}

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
  }: Omit<RouteDescription, 'needs'> & {
    needs: 'login' | 'recent-login';
    form?: RouteForm;
    handle: AccountHandle;
  },
): RouteSpec {
  return {
    ...route,
    fields: route.method === 'get' ? undefined : [...fields, 'returnUrl'],
    isSecret: true,
    async handle(req: Request, res: Response, caller: OwnCaller) {
      const record = await services.active(caller.identity.id);
      if (!record) throw refuseAnonymous(req, res);
      await handle(req, res, record, caller);
    },
  };
}

/** A card of the account page, which is given the account as it is now. */
export function accountSection(
  services: AccountServices,
  {
    draw,
    ...section
  }: Omit<AccountSection, 'draw'> & {
    draw: (view: View, record: AccountRecord) => Awaitable<Content>;
  },
): AccountSection {
  return {
    ...section,
    draw: async (view, { identity }) => draw(view, await services.existing(identity.id)),
  };
}

export const providerNamesOf = ({ options }: AuthKit): string[] =>
  listOf(options.providers).map(({ name }) => name);

/** The account as a login passes it along. A disabled one proves nothing. */
export function provedUser(record: AccountRecord | undefined): ProvedUser | undefined {
  if (!record || record.account.disabled) return undefined;
  const { stamp, second_factor: secondFactor } = record.row;
  return { user: record.account, credentials: { stamp, secondFactor } };
}
