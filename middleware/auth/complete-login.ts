import type { Request, Response } from 'express';
import { audit } from '../../lib/audit';
import { inSeconds } from '../../lib/clock';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { callerFor, describeUser, type Caller } from '../../lib/identity';
import { setupError } from '../../lib/options/check';
import { OutsideSessions } from '../../lib/providers/outside-sessions';
import { Lifetimes } from '../../lib/session/lifetimes';
import { metaOf, setMeta } from '../../lib/session/record';
import { handleOf } from '../../lib/session/repository';
import type { IssuedTokens } from '../../lib/tokens/issuer';
import { completion } from '../request/callbacks';
import { callerOf, identifyFor } from '../request/caller';
import { stateOf } from '../request/state';
import { REFRESH_COOKIE, setTokenCookies } from '../schemes/token-cookies';
import { persistCookie } from '../session/cookie-header';
import { abandonLogin } from '../session/passport-methods';
import { LOGIN_ERRORS } from '../signal/login-form';
import { showAppRefusal } from './app-refusal';
import type { AuthKit, Login } from './feature';
import { deviceOf, isFormNavigation } from './forms';
import { describeCaller, tokenUserOf } from './own-caller';

const DEFAULT_LIFETIMES = new Lifetimes('authRoutes', {});

export function hasPassportSession(req: Request): boolean {
  const { session, login } = req as Partial<Request>;
  return Boolean(session && login);
}

export function needSessionOrTokens(req: Request, { tokens }: AuthKit): void {
  if (hasPassportSession(req) || (tokens && (tokens.usesCookies || !isFormNavigation(req)))) return;
  throw setupError(
    'authRoutes',
    'mount sessionAuth(...), or your own express-session and Passport, before it; or give it "tokens", which for a form need cookies: true.',
  );
}

/** Every way of logging in ends here: with a session, tokens or both, and the answer. */
export async function finishLogin(
  req: Request,
  res: Response,
  auth: AuthKit,
  login: Login,
): Promise<void> {
  const { tokens } = auth;
  const isForm =
    isFormNavigation(req) ||
    (login.outside !== undefined && login.method === login.outside.provider);
  if (tokens?.usesCookies) await tokens.revoke(REFRESH_COOKIE.read(req) ?? '');
  const signedIn = await signIn(req, auth, login, {
    // Two cookies for one login could each outlive the other.
    withSession: hasPassportSession(req) && !tokens?.usesCookies,
    withTokens: tokens?.usesCookies === true || !isForm,
  }).catch((error: unknown) =>
    showAppRefusal(req, res, error, { isForm, returnUrl: login.returnUrl }),
  );
  if (!signedIn) return;
  const { caller, issued } = signedIn;
  if (issued && tokens?.usesCookies) setTokenCookies(res, issued, tokens.clock());
  if (isForm) res.redirect(303, login.returnUrl ?? '/');
  else res.json(loginAnswer(caller, tokens?.usesCookies ? undefined : issued));
}

export function loginAnswer(caller: Caller, issued?: IssuedTokens): object {
  const tokens = { bearerToken: issued?.accessToken, refreshToken: issued?.refreshToken };
  return { ...describeCaller(caller), ...tokens };
}

export function callerOfUser(req: Request, user: object): Caller {
  return callerFor('session', user, describeUser(user, identifyFor(req)));
}

export async function signIn(
  req: Request,
  auth: AuthKit,
  login: Login,
  { withSession, withTokens }: { withSession: boolean; withTokens: boolean },
): Promise<{ caller: Caller; issued: IssuedTokens | undefined }> {
  const { user, method, rememberMe, outside } = login;
  const tokens = withTokens ? auth.tokens : undefined;
  let issued: IssuedTokens | undefined;
  let caller: Caller;
  if (withSession) await logInToSession(req, user);
  try {
    caller = (withSession ? callerOf(req) : undefined) ?? callerOfUser(req, user);
    if (withSession) await describeSession(req, auth, login, caller.identity.id);
    await auth.onAuthenticated?.(user as never, req);
    if (withSession) await completion((done) => req.session.save(done));
    issued = await tokens?.startFamily(tokenUserOf(caller), {
      ...deviceOf(req),
      login: withSession ? handleOf(req.sessionID) : undefined,
      authTime: outside ? outside.authTime : inSeconds(tokens.clock()),
      isRemembered: rememberMe,
    });
    // A password change while the old one was being checked found nothing to revoke yet.
    if ((await auth.accounts?.isCurrent(user)) === false)
      throw new AuthenticationException(LOGIN_ERRORS.invalid_credentials);
  } catch (error) {
    // The first failure is the one to report; what was made is out of everyone's reach anyway.
    if (withSession) await completion((done) => req.session.destroy(done)).catch(() => undefined);
    abandonLogin(req);
    throw error;
  }
  audit({ type: 'login', userId: caller.identity.id, method, ip: req.ip });
  return { caller, issued };
}

async function logInToSession(req: Request, user: object): Promise<void> {
  const state = stateOf(req);
  if (!state.session) {
    // The app's own Passport does the login, and before 0.6 it keeps the session's id.
    await completion((done) => req.session.regenerate(done));
    state.header = req.identity = undefined;
  }
  await completion((done) => req.login(user, { session: true, keepSessionInfo: false }, done));
}

async function describeSession(
  req: Request,
  auth: AuthKit,
  { rememberMe, outside }: Login,
  userId: string,
): Promise<void> {
  const { now, rememberFor, longest } =
    stateOf(req).session?.settings.lifetimes ?? DEFAULT_LIFETIMES;
  const { session } = req;
  const meta = metaOf(session);
  const from = meta?.createdAt ?? now();
  if (rememberMe) persistCookie(session.cookie, from, rememberFor);
  if (meta)
    setMeta(session, {
      ...meta,
      outside,
      ...(rememberMe && { rememberedUntil: from + rememberFor, idleFor: undefined }),
    });
  if (!outside) return;
  const { store, clock } = auth.sharedFor(req);
  await new OutsideSessions(store, clock).add(
    outside,
    { userId, login: handleOf(req.sessionID) },
    from + longest,
  );
}
