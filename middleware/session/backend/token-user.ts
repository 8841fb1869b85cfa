// With tokens in cookies, the login and the session are two things in one browser. This file ties
// them together, so that the next user of that browser never sees the last one's `req.session`.

import type { Request } from 'express';
import { belongsTo, dataOf, metaOf, type TokenUser } from '../../../lib/session/record';
import { completion } from '../../request/callbacks';
import { note } from '../../request/caller';
import { isWholeResponse } from '../../request/response';
import { requestSlot } from '../../request/state';
import { clearTokenCookies, tokenCookiesOf } from '../../request/token-cookies';
import { hasSession, sessionOf, type SessionBackend } from './contract';

/** Whom an issuer's cookies name. No `userId` means that they are absent or have ended. */
type Shown = Pick<TokenUser, 'issuer'> & Partial<TokenUser>;

const shown = requestSlot<Shown>({ endsWithRealm: true });

/** Gives a promise only if it has a session to replace. */
export function noteTokenUser(req: Request, user: Shown): Promise<void> | undefined {
  shown.set(req, user);
  return followTokenUser(req);
}

/** The sessions or the token scheme may run first, so both call it. */
export function followTokenUser(req: Request): Promise<void> | undefined {
  const [user, backend] = [shown.get(req), sessionOf(req)];
  if (!user || !backend || !hasSession(req)) return undefined;
  const { issuer, userId } = user;
  if (userId !== undefined) backend.keepFor({ issuer, userId });

  const owner = metaOf(req.session)?.tokenUser;
  if (owner?.issuer !== issuer || owner.userId === userId) return undefined;
  return completion((done) => req.session.regenerate(done));
}

/** As at any login, the session gets a new id and keeps only `keepOnLogin`. */
export async function startTokenSession(req: Request, user: TokenUser): Promise<void> {
  if (typeof (req as Partial<Request>).session?.regenerate !== 'function') return;
  const backend = sessionOf(req);
  const kept = belongsTo(req.session, user.userId)
    ? dataOf(req.session, backend?.settings.keepOnLogin ?? [])
    : {};
  await completion((done) => req.session.regenerate(done));
  Object.assign(req.session, kept);
  note(req, { ofSession: undefined });
  await noteTokenUser(req, user);
}

/**
 * For `req.logout`. Gives a promise only if the request has token cookies to end.
 *
 * @param isUnawaited The app may answer at once. Otherwise the cookies stay after a failure, for another try.
 */
export function endTokenLogin(
  req: Request,
  backend: SessionBackend,
  isUnawaited: boolean,
): Promise<unknown> | undefined {
  shown.set(req, undefined);
  backend.keepFor(undefined);
  const endings = [...backend.settings.issuers].flatMap((issuer) => {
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
