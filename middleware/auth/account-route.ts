import type { Request, Response } from 'express';
import {
  auditRemoved,
  isLinkTo,
  withoutWayIn,
  type CredentialTest,
} from '../../lib/accounts/credentials';
import { opensByMail } from '../../lib/accounts/mailbox';
import {
  isProvidersAlone,
  isVerified,
  userOf,
  type AccountRecord,
} from '../../lib/accounts/record';
import type { AccountServices } from '../../lib/accounts/services';
import { listOf } from '../../lib/options/check';
import type { Content } from '../../lib/pages/html';
import { onceForEach } from '../../lib/services';
import { loginStampOf, mayHaveEnded } from '../../lib/stores/validity';
import type { Awaitable } from '../../lib/values';
import type { View } from '../pages/view';
import { refuseAnonymous } from '../guards/guard';
import type { RouteDescription } from '../request/descriptions';
import type { RouteForm } from './contract';
import type { AccountSection, AuthFeature, AuthKit, OwnCaller, RouteSpec } from './feature';
import type { ProvedUser } from './proof';

/** A feature that needs accounts. */
export type AccountFeature = (kit: AuthKit, services: AccountServices) => AuthFeature | undefined;

type AccountHandle = (
  req: Request,
  res: Response,
  record: AccountRecord,
  caller: OwnCaller,
) => unknown;

/** The caller's account, unless a change has ended their login since this request began. */
export async function recordOf(
  services: AccountServices,
  { identity, login, stamp }: OwnCaller,
): Promise<AccountRecord | undefined> {
  const record = await services.active(identity.id);
  const hasEnded =
    record &&
    mayHaveEnded(stamp, record) &&
    (await services.sessions.ended.has({ userId: record.id, handle: login, stamp }, record));
  return hasEnded ? undefined : record;
}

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
      const record = await recordOf(services, caller);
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
    draw: (view: View, record: AccountRecord, caller: OwnCaller) => Awaitable<Content>;
  },
): AccountSection {
  return {
    ...section,
    draw: async (view, caller) => draw(view, await services.existing(caller.identity.id), caller),
  };
}

/** The kinds of credential that the features of each `authRoutes` log in with. `MAILBOX` stands for a mailed login. */
export const waysInOf = onceForEach<AuthKit, Set<string | symbol>>(
  () => new Set<string | symbol>(),
);
export const MAILBOX = Symbol('mailbox');

/** Removes one of the user's own ways to log in, unless it is the last that the site offers. */
export async function removeWayIn(
  req: Request,
  kit: AuthKit,
  services: AccountServices,
  record: AccountRecord,
  isGoing: CredentialTest,
): Promise<void> {
  const ways = waysInOf(kit);
  const isKnownProvider = isLinkTo(...listOf(kit.options.providers).map(({ name }) => name));
  const canLogIn = (each: AccountRecord): boolean =>
    (services.offers.passwords && each.passwordHash !== null) ||
    each.links.some(isKnownProvider) ||
    each.credentials.some(({ kind }) => ways.has(kind)) ||
    // An address that nobody has proved may be mistyped.
    (ways.has(MAILBOX) && isVerified(each) && opensByMail(each) && !isProvidersAlone(record));
  const { before, after } = await services.change(record, (each) =>
    withoutWayIn(each, isGoing, canLogIn),
  );
  auditRemoved(before, after, req.ip);
}

/** The account as a login passes it along. A disabled one proves nothing. */
export function provedUser(record: AccountRecord | undefined): ProvedUser | undefined {
  if (!record || record.disabled) return undefined;
  const credentials = { stamp: loginStampOf(record), secondFactor: record.secondFactor };
  return { user: userOf(record), credentials };
}
