import type { Caller } from '../../lib/identity';
import type { Services } from '../../lib/schemes/scheme';
import type { SessionCookie, SessionCookies } from '../../lib/session/cookie';
import type { Lifetimes } from '../../lib/session/lifetimes';
import type { SessionRepository } from '../../lib/session/repository';
import type { CsrfCheck } from '../request/csrf';
import type { SessionUsers } from './session-users';
import type { TrackedSession } from './tracked-session';

/** What one `sessionAuth` resolved from its options, shared with `authRoutes` and the guards. */
export interface SessionSettings {
  readonly cookies: SessionCookies;
  readonly lifetimes: Lifetimes;
  readonly users: SessionUsers;
  readonly rolling: boolean;
  readonly saveUninitialized: boolean;
  readonly csrf: CsrfCheck;
  readonly requireHttps: boolean | undefined;
  readonly keepOnLogin: readonly string[];
  readonly shared: Services;
  /** Absent, like the shared store, where the sessions live in the app's own express-session store. */
  readonly repository: SessionRepository | undefined;
}

/** One request's session. */
export interface SessionContext {
  readonly settings: SessionSettings;
  /** Absent where the app's own express-session middleware sets the cookie. */
  readonly cookie: SessionCookie | undefined;
  /** Absent where express-session's middleware, and not ours, saves the session. */
  readonly tracked: TrackedSession | undefined;
  /** The session's user, also where a credential in a header outranks it. */
  signedIn?: Caller;
  /** Takes back this request's claim to be activity. */
  cancelActivity?: () => void;
}
