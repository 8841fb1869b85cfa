import type { Request, Response } from 'express';
import type { SessionCookie } from '../../lib/session/cookie';
import {
  holdsData,
  metaOf,
  newMeta,
  setMeta,
  storedUserOf,
  withTokenUser,
  type SessionMeta,
  type TokenUser,
} from '../../lib/session/record';
import { completion } from '../request/callbacks';
import { beforeEnd, isWholeResponse } from '../request/response';
import { hasSession, type SessionBackend, type SessionSettings } from '../session/backend/contract';
import { isPassive } from '../session/backend/passive';

type SessionFields = Pick<Request, 'session' | 'sessionID' | 'sessionStore'>;

/** A session that express-session loads and saves. We only change it just before that. */
export class ExpressBackend implements SessionBackend {
  /** The session as it was loaded, while the request counts as activity. */
  private active: { id: string; data: string | symbol; maxAge: number | null } | undefined;
  private tokenUser: TokenUser | undefined;

  constructor(
    private readonly req: Request,
    private readonly res: Response,
    readonly settings: SessionSettings,
    readonly cookie: SessionCookie | undefined,
  ) {
    if (isWholeResponse(res))
      beforeEnd(res, 'save-session', (end, args) => this.mark(() => end(...args)));
  }

  /** A `maxAge` shows only in the cookie. Its `expires` is not read: most stores renew a session in a column of their own. */
  limitsOf(meta: SessionMeta): SessionMeta {
    const { lifetimes } = this.settings;
    const { originalMaxAge: maxAge } = this.req.session.cookie;
    // The `maxAge` of the app's own middleware does not lift a timeout that we were given.
    const isOutranked = !this.cookie && lifetimes.areChosen;
    return isOutranked || meta.rememberedUntil !== undefined || typeof maxAge !== 'number'
      ? meta
      : lifetimes.withCookie(meta, new Date(meta.seenAt + maxAge), maxAge);
  }

  noteActivity(): void {
    const { session, sessionID: id } = this.req;
    this.active = { id, data: snapshotOf(session), maxAge: session.cookie.originalMaxAge };
  }

  keepFor(user: TokenUser | undefined): void {
    this.tokenUser = user;
  }

  async startLifetimes(meta: SessionMeta): Promise<boolean> {
    const { session } = this.req;
    // An anonymous session is marked with its activity, which does not make express-session send the cookie.
    if (storedUserOf(session) === undefined) return true;
    setMeta(session, meta);
    // Saved now, or express-session would write this copy over whatever happens during the request.
    await completion((done) => session.save(done));
    return true;
  }

  setAside(): (() => void) | undefined {
    this.active = this.tokenUser = undefined;
    return lendToExpressSession(this.req, this.res);
  }

  /**
   * express-session saves a session whole. So a request that has changed nothing reads it again
   * first: its old copy would undo a write, or a logout, that came in the meantime.
   */
  private mark(end: () => void): void {
    const { req, res, active, tokenUser } = this;
    this.active = undefined;
    if (tokenUser && hasSession(req) && holdsData(req.session) && !metaOf(req.session)?.tokenUser)
      this.changeMeta((meta) => withTokenUser(meta, tokenUser));
    const markSeen = (): void =>
      this.changeMeta((meta) => ({ ...meta, seenAt: this.settings.lifetimes.now() }));

    if (!active || active.id !== req.sessionID || !hasSession(req) || isPassive(req)) end();
    else if (snapshotOf(req.session) !== active.data) {
      markSeen();
      end();
    } else {
      // As express-session does while it saves, so that the app sees its response as sent.
      if (!res.headersSent) res.writeHead(res.statusCode);
      const { cookie } = req.session;
      req.session.reload((error: unknown) => {
        if (!error) markSeen();
        // Or the store would be given the expiry that it already had.
        if (cookie.originalMaxAge === active.maxAge) req.session.touch();
        else req.session.cookie = cookie;
        end();
      });
    }
  }

  private changeMeta(change: (meta: SessionMeta) => SessionMeta): void {
    const { session } = this.req;
    const { lifetimes, services } = this.settings;
    setMeta(session, change(metaOf(session) ?? newMeta(lifetimes.now(), services.realm)));
  }
}

/** Unreadable data counts as changed; express-session then reports it. */
function snapshotOf(session: object): string | symbol {
  try {
    return JSON.stringify({ ...session, cookie: undefined });
  } catch {
    return Symbol('unreadable');
  }
}

/** express-session reads `req.session` when the response ends, so each realm's hooks are shown their own. */
export function lendToExpressSession(req: Request, res: Response): (() => void) | undefined {
  if (!isWholeResponse(res)) return undefined;
  const fieldsOf = ({ session, sessionID, sessionStore }: Request): SessionFields => ({
    session,
    sessionID,
    sessionStore,
  });
  const outer = fieldsOf(req);
  let inner: SessionFields | undefined;

  function show(isOuter: boolean): void {
    if (isOuter === (inner !== undefined)) return;
    const shown = inner ?? outer;
    inner = isOuter ? fieldsOf(req) : undefined;
    Object.assign(req, shown);
  }

  function showing<Result>(isOuter: boolean, run: () => Result): Result {
    const wasOuter = inner !== undefined;
    show(isOuter);
    try {
      return run();
    } finally {
      show(wasOuter);
    }
  }

  function duringHeaders(isOuter: boolean): void {
    const writeHead = res.writeHead.bind(res) as (...args: unknown[]) => Response;
    res.writeHead = (...args: unknown[]) => showing(isOuter, () => writeHead(...args));
  }

  beforeEnd(res, 'save-outer-session', (end, args) => showing(true, () => end(...args)));
  duringHeaders(true);
  // The outer `end` writes the headers, and so runs the inner realm's hook.
  return () => duringHeaders(false);
}
