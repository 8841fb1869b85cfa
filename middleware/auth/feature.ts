import type { Request, RequestHandler, Response, Router } from 'express';
import type { Clock } from '../../lib/clock';
import type { LoadUser, User } from '../../lib/identity';
import type { LoginFieldNames, LoginFields } from '../../lib/password/login-fields';
import type { OutsideIdentity, OutsideLogin } from '../../lib/providers/provider';
import type { Scheme } from '../../lib/schemes/scheme';
import type { Store } from '../../lib/stores/store';
import type { LoginThrottle } from '../../lib/throttle/login-throttle';
import type { Issuer } from '../../lib/tokens/issuer';

/** What one `authRoutes` resolved from its options, for each of its routes. */
export interface AuthKit {
  readonly checkPassword:
    ((credentials: LoginFields, req: Request) => Promise<object | undefined>) | undefined;
  readonly credentialFields: LoginFieldNames;
  readonly onAuthenticated: ((user: never, req: Request) => unknown) | undefined;
  readonly tokens: Issuer | undefined;
  readonly tokenScheme: Scheme<Request> | undefined;
  readonly accounts: AccountsPlugin | undefined;
  /** The store and clock for this request, which may be those of `sessionAuth`. */
  readonly sharedFor: (req: Request) => { readonly store: Store; readonly clock: Clock };
  readonly throttleFor: (req: Request) => LoginThrottle;
  readonly checkHttps: (req: Request) => void;
  /** Makes a route's handler: never cached, and refused from other origins. */
  readonly route: (handle: Handle) => RequestHandler;
  /** The same, for a POST that takes a secret in its body and must never lead to the login page. */
  readonly loginRoute: (handle: Handle) => RequestHandler[];
}

export type Handle = (req: Request, res: Response, auth: AuthKit) => unknown;

/** A user who has proved who they are, and is about to be signed in. */
export interface Login {
  readonly user: object;
  readonly method: string;
  readonly rememberMe?: boolean;
  readonly returnUrl?: string;
  readonly outside?: OutsideLogin;
}

/** How `express-gatehouse/accounts` takes part, so that the root never has to load it. */
export interface AccountsPlugin {
  readonly store: Store;
  readonly loadUser: LoadUser;
  checkPassword(username: string, password: string): Promise<User | undefined>;
  /** Asks for the second factor if the user has one, and says whether it has thus answered. */
  interrupt(req: Request, res: Response, login: Login): Promise<boolean>;
  /** Whether the credentials that this user was loaded with are still in force. */
  isCurrent(user: object): Promise<boolean>;
  userFor(identity: OutsideIdentity): Promise<User | undefined>;
  link(userId: string, identity: OutsideIdentity): Promise<void>;
  mount(router: Router, auth: AuthKit): void;
}

export const accountsPlugins = new WeakMap<object, AccountsPlugin>();
