import { isDeepStrictEqual } from 'node:util';
import type { Request, Response } from 'express';
import { audit } from '../../lib/audit';
import { inSeconds } from '../../lib/clock';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { because } from '../../lib/errors/reasons';
import { callerFor, describeUser, userIdOf } from '../../lib/identity';
import { Lifetimes } from '../../lib/session/lifetimes';
import { metaOf, setMeta } from '../../lib/session/record';
import type { IssuedTokens, Issuer } from '../../lib/tokens/issuer';
import { completion } from '../request/callbacks';
import { callerOf, startAfresh } from '../request/caller';
import { deviceOf } from '../request/device';
import { announceLogin } from '../request/page-cookies';
import { setTokenCookies, tokenCookiesOf } from '../request/token-cookies';
import { sessionOf } from '../session/backend/contract';
import { persistCookie } from '../session/backend/cookie-header';
import { abandonLogin, type LoginOptions } from '../compat/passport-methods';
import { startTokenSession } from '../session/backend/token-user';
import { LOGIN_ERRORS } from '../signal/login-form';
import { APP_CODE_LIFETIME } from './app-links';
import { deliveryOf } from './delivery';
import type { AccountsPlugin, AuthKit, SignedIn } from './feature';
import { sessionLoginOf, tokenUserOf } from './own-caller';
import type { Proof } from './proof';

/** What will prove the login on later requests. */
export type Carrier = 'session' | 'session-and-tokens' | 'tokens' | 'token-cookies';

const DEFAULT_LIFETIMES = new Lifetimes('authRoutes', {});

/** Stores the login, or nothing at all. Only `completeLogin` may call it. */
export async function signIn(
  req: Request,
  res: Response,
  kit: AuthKit,
  proof: Proof,
  carrier: Carrier,
): Promise<SignedIn> {
  const { identify, maxSessionsPerUser, throttle } = kit.servicesFor(req);
  const { user, method, firstMethod = method } = proof;
  const stamp = proof.credentials?.stamp;
  const hasOwnSession = carrier === 'session' || carrier === 'session-and-tokens';
  const tokens = carrier === 'session' ? undefined : kit.tokens;
  const cookieIssuer = carrier === 'token-cookies' ? tokens : undefined;
  let issued: IssuedTokens | undefined;

  if (hasOwnSession) await logInToSession(req, user, { loginMethod: firstMethod, stamp });
  try {
    let caller =
      (hasOwnSession ? callerOf(req) : undefined) ??
      callerFor('session', user, describeUser(user, identify));
    const userId = caller.identity.id;
    if (hasOwnSession) await describeSession(req, kit, proof, userId);
    if (cookieIssuer) await replaceCookieLogin(req, cookieIssuer, userId);
    await kit.options.onAuthenticated?.(user, req);
    if (hasOwnSession) await completion((done) => req.session.save(done));
    issued = await tokens?.startFamily(tokenUserOf(caller), {
      ...deviceOf(req),
      ...(hasOwnSession && sessionLoginOf(req)),
      method: firstMethod,
      stamp,
      authTime: proof.outside ? proof.outside.authTime : inSeconds(tokens.clock()),
      isRemembered: proof.rememberMe,
      lifetime: deliveryOf(req).app && APP_CODE_LIFETIME,
    });

    // Last, when all is stored: a change to the account is then either seen here, or ends this login.
    if (kit.accounts) {
      const present = await confirmAccount(req, kit, kit.accounts, proof);
      caller = callerFor('session', present, describeUser(present, identify));
      if (tokens && issued) issued = (await tokens.withPresentUser(issued)) ?? refuseAccount();
    }
    if (!hasOwnSession && maxSessionsPerUser)
      await tokens?.services.needFamilies().keepNewestLogins(userId, maxSessionsPerUser);
    if (cookieIssuer && issued) setTokenCookies(res, cookieIssuer, issued);
    if (cookieIssuer ?? (hasOwnSession && !sessionOf(req))) announceLogin(req);
    // Notes the address as a usual one for this user, as the throttle does for a password. A failure here is harmless.
    if (method !== 'password')
      await throttle.remember(caller.described ?? caller.user, req.ip).catch(() => undefined);
    audit({ type: 'login', userId, method, ip: req.ip });
    return { caller, issued };
  } catch (error) {
    // The first failure is the one to report; what was made is out of everyone's reach anyway.
    await Promise.allSettled([
      tokens?.endFamilyOf(issued?.refreshToken),
      hasOwnSession && completion((done) => req.session.destroy(done)),
    ]);
    abandonLogin(req);
    throw error;
  }
}

/** Gives the account as it is now, if its password and second factor are still those of the proof. */
async function confirmAccount(
  req: Request,
  kit: AuthKit,
  accounts: AccountsPlugin,
  proof: Proof,
): Promise<object> {
  const id = String(userIdOf(proof.user));
  const present = await accounts.byId(id);
  if (!present || !isDeepStrictEqual(present.credentials, proof.credentials)) {
    throw because(
      new AuthenticationException(LOGIN_ERRORS.invalid_credentials),
      'the account changed while the login was under way',
    );
  }
  const { loadUser } = kit.servicesFor(req);
  if (loadUser !== accounts.loadUser && !(await loadUser?.(id as never))) refuseAccount();
  return present.user;
}

function refuseAccount(): never {
  throw because(new AuthenticationException(LOGIN_ERRORS.refused), 'loadUser found no user');
}

async function logInToSession(req: Request, user: object, facts: LoginOptions): Promise<void> {
  if (!sessionOf(req)) {
    // The app's own Passport does the login, and before 0.6 it keeps the session's id.
    await completion((done) => req.session.regenerate(done));
    startAfresh(req);
  }
  const options = { session: true, keepSessionInfo: false, ...facts } satisfies LoginOptions;
  await completion((done) => req.login(user, options, done));
}

async function describeSession(
  req: Request,
  kit: AuthKit,
  proof: Proof,
  userId: string,
): Promise<void> {
  const { now, rememberFor } = lifetimesOf(req);
  const { rememberMe, outside } = proof;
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
  for (const { onSession } of kit.features) await onSession?.(req, proof, userId);
}

export function lifetimesOf(req: Request): Lifetimes {
  return sessionOf(req)?.settings.lifetimes ?? DEFAULT_LIFETIMES;
}

/** Whoever used this browser before leaves neither tokens nor session data behind. */
async function replaceCookieLogin(req: Request, issuer: Issuer, userId: string): Promise<void> {
  await issuer.endFamilyOf(tokenCookiesOf(req, issuer).refresh.read(req));
  await startTokenSession(req, { issuer: issuer.fingerprint, userId });
}
