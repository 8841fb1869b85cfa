import { isText, setupError } from '../options/check';

/** Who a provider says the user is. Key your own records by `provider` and `subject`, never by email. */
export interface OutsideIdentity {
  readonly provider: string;
  readonly subject: string;
  readonly email: string | undefined;
  /** Whether the provider says that it has checked the address. */
  readonly emailVerified: boolean;
  readonly userName: string | undefined;
  readonly displayName: string | undefined;
  /** OpenID's claims, SAML's attributes, or what the Passport strategy gave to `done`. */
  readonly profile: Readonly<Record<string, unknown>>;
  /** Only with the `withTokens` option of `oidc`. */
  readonly tokens?: ProviderTokens;
}

/** For calls to the provider's API. They are not stored, so keep them yourself. */
export interface ProviderTokens {
  readonly accessToken: string;
  readonly refreshToken: string | undefined;
  /** When the access token ends, if the provider says so. */
  readonly expiresAt: Date | undefined;
}

/** What a session keeps of its outside login. */
export interface OutsideLogin {
  readonly provider: string;
  /** As the provider will name the user in a logout request. */
  readonly subject: string;
  readonly sessionIndex?: string;
  /** In seconds since 1970. */
  readonly authTime?: number;
  /** Where the login led, for a browser that repeats the provider's answer. */
  readonly returnUrl?: string;
  /** What the provider wants back at logout. */
  readonly details?: Readonly<Record<string, string | undefined>>;
}

export interface Attempt {
  /** What the provider echoes in its answer, if its protocol has such a thing. */
  readonly state: string | undefined;
  readonly secrets: Readonly<Record<string, string>>;
}

export interface Arrival {
  readonly identity: OutsideIdentity;
  readonly login: OutsideLogin;
  /** The provider cannot be made to ask again, so its answer is the best proof there is. */
  readonly countsAsFresh?: boolean;
  /** Runs once it is known whose identity this is. */
  readonly onUser?: (user: object) => unknown;
}

export interface LogoutMessage {
  readonly params: URLSearchParams;
  /** As it was sent, for a message in the URL. */
  readonly rawQuery: string | undefined;
}

export interface LogoutDemand {
  /** Absent for the provider's answer to our own request. */
  readonly ends?: {
    /** Absent for a message that is not signed. */
    readonly messageId?: string;
    readonly subject?: string;
    readonly sessionIndex?: string;
  };
  readonly redirect?: string;
  /** In the answer to our own request: where it says that the user was going. Anyone may have written it. */
  readonly returnUrl?: string;
}

export class ProviderError extends Error {
  constructor(
    readonly reason: 'provider_refused' | 'provider_unavailable',
    cause?: unknown,
  ) {
    super(reason, { cause });
  }
}

export interface ProviderNaming {
  /** Names the provider in its routes and in stored identities, so never change it. */
  name: string;
  /** Shown on its button. Default: the name. */
  label?: string;
}

/** How far a provider's clock may be off, in milliseconds. */
export const CLOCK_TOLERANCE = 30_000;

export const textOf = (value: unknown): string | undefined => (isText(value) ? value : undefined);

const LONGEST_QUOTE = 500;

/** A provider's own words for the log, on one line. Anyone can send them, so they are cut short. */
export const quoted = (...words: unknown[]): string =>
  words
    .filter(isText)
    .join(': ')
    .replace(/[\p{Cc}\u2028\u2029]+/gu, ' ')
    .slice(0, LONGEST_QUOTE);

/** One outside protocol. Its routes, cookies and sessions are the same for all. */
export abstract class Provider<Request = unknown> {
  readonly name: string;
  readonly label: string;
  /** The parameter in which an answer carries the attempt's state. */
  readonly stateParameter: string = 'state';
  /** An option of its own that only `mapUser` can use, and what to write instead. */
  needsMapUser?: string;

  protected constructor(owner: string, { name, label = name }: ProviderNaming) {
    if (!/^[a-z0-9-]{1,40}$/.test(name))
      throw setupError(owner, '"name" may have only lower-case letters, digits and "-".');
    this.name = name;
    this.label = label;
  }

  abstract start(isForced: boolean, request: Request): Promise<Attempt & { readonly url: string }>;

  abstract finish(params: URLSearchParams, attempt: Attempt, request: Request): Promise<Arrival>;

  /** Where to send the browser to end the provider's session, or what is missing for that. Never fails. */
  abstract logout(
    login: OutsideLogin,
    returnUrl: string,
  ): Promise<{ url?: string; missing?: readonly string[] }>;

  /** Whether an answer is to no request of ours, as after a click on the app's tile at the provider. */
  isUnsolicited?(params: URLSearchParams): boolean;

  receiveLogout?(message: LogoutMessage): Promise<LogoutDemand>;

  metadata?(): string;

  protected checkCallbackPath(owner: string, { pathname, search }: URL): void {
    const ending = `/providers/${this.name}/callback`;
    if (pathname.endsWith(ending) && search === '') return;
    throw setupError(
      owner,
      `"callbackUrl" must be the public URL of authRoutes followed by ${ending}.`,
    );
  }
}
