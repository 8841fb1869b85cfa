import type { Request, Response } from 'express';
import { HttpError } from '../../lib/errors/http-error';
import { fieldOf } from '../../lib/http/fields';
import { describeUser, findUserId, profileOf, type Caller } from '../../lib/identity';
import type { OurLogin } from '../../lib/providers/outside-sessions';
import { metaOf } from '../../lib/session/record';
import { handleOf } from '../../lib/session/repository';
import { loginOf } from '../../lib/tokens/families';
import { refuseAnonymous } from '../guards/guard';
import { refuseOldLogin } from '../guards/require-recent-login';
import { callerOf, callingOf, isDismissed } from '../request/caller';
import type { RouteDescription } from '../request/descriptions';
import { verdictOf } from '../schemes/scheme-middleware';
import { hasSession, sessionOf } from '../session/backend/contract';
import { whileImpersonating } from '../session/impersonation';
import type { AuthKit, OwnCaller } from './feature';

export const RECENT_SECONDS = 600;

export function describeCaller({ user, described = user, identity }: Caller): object {
  const { id: userId, roles, permissions } = identity;
  const { userName = null, displayName = null } = profileOf(
    describeUser(described, undefined, userId),
  );
  return { userId, userName, displayName, roles, permissions };
}

/** Also on a login page that asks again, where `req.user` is hidden. */
export function signedInName(req: Request): string | undefined {
  const caller = callerOf(req) ?? callingOf(req).ofSession;
  if (!caller) return undefined;
  const { user, described = user, identity } = caller;
  const { userName, displayName } = profileOf(describeUser(described, undefined, identity.id));
  return userName ?? displayName ?? identity.id;
}

/** What it takes to end this request's session from elsewhere. */
export function sessionLoginOf(req: Request): Omit<OurLogin, 'userId'> {
  const { sessionID } = req;
  return {
    login: handleOf(sessionID),
    sessionId: sessionOf(req)?.repository ? undefined : sessionID,
  };
}

export function sessionCaller(req: Request): OwnCaller | undefined {
  const { place, ofSession } = callingOf(req);
  const caller = !sessionOf(req) && !place && 'session' in req ? callerOf(req) : ofSession;
  const meta = hasSession(req) ? metaOf(req.session) : undefined;
  return (
    caller && { ...caller, login: handleOf(req.sessionID), stamp: (meta?.acting ?? meta)?.stamp }
  );
}

export const anotherUser = (): HttpError =>
  new HttpError(409, 'That page was made for another user', { errorCode: 'AnotherUser' });

/** The user of our own session or token. An API key or another issuer's token could name the same id. */
export async function needOwnCaller(
  req: Request,
  res: Response,
  kit: AuthKit,
  { needs, role }: Pick<RouteDescription, 'needs' | 'role'>,
): Promise<OwnCaller> {
  const caller = await findOwnCaller(req, kit);
  if (!caller) throw refuseAnonymous(req, res);
  refuseNarrowToken(caller);
  if ((fieldOf(req.body, 'forUser') ?? caller.identity.id) !== caller.identity.id)
    throw anotherUser();
  // Someone who acts as the user may look at the account, and change nothing.
  if (caller.identity.actor && (role ?? (req.method !== 'GET' || needs === 'recent-login')))
    throw whileImpersonating();
  if (role !== undefined && !caller.identity.roles.includes(role))
    throw HttpError.forbidden(`This needs the role ${role}`);
  const refusal =
    needs === 'recent-login' && refuseOldLogin(req, res, caller.identity.authTime, RECENT_SECONDS);
  if (refusal) throw refusal;
  return caller;
}

/** For a page, or within a route. */
export async function signedInCaller(req: Request, kit: AuthKit): Promise<OwnCaller> {
  const caller = await findOwnCaller(req, kit);
  if (!caller) throw refuseAnonymous(req, req.res as Response);
  refuseNarrowToken(caller);
  return caller;
}

export async function findOwnCaller(
  req: Request,
  { tokens, tokenScheme }: AuthKit,
): Promise<OwnCaller | undefined> {
  if (isDismissed(req)) return undefined;
  const { caller } = callingOf(req);
  const isKnown = tokens && caller?.grant?.issuer === tokens;
  const credential = isKnown ? undefined : tokenScheme?.find(req);
  const verdict = isKnown
    ? caller
    : tokenScheme && credential && (await verdictOf(() => tokenScheme.check(credential, req)));
  if (verdict && !(verdict instanceof HttpError))
    return {
      ...verdict,
      login: loginOf(String(verdict.identity.claims.sid)),
      stamp: verdict.grant?.family.stamp,
    };
  if (verdict && verdict.status !== 401) throw verdict;
  return sessionCaller(req);
}

/** What a token says of its user. Its id is the session's, so that both end together. */
export function tokenUserOf({ user, described = user, identity }: Caller): object {
  const isSameId = String(findUserId(described)) === identity.id;
  return isSameId ? described : describeUser(described, () => ({ id: identity.id }));
}

/** A token that was issued for certain scopes is for those alone, as an API key is. */
export function refuseNarrowToken({ grant }: OwnCaller): void {
  if (!grant || grant.family.followsUser) return;
  throw HttpError.forbidden('A token with its own scopes cannot manage the account or its logins', {
    headers: { 'WWW-Authenticate': 'Bearer error="insufficient_scope"' },
  });
}
