// With tokens in cookies, the login and the session are two things in one browser. This file ties
// them together, so that the next user of that browser never sees the last one's `req.session`.

import type { Request, Response } from 'express';
import {
  belongsTo,
  dataOf,
  holdsData,
  metaOf,
  newMeta,
  setMeta,
  withTokenUser,
  type TokenUser,
} from '../../lib/session/record';
import { completion } from '../request/callbacks';
import { interceptEnd, isWholeResponse } from '../request/response';
import { requestSlot } from '../request/state';
import { clearTokenCookies, tokenCookiesOf } from '../request/token-cookies';
import { hasSession, sessionOf, type SessionContext } from './context';

/** Whom an issuer's cookies name. No `userId` means that they are absent or have ended. */
type Shown = Pick<TokenUser, 'issuer'> & Partial<TokenUser>;

const shown = requestSlot<Shown>({ endsWithRealm: true });

/** Gives a promise only if it has a session to replace. */
export function noteTokenUser(req: Request, res: Response, user: Shown): Promise<void> | undefined {
  shown.set(req, user);
  return followTokenUser(req, res);
}

/** Either middleware may come first, so both call it. */
export function followTokenUser(req: Request, res: Response): Promise<void> | undefined {
  const [user, context] = [shown.get(req), sessionOf(req)];
  if (!user || !context || !hasSession(req)) return undefined;
  const { issuer, userId } = user;
  if (userId !== undefined) markWhenSaved(req, res, context, { issuer, userId });

  const owner = metaOf(req.session)?.tokenUser;
  if (owner?.issuer !== issuer || owner.userId === userId) return undefined;
  return completion((done) => req.session.regenerate(done));
}

/** As at any login, the session gets a new id and keeps only `keepOnLogin`. */
export async function startTokenSession(
  req: Request,
  res: Response,
  user: TokenUser,
): Promise<void> {
  if (typeof (req as Partial<Request>).session?.regenerate !== 'function') return;
  const context = sessionOf(req);
  const kept = belongsTo(req.session, user.userId)
    ? dataOf(req.session, context?.settings.keepOnLogin ?? [])
    : {};
  await completion((done) => req.session.regenerate(done));
  Object.assign(req.session, kept);
  if (context) context.signedIn = undefined;
  await noteTokenUser(req, res, user);
}

/**
 * For `req.logout`. Gives a promise only if the request has token cookies to end.
 *
 * @param isUnawaited The app may answer at once. Otherwise the cookies stay after a failure, for another try.
 */
export function endTokenLogin(
  req: Request,
  { settings, tracked }: SessionContext,
  isUnawaited: boolean,
): Promise<unknown> | undefined {
  shown.set(req, undefined);
  if (tracked) tracked.tokenUser = undefined;
  const endings = [...settings.issuers].flatMap((issuer) => {
    const cookies = issuer.usesCookies && tokenCookiesOf(req, issuer);
    const token = cookies && (cookies.refresh.read(req) ?? cookies.access.read(req));
    if (!token) return [];
    const clear = (): void => {
      if (isWholeResponse(req.res) && !req.res.headersSent) clearTokenCookies(req.res, issuer);
    };
    if (isUnawaited) clear();
    return issuer.endFamilyOf(token).then(isUnawaited ? undefined : clear);
  });
  return endings.length > 0 ? Promise.all(endings) : undefined;
}

/** Not at once: an empty session is never stored, and must stay empty. */
function markWhenSaved(
  req: Request,
  res: Response,
  context: SessionContext,
  user: TokenUser,
): void {
  const { tracked, settings } = context;
  if (tracked) tracked.tokenUser = user;
  else if (isWholeResponse(res)) {
    interceptEnd(res, (end, args) => {
      const meta =
        hasSession(req) &&
        sessionOf(req) === context &&
        shown.get(req) !== undefined &&
        holdsData(req.session) &&
        (metaOf(req.session) ?? newMeta(settings.lifetimes.now(), settings.services.realm));
      // Of two calls in one request the later runs first, and it is the one that counts.
      if (meta && !meta.tokenUser) setMeta(req.session, withTokenUser(meta, user));
      end(...args);
    });
  }
}
