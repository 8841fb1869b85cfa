import type { Request } from 'express';
import type { OptionKinds } from '../../lib/options/check';
import type { Scheme } from '../../lib/schemes/scheme';
import type { AuthOption, Services } from '../../lib/services';
import { discoverOwners, discoverRealm } from '../compat/discovery';
import { csrfCheck, type CsrfCheck, type CsrfOptions } from '../request/csrf';
import { givenRealm } from '../request/descriptions';
import type { RealmSettings } from '../request/realm';

/** `trustedOrigins` applies to a credential that browsers attach by themselves. Default: the realm's. */
export interface WiringOptions extends AuthOption, Pick<CsrfOptions, 'trustedOrigins'> {}

export const WIRING_OPTIONS: OptionKinds<WiringOptions> = {
  auth: 'parsed',
  trustedOrigins: 'parsed',
};

/** How a part gets to its realm: through `auth`, at setup, or else by discovery at each request. */
export interface Wiring {
  readonly given: RealmSettings | undefined;
  readonly realmFor: (req: Request) => RealmSettings | undefined;
  readonly servicesFor: (req: Request) => Services | undefined;
  readonly csrfFor: (req: Request) => CsrfCheck;
}

export function wiringOf(
  owner: string,
  { auth, trustedOrigins }: WiringOptions,
  { issuer, keys }: Pick<Scheme, 'issuer' | 'keys'>,
): Wiring {
  const given = givenRealm(owner, auth);
  const own = csrfCheck(owner, { trustedOrigins });
  if (issuer) given?.connect(issuer);
  given?.readiness.addStore(keys?.store, 'API key');
  if (keys && !keys.hasLoadUser && !given?.services.loadUser)
    given?.warn(
      `${owner} has no "loadUser", so a key goes on working after its owner is deleted. Give one to "auth".`,
    );

  function realmFor(req: Request): RealmSettings | undefined {
    const realm = given ?? discoverRealm(req);
    if (issuer && !given) realm?.connect(issuer, true);
    return realm;
  }
  return {
    given,
    realmFor,
    servicesFor: (req) =>
      keys && !given ? discoverOwners(keys, realmFor(req)) : realmFor(req)?.services,
    csrfFor: (req) =>
      (trustedOrigins === undefined ? (given ?? discoverRealm(req))?.csrf : undefined) ?? own,
  };
}
