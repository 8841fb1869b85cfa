import type { Request, Response } from 'express';
import { hasPassedOtherRealm, realmOf } from '../request/realm';
import { isWholeResponse } from '../request/response';
import { hideFromPassport } from './app-passport';
import { hasSession, sessionOf } from './context';
import { cancelActivity } from './passive';

type SessionFields = Pick<Request, 'session' | 'sessionID' | 'sessionStore'>;

const fieldsOf = ({ session, sessionID, sessionStore }: Request): SessionFields => ({
  session,
  sessionID,
  sessionStore,
});

/**
 * Takes the outer realm's session off a request that is passing into another realm. What the app
 * has written to it is still saved. If this gives a function, call it once the new session is open.
 */
export function setSessionAside(req: Request, res: Response): (() => void) | undefined {
  const context = sessionOf(req);
  if (!context && !hasSession(req)) return undefined;
  const outer = fieldsOf(req);
  // Work in one realm does not keep a login to another alive.
  cancelActivity(req);
  hideFromPassport(req);
  context?.tracked?.detach();
  for (const name of Object.keys(outer)) Reflect.deleteProperty(req, name);
  return context?.tracked || !isWholeResponse(res)
    ? undefined
    : lendToExpressSession(req, res, outer);
}

/** express-session reads `req.session` when the response ends, so each realm's hooks are shown their own. */
function lendToExpressSession(req: Request, res: Response, outer: SessionFields): () => void {
  let inner: SessionFields | undefined;

  function show(isOuter: boolean): void {
    if (isOuter === (inner !== undefined)) return;
    const shown = inner ?? outer;
    inner = isOuter ? fieldsOf(req) : undefined;
    Object.assign(req, shown);
  }

  function during(method: 'end' | 'writeHead', isOuter: boolean): void {
    const original = res[method].bind(res) as (...args: unknown[]) => Response;
    res[method] = (...args: unknown[]) => {
      const wasOuter = inner !== undefined;
      show(isOuter);
      try {
        return original(...args);
      } finally {
        show(wasOuter);
      }
    };
  }

  during('end', true);
  during('writeHead', true);
  // The outer `end` writes the headers, and so runs the inner realm's hook.
  return () => during('writeHead', false);
}

/** The app's `passport.session()` knows one set of users, and would load one of them by this realm's id. */
export function keepUserFromPassport(req: Request): void {
  if (hasPassedOtherRealm(req) && realmOf(req)?.services.realm.users.loadUser)
    hideFromPassport(req);
}
