import type { Request } from 'express';
import type { Strategy } from 'passport';
import type { User } from '../../lib/identity';
import type { Logger } from '../../lib/logging';
import type { OneOrMany, OptionKinds } from '../../lib/options/check';
import type { LoginFieldNames } from '../../lib/password/login-fields';
import type { OutsideIdentity, ProviderNaming } from '../../lib/providers/provider';
import type { Store } from '../../lib/stores/store';
import type { ThrottleOptions } from '../../lib/throttle/login-throttle';
import type { TokenIssuer } from '../../lib/tokens/issuer-options';
import type { Awaitable, Nothing } from '../../lib/values';
import type { Verify } from '../schemes/verify';
import { WIRING_OPTIONS, type WiringOptions } from '../schemes/wiring';
import type { Feature } from './contract';

export interface PassportProviderOptions extends ProviderNaming {
  /** Its verify callback should pass the profile on: `done(null, profile)`. */
  strategy: Strategy;
  /** What you would give to `passport.authenticate`, such as `{ scope }`. */
  options?: object;
  /** Added to them when the provider should ask again, such as `{ prompt: 'login' }`. */
  forceLoginOptions?: object;
}

/** What `oidc` or `saml` returns, or a Passport strategy with its name. */
export type LoginProvider =
  PassportProviderOptions | (Required<ProviderNaming> & { readonly stateParameter: string });

/** `store`, `trustedOrigins` and `requireHttps` default to those of `sessionAuth`. */
export interface AuthRoutesOptions<AppUser extends object = User>
  extends WiringOptions, LoginFieldNames {
  verify?: Verify<AppUser>;
  /** From `openAccounts`, in place of `verify`. It adds the routes for registration and the rest. */
  accounts?: {
    readonly store: Store;
    readonly loadUser: (id: string) => Promise<AppUser | undefined>;
  };
  /** `oidc(...)`, `saml(...)`, or `{ name, strategy }` for any Passport strategy. */
  providers?: OneOrMany<LoginProvider>;
  /** From `defineFeature`, such as `emailLogin()`. */
  features?: readonly Feature[];
  /** A login that the app's own routes run, from `url` on. The overlay opens it in a popup. */
  ownLogin?: OneOrMany<{ label: string; url: string }>;
  /** The app's user for an outside identity; nothing refuses the login. Not needed with `accounts`. */
  mapUser?: (identity: OutsideIdentity, req: Request) => Awaitable<AppUser | Nothing>;
  /** A login then gives tokens too, and `/refresh`, `/token` and `/jwks.json` are served. */
  tokens?: TokenIssuer<object>;
  /** Where a phone app's login through a provider may end, such as `'acme://signed-in'`. It needs `tokens`. */
  appLinks?: OneOrMany<string>;
  /** Serves `/Authenticate` and `/GetAccessToken`, for `@servicestack/client`, in place of our routes. */
  serviceStack?: boolean;
  /** Runs in the new session before it is saved. If it throws, nobody is signed in. */
  onAuthenticated?: (user: AppUser, req: Request) => unknown;
  throttle?: ThrottleOptions;
  /** Where failed logins are counted. */
  store?: Store;
  requireHttps?: boolean;
  /** Receives why a provider's answer was refused. Default: the console. */
  log?: Logger;
}

export const AUTH_ROUTES_OPTIONS: OptionKinds<AuthRoutesOptions> = {
  verify: 'function',
  usernameField: 'string',
  passwordField: 'string',
  accounts: 'parsed',
  providers: 'parsed',
  ownLogin: 'parsed',
  features: 'parsed',
  mapUser: 'function',
  tokens: 'parsed',
  appLinks: 'parsed',
  serviceStack: 'boolean',
  onAuthenticated: 'function',
  throttle: 'parsed',
  store: 'parsed',
  ...WIRING_OPTIONS,
  requireHttps: 'boolean',
  log: 'parsed',
};
