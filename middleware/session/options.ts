import type { Request } from 'express';
import type { Store as ExpressStore } from 'express-session';
import type { Identify, LoadUser, User } from '../../lib/identity';
import type { Logger } from '../../lib/logging';
import type { OneOrMany, OptionKinds } from '../../lib/options/check';
import type { Secret } from '../../lib/options/secrets';
import type { CookieOptions } from '../../lib/session/cookie';
import type { LifetimeOptions } from '../../lib/session/lifetimes';
import type { SessionLimits } from '../../lib/session/repository';
import type { Store } from '../../lib/stores/store';
import { isRecord, type Awaitable, type Nothing } from '../../lib/values';
import type { CsrfOptions } from '../request/csrf';

export interface SessionAuthOptions<
  Id = string,
  AppUser extends object = User,
  Serialized = unknown,
>
  extends LifetimeOptions, SessionLimits, CsrfOptions {
  /** Signs the cookie. */
  secret: Secret;
  /** Names this set of users. It is stored with their sessions, tokens and keys, and keeps them apart from others on the store. */
  realm?: string;
  /** Receives warnings, and under `gatehouse()` why a provider's answer was refused. Default: the console. */
  log?: Logger;
  /** Default `memoryStore()`. An express-session store works too, with fewer guarantees. */
  store?: Store | ExpressStore;
  /** Loads the user on each request, so that the session holds only the id. Nothing signs them out. */
  loadUser?: LoadUser<Id, AppUser>;
  /** Like `loadUser`, but given whatever the app's `passport.serializeUser` stored. */
  deserializeUser?: (stored: Serialized, req: Request) => Awaitable<AppUser | Nothing>;
  /** Reads a user whose fields have other names, as in `(user) => ({ id: user.user_id })`. */
  identify?: Identify<AppUser>;
  /** The app's `new Passport()`, whose serializers are to be obeyed. Default: the global instance. */
  passport?: object;
  cookie?: CookieOptions;
  /** Sends a cookie that has a `maxAge` again while its user is active, and not only after a write. */
  rolling?: boolean;
  /** Stores a session, and sets its cookie, although it holds nothing. Default `false`. */
  saveUninitialized?: boolean;
  /** The session keys that survive a login, such as a cart. */
  keepOnLogin?: OneOrMany<string>;
  /** Refuses a login over plain HTTP. Default: in production, except on a loopback host. */
  requireHttps?: boolean;
}

export const SESSION_AUTH_OPTIONS: OptionKinds<SessionAuthOptions> = {
  secret: 'parsed',
  realm: 'string',
  log: 'parsed',
  store: 'parsed',
  loadUser: 'function',
  deserializeUser: 'function',
  identify: 'function',
  passport: 'parsed',
  cookie: 'parsed',
  rolling: 'boolean',
  saveUninitialized: 'boolean',
  idleTimeout: 'parsed',
  absoluteTimeout: 'parsed',
  rememberFor: 'parsed',
  keepOnLogin: 'parsed',
  maxSessionsPerUser: 'count',
  maxSessionBytes: 'count',
  trustedOrigins: 'parsed',
  unsafeCsrfExemptPaths: 'parsed',
  requireHttps: 'boolean',
  clock: 'function',
};

/** What to write in place of express-session's other options. */
export const FROM_EXPRESS_SESSION = {
  resave: 'Leave it out: a session is saved when it changes, and kept alive while it is used.',
  name: 'Write cookie: { name }.',
  key: 'Write cookie: { name }.',
  proxy: `Leave it out, and write app.set('trust proxy', 1).`,
  unset: 'Leave it out, and end a session with req.session.destroy().',
  genid: 'Leave it out: an id is 192 random bits. Keep an id of your own in the session.',
};

export function isExpressStore(store: unknown): store is ExpressStore {
  return isRecord(store) && typeof store.createSession === 'function';
}
