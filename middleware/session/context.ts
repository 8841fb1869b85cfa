import type { Request } from 'express';
import type { Caller } from '../../lib/identity';
import type { SessionCookie } from '../../lib/session/cookie';
import { requestSlot } from '../request/state';
import type { SessionSettings } from './settings';
import type { TrackedSession } from './tracked-session';

/** One request's session. */
export interface SessionContext {
  readonly settings: SessionSettings;
  /** Absent where the app's own express-session middleware sets the cookie. */
  readonly cookie: SessionCookie | undefined;
  /** Absent where express-session's middleware, and not ours, saves the session. */
  readonly tracked: TrackedSession | undefined;
  /** The session's user, also where a credential in a header outranks it. */
  signedIn?: Caller;
  /** `req.login` has made this session, in this request. */
  isNewLogin?: boolean;
}

const current = requestSlot<SessionContext>({ endsWithRealm: true });

export function sessionOf(req: Request): SessionContext | undefined {
  return current.get(req);
}

export function attachSession(req: Request, context: SessionContext): void {
  current.set(req, context);
}

/** The app may destroy or unset `req.session`, and its types do not say so. */
export function hasSession(req: Request): boolean {
  return Boolean((req as Partial<Request>).session);
}

/** Whether the request's session is in the store at this moment. One that express-session saves is taken to be. */
export async function isSessionLive(req: Request): Promise<boolean> {
  const context = sessionOf(req);
  return (
    !context?.tracked || (await context.settings.repository?.read(req.sessionID)) !== undefined
  );
}
