import { systemClock, type Clock } from '../../lib/clock';
import { setupError } from '../../lib/options/check';
import { onceForEach, type Services } from '../../lib/services';
import type { SessionRepository } from '../../lib/session/repository';
import { boundedStore } from '../../lib/stores/checked-store';
import { memoryStore } from '../../lib/stores/memory';
import type { Store } from '../../lib/stores/store';
import { loadsRows } from '../../lib/stores/row-loader';
import { loginThrottles, type LoginThrottle } from '../../lib/throttle/login-throttle';
import type { Issuer } from '../../lib/tokens/issuer';
import type { RealmSettings } from '../request/realm';
import type { AuthRoutesOptions } from './options';

/** What the auth routes work with. */
export interface AuthServices extends Services {
  readonly store: Store;
  readonly clock: Clock;
  readonly throttle: LoginThrottle;
  readonly repository: SessionRepository | undefined;
  readonly requireHttps: boolean | undefined;
  readonly maxSessionsPerUser: number | undefined;
}

/** Each service is the routes' own option, else the realm's, else the accounts', else the issuer's. */
export function authServices(
  owner: string,
  options: AuthRoutesOptions<object>,
  {
    accounts,
    tokens,
  }: {
    accounts:
      (Services & { join(throttle: LoginThrottle, realm: Services['realm']): void }) | undefined;
    tokens: Issuer | undefined;
  },
): (realm: RealmSettings | undefined) => AuthServices {
  const ownStore = options.store && boundedStore(owner, options.store);
  const throttleFor = loginThrottles(owner, { throttle: options.throttle });
  tokens?.services.joinRoutes(accounts ?? { store: ownStore });

  return onceForEach((realm: RealmSettings | undefined) => {
    const offered = realm?.services;
    const clock = offered?.clock ?? tokens?.clock ?? systemClock;
    const store =
      ownStore ??
      offered?.store ??
      accounts?.store ??
      tokens?.services.familiesOrMemory().store ??
      memoryStore({ clock });
    const services = {
      ...offered,
      store,
      clock,
      loadUser: offered?.loadUser ?? accounts?.loadUser,
    };
    const throttle = throttleFor(services);
    accounts?.join(throttle, offered?.realm);
    return {
      ...services,
      throttle,
      repository: realm?.repository,
      requireHttps: options.requireHttps ?? realm?.requireHttps,
      maxSessionsPerUser: realm?.maxSessionsPerUser,
    };
  });
}

/** Otherwise a changed password or a disabled account would leave someone signed in. */
export function checkAccountsReach(
  owner: string,
  { store, loadUser }: Services,
  sessions: Services | undefined,
  tokens: Issuer | undefined,
): void {
  if (loadsRows(loadUser) && sessions && !loadsRows(sessions.loadUser))
    throw setupError(
      owner,
      'with "users", write sessionAuth({ secret, store: accounts.store, loadUser: accounts.loadUser }). To turn a user away, return nothing from findById.',
    );
  const reachesSessions = !sessions || (sessions.store === store && sessions.loadUser);
  if (reachesSessions && (!tokens || tokens.services.families?.store === store)) return;
  throw setupError(
    owner,
    'with "accounts", write sessionAuth({ secret, store: accounts.store, loadUser: accounts.loadUser }), and give tokenIssuer no other store. To use Redis, pass it to openAccounts.',
  );
}
