import type { Request, Response } from 'express';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { HttpError } from '../../lib/errors/http-error';
import { because } from '../../lib/errors/reasons';
import { describeUser, findUserId, profileOf, type Caller } from '../../lib/identity';
import { handleOf } from '../../lib/session/repository';
import { loginOf } from '../../lib/tokens/families';
import { refuseAnonymous, whyAnonymous } from '../guards/guard';
import { refuseOldLogin } from '../guards/require-recent-login';
import { callerOf, isDismissed } from '../request/caller';
import { stateOf } from '../request/state';
import { verdictOf } from '../schemes/scheme-middleware';
import type { AuthKit } from './feature';

const RECENT_SECONDS = 600;

export interface OwnCaller extends Caller {
  /** The handle of the login that this request belongs to. */
  readonly login: string;
}

/** `GET /`. Unlike a guard, it looks past a stale `Authorization` header to the session. */
export async function showCaller(req: Request, res: Response, auth: AuthKit): Promise<void> {
  const caller = callerOf(req) ?? (await findOwnCaller(req, auth));
  if (!caller) throw because(new AuthenticationException(), whyAnonymous(req));
  res.json(describeCaller(caller));
}

export function describeCaller({ user, described = user, identity }: Caller): object {
  const { id: userId, roles, permissions } = identity;
  const { userName = null, displayName = null } = profileOf(
    describeUser(described, undefined, userId),
  );
  return { userId, userName, displayName, roles, permissions };
}

export function sessionCaller(req: Request): OwnCaller | undefined {
  const { session, header, cookie } = stateOf(req);
  const isAppsOwn = !session && !header && !cookie && 'session' in req;
  const caller = isAppsOwn ? callerOf(req) : session?.signedIn;
  return caller && { ...caller, login: handleOf(req.sessionID) };
}

/** The user of our own session or token. An API key or another issuer's token could name the same id. */
export async function ownCaller(req: Request, res: Response, auth: AuthKit): Promise<OwnCaller> {
  const caller = await findOwnCaller(req, auth);
  if (!caller) throw refuseAnonymous(req, res);
  return caller;
}

/** For a change to how the account is signed in to. */
export async function needRecentCaller(
  req: Request,
  res: Response,
  auth: AuthKit,
): Promise<OwnCaller> {
  const caller = await ownCaller(req, res, auth);
  const refusal = refuseOldLogin(req, res, caller.identity.authTime, RECENT_SECONDS);
  if (refusal) throw refusal;
  return caller;
}

async function findOwnCaller(
  req: Request,
  { tokenScheme }: AuthKit,
): Promise<OwnCaller | undefined> {
  if (isDismissed(req)) return undefined;
  const credential = tokenScheme?.find(req);
  const verdict =
    tokenScheme && credential && (await verdictOf(() => tokenScheme.check(credential, req)));
  if (verdict && !(verdict instanceof HttpError))
    return { ...verdict, login: loginOf(String(verdict.identity.claims.sid)) };
  if (verdict && verdict.status !== 401) throw verdict;
  return sessionCaller(req);
}

/** What a token says of its user. Its id is the session's, so that both end together. */
export function tokenUserOf({ user, described = user, identity }: Caller): object {
  const isSameId = String(findUserId(described)) === identity.id;
  return isSameId ? described : describeUser(described, () => ({ id: identity.id }));
}
