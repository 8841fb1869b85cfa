import type { Request } from 'express';
import type { RealmInStore } from '../../../lib/realm';
import type { SessionCookie, SessionCookies } from '../../../lib/session/cookie';
import type { Lifetimes } from '../../../lib/session/lifetimes';
import type { SessionMeta, TokenUser } from '../../../lib/session/record';
import type { SessionRepository } from '../../../lib/session/repository';
import type { Issuer } from '../../../lib/tokens/issuer';
import type { RealmSettings } from '../../request/realm';
import { requestSlot } from '../../request/state';

/** A user as the session holds it, under `passport.user`. */
export interface StoredUser {
  readonly stored: unknown;
  readonly isAppForm?: boolean;
}

export interface RestoredUser {
  readonly user: object;
  readonly described: object;
}

/** The way from a user to a session, and back. */
export interface SessionUsers {
  /** The realm has its own `loadUser` or `deserializeUser`. */
  readonly hasOwnLoader: boolean;
  /** A login or logout keeps the session's data, as before Passport 0.6. */
  readonly keepsSessionData: boolean;
  store(req: Request, user: object): Promise<StoredUser & { id: string; described: object }>;
  /** Gives the user; the reason why there is none any more; or nothing, if the app may yet restore one. */
  restore(req: Request, form: StoredUser): Promise<RestoredUser | string | undefined>;
  restoredAs(user: object, form: StoredUser): RestoredUser;
}

/** What one `sessionAuth` resolved from its options. */
export interface SessionSettings extends RealmSettings {
  readonly cookies: SessionCookies;
  /** The cookie's name, if the app chose one. */
  readonly cookieName: string | undefined;
  readonly lifetimes: Lifetimes;
  readonly users: SessionUsers;
  /** The realm in the store that its sessions are kept in. */
  readonly own: RealmInStore;
  readonly rolling: boolean;
  readonly saveUninitialized: boolean;
  readonly keepOnLogin: readonly string[];
  /** The token issuers that have joined this realm. */
  readonly issuers: ReadonlySet<Issuer>;
}

/** What keeps one request's `req.session`: our stores, or express-session. The optional members need ours. */
export interface SessionBackend {
  readonly settings: SessionSettings;
  /** Absent where the app's own express-session middleware sets the cookie. */
  readonly cookie: SessionCookie | undefined;
  readonly repository?: SessionRepository;
  /** `req.login` has made this session, in this request. */
  isNewLogin?: boolean;
  /** The lifetimes that apply to the session. */
  limitsOf(meta: SessionMeta): SessionMeta;
  /** Puts off the idle timeout, unless the route turns out to be passive. */
  noteActivity(): void;
  /** With tokens in cookies: whose data the session holds, once it holds any. */
  keepFor(user: TokenUser | undefined): void;
  /** Takes over a session that plain express-session wrote. Says `false` if its user was logged out everywhere. */
  startLifetimes(meta: SessionMeta): Promise<boolean>;
  /** The request passes into another realm, and what it wrote is still saved. Call the result once the new session is open. */
  setAside(): (() => void) | undefined;
  /** Ends the session, and puts an empty one in its place before it returns. */
  restart?(): Promise<void>;
  updateKey?(key: string, change: (current: unknown) => unknown): Promise<unknown>;
}

const current = requestSlot<SessionBackend>({ endsWithRealm: true });

export const sessionOf = (req: Request): SessionBackend | undefined => current.get(req);

export const attachSession = (req: Request, backend: SessionBackend): void =>
  current.set(req, backend);

/** The app may destroy or unset `req.session`, and its types do not say so. */
export const hasSession = (req: Request): boolean => Boolean((req as Partial<Request>).session);

/** Whether the request's session is in the store at this moment. One that express-session saves is taken to be. */
export async function isSessionLive(req: Request): Promise<boolean> {
  const repository = sessionOf(req)?.repository;
  return !repository || (await repository.read(req.sessionID)) !== undefined;
}
