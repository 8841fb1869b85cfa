import type { Request, Response } from 'express';
import {
  CREDENTIAL_KINDS,
  isLinkTo,
  withoutWayIn,
  type CredentialKind,
  type CredentialTest,
} from '../../lib/accounts/credentials';
import { userOf, type AccountRecord } from '../../lib/accounts/record';
import type { AccountServices } from '../../lib/accounts/services';
import { audit } from '../../lib/audit';
import { listOf } from '../../lib/options/check';
import type { Content } from '../../lib/pages/html';
import { loginStampOf, mayHaveEnded } from '../../lib/stores/validity';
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
    draw: (view: View, record: AccountRecord) => Awaitable<Content>;
  },
): AccountSection {
  return {
    ...section,
    draw: async (view, { identity }) => draw(view, await services.existing(identity.id)),
  };
}

/** Whether the site still offers that way to log in. */
function isOffered({ options }: AuthKit, services: AccountServices): CredentialTest {
  const isKnownProvider = isLinkTo(...listOf(options.providers).map(({ name }) => name));
  return (each, kind) =>
    kind === 'passkeys' ? services.options.passkeys !== undefined : isKnownProvider(each, kind);
}

/** Removes one of the user's own ways to log in, unless it is the last that the site offers. */
export async function removeWayIn(
  kit: AuthKit,
  services: AccountServices,
  record: AccountRecord,
  { kind, isGoing, ip }: { kind: CredentialKind; isGoing: CredentialTest; ip: string | undefined },
): Promise<void> {
  await services.change(record, (each) => withoutWayIn(each, isGoing, isOffered(kit, services)));
  audit({
    type: 'credential-changed',
    userId: record.id,
    change: CREDENTIAL_KINDS[kind].removal,
    ip,
  });
}

/** The account as a login passes it along. A disabled one proves nothing. */
export function provedUser(record: AccountRecord | undefined): ProvedUser | undefined {
  if (!record || record.disabled) return undefined;
  const credentials = { stamp: loginStampOf(record), secondFactor: record.secondFactor };
  return { user: userOf(record), credentials };
}
