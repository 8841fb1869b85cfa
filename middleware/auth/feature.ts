// The contract of the features that `authRoutes` cannot do without. It extends the public one in contract.ts.

import type { Request, Response } from 'express';
import type { Offers } from '../../lib/accounts/offers';
import type { Clock } from '../../lib/clock';
import type { Caller, LoadUser } from '../../lib/identity';
import type { Words } from '../../lib/pages/texts';
import type { OutsideIdentity, OutsideLogin } from '../../lib/providers/provider';
import type { Realm } from '../../lib/realm';
import type { Accepted, Scheme } from '../../lib/schemes/scheme';
import type { Store } from '../../lib/stores/store';
import type { LoginThrottle } from '../../lib/throttle/login-throttle';
import type { IssuedTokens, Issuer } from '../../lib/tokens/issuer';
import type { Awaitable } from '../../lib/values';
import type { PageSettings } from '../pages/options';
import type { PageSpec } from '../pages/view';
import type { RouteDescription } from '../request/descriptions';
import type { AppLinks } from './app-links';
import type { Feature, FeatureParts, RouteForm, Section } from './contract';
import type { FeatureAccounts } from './contract-accounts';
import type { AuthRoutesOptions } from './options';
import type { Proof, ProvedUser } from './proof';
import type { AuthServices } from './services';

/** Gives nothing if the options leave the feature off. */
export type FeatureFactory = (kit: AuthKit) => AuthFeature | undefined;

export interface AuthFeature extends Omit<FeatureParts, 'routes' | 'pages' | 'accountSections'> {
  /** What it was made from, if it is on the public contract. */
  readonly source?: Feature;
  readonly routes: readonly RouteSpec[];
  readonly pages?: readonly PageSpec[];
  readonly accountSections?: readonly AccountSection[];
  /** Runs at every login, by any method. A feature that holds the login back answers the request. */
  readonly beforeLogin?: (
    req: Request,
    res: Response,
    proof: Proof,
  ) => Promise<'continue' | 'answered'>;
  /** Runs once a login has its session. If it throws, nobody is signed in. */
  readonly onSession?: (req: Request, proof: Proof, userId: string) => Awaitable<void>;
  /** Runs after each logout. `outside` is absent also where the session had already ended. */
  readonly afterLogout?: (
    req: Request,
    outside: OutsideLogin | undefined,
    returnUrl: string,
  ) => Promise<OutsideLogout | undefined>;
}

export type AccountSection = Section<OwnCaller>;

/** Where to send the browser to end the provider's session, or what is missing for that. */
export interface OutsideLogout {
  readonly url?: string;
  readonly missing?: readonly string[];
  /** The label of a provider that is still signed in, where our session had ended before the logout. */
  readonly forgottenLabel?: string;
}

/** Unless it says otherwise, a route is never cached, and is refused from other origins. */
export type RouteSpec = RouteDescription & {
  /** It takes or gives a secret, so `requireHttps` applies. */
  readonly isSecret?: boolean;
  /** Another site posts a form of at most this many bytes to it. The handler must check it. */
  readonly crossOriginFormBytes?: number;
  /** A trailing slash does not match. */
  readonly isStrict?: boolean;
  readonly form?: RouteForm;
  readonly errorTexts?: Feature['errorTexts'];
} & (
    | { readonly needs?: undefined; readonly handle: (req: Request, res: Response) => unknown }
    | { readonly needs: 'login' | 'recent-login'; readonly handle: CallerHandle }
  );

export type CallerHandle = (req: Request, res: Response, caller: OwnCaller) => unknown;

/** The user of our own session or token. */
export interface OwnCaller extends Accepted {
  /** The handle of the login that this request belongs to. */
  readonly login: string;
  /** The stamp that its account had at that login. */
  readonly stamp: string | undefined;
}

/** What one `authRoutes` gives to its features. */
export interface AuthKit {
  readonly options: AuthRoutesOptions<object>;
  readonly features: readonly AuthFeature[];
  readonly accounts: AccountsPlugin | undefined;
  readonly tokens: Issuer | undefined;
  readonly tokenScheme: Scheme<Request> | undefined;
  /** `authPages({ auth })` sets it. */
  pages?: PageSettings;
  /** Where the auth routes are, from where the features' pages are served. */
  authPath?: string;
  /** The features' own, in English. */
  readonly texts: Readonly<Record<string, string>>;
  /** Nothing for an app without our pages. */
  readonly pagesFor: (req: Request) => PageSettings | undefined;
  readonly wordsFor: (req: Request) => Words;
  /** With `auth`, they are known without a request. */
  readonly givenServices: AuthServices | undefined;
  readonly servicesFor: (req: Request) => AuthServices;
  /** Throws for a request whose session is not that of `auth`. */
  readonly checkRealm: (req: Request) => void;
  /** Throws for a request that another origin has forged. */
  readonly checkOrigin: (req: Request) => void;
  /** Lets the trusted origins read our headers, and be returned to. */
  readonly admitOrigins: (req: Request, res: Response) => void;
  readonly appLinks: AppLinks | undefined;
  readonly checkHttps: (req: Request) => void;
  /**
   * The only way to sign a user in. It runs every feature's `beforeLogin`, and answers the request.
   * With `answerWithTokens` the login makes no session, and that function answers.
   */
  readonly completeLogin: (
    req: Request,
    res: Response,
    proof: Proof,
    answerWithTokens?: (signedIn: SignedIn) => void,
  ) => Promise<void>;
}

export interface SignedIn {
  readonly caller: Caller;
  readonly issued: IssuedTokens | undefined;
}

/** How `express-gatehouse/accounts` takes part, so that the root never has to load it. */
export interface AccountsPlugin {
  readonly store: Store;
  readonly loadUser: LoadUser;
  readonly offers: Offers;
  /** For `auth.ready()`. */
  readonly probe: readonly [name: string, read: () => Promise<unknown>];
  readonly features: readonly FeatureFactory[];
  /** Those on the public contract that the accounts' options turn on. */
  readonly builtIn: readonly Feature[];
  readonly clock: Clock;
  /** For the notices that no request has caused. */
  useWords(words: Words): void;
  forFeature(kit: AuthKit, name: string): FeatureAccounts;
  /** For an account that `forFeature` has given. */
  provedBy(account: object): ProvedUser | undefined;
  /** A mail that was over its allowance, or whose failure is in the log already. */
  isReported(error: unknown): boolean;
  /** Gives the account's id, if there is one. */
  unlock(login: string | undefined, id: string | undefined): Promise<string | undefined>;
  byPassword(username: string, password: string): Promise<ProvedUser | undefined>;
  byOutsideIdentity(identity: OutsideIdentity): Promise<ProvedUser | undefined>;
  /** The account as it is now; nothing if it is disabled or gone, or its credentials are being changed. */
  byId(id: string): Promise<ProvedUser | undefined>;
  /** Says `false` if the caller's login has ended meanwhile. */
  link(caller: OwnCaller, identity: OutsideIdentity): Promise<boolean>;
  /** So that a new password clears the throttle's counts, and ends the logins of that realm alone. */
  join(throttle: LoginThrottle, realm: Realm | undefined): void;
}

/** The key under which `openAccounts` keeps the plugin on its result. */
export const ACCOUNTS_PLUGIN = Symbol('accounts');
