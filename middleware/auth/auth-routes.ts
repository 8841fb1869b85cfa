import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Request, Response } from 'express';
import type { User } from '../../lib/identity';
import { checkOptions, setupError } from '../../lib/options/check';
import { isRecord } from '../../lib/values';
import { completion } from '../request/callbacks';
import { described } from '../request/descriptions';
import { namedMiddleware, type Middleware } from '../request/middleware';
import { returnUrlIn, returnUrlOf } from '../request/site';
import { sessionOf } from '../session/backend/contract';
import { abandonLogin } from '../compat/passport-methods';
import { signalOf } from '../signal/current-signal';
import type { AuthKit } from './feature';
import { FEATURES } from './features';
import { serviceStackRoutes } from './features/service-stack';
import { authKit } from './kit';
import { AUTH_ROUTES_OPTIONS, type AuthRoutesOptions } from './options';
import { LOGIN_PROOF, type LoginProof } from './proof';
import { routerFor } from './router';
import { unlock, type Locked, type Unlocks } from './unlock';

export interface CompletesLogins {
  /**
   * Ends a login by your own strategy as ours end: it asks for the second factor, makes the session
   * or the tokens, and answers the request. A bare `req.login` skips the second factor.
   *
   * @example
   * await auth.completeLogin(req, res, { user, method: 'ldap' });
   */
  readonly completeLogin: (
    req: IncomingMessage,
    res: ServerResponse,
    proof: LoginProof,
  ) => Promise<void>;
}

export type AuthRoutes = Middleware & CompletesLogins & Unlocks;

const OWNER = 'authRoutes';

/**
 * The routes to log in, log out, ask who is signed in, and list or end sessions.
 *
 * @example
 * app.use('/auth', authRoutes({ verify: (username, password) => users.check(username, password) }));
 */
export function authRoutes<AppUser extends object = User>(
  options: AuthRoutesOptions<AppUser>,
): AuthRoutes {
  checkOptions(OWNER, options, AUTH_ROUTES_OPTIONS);
  const kit = authKit({ ...options } as AuthRoutesOptions<object>, FEATURES);
  if (!kit.features.some(({ loginMethod }) => loginMethod))
    throw setupError(
      OWNER,
      kit.accounts
        ? 'with passwords: false, add a way to log in, such as features: [emailLogin()].'
        : '"verify" is required, unless there are "accounts" or "providers". If your own routes do the login, write ownLogin: { label, url }.',
    );

  const routes = options.serviceStack
    ? serviceStackRoutes(kit)
    : kit.features.flatMap((feature) => feature.routes);
  const router = routerFor(routes, kit);
  const middleware = namedMiddleware(OWNER, (req, res, next) => router(req, res, next));
  return Object.assign(
    described(middleware, {
      router,
      kit: options.serviceStack ? undefined : kit,
      issuer: kit.tokens,
      passwordCheck: options.verify ?? options.accounts,
    }),
    {
      completeLogin: (req: IncomingMessage, res: ServerResponse, proof: LoginProof) =>
        completeAppLogin(req as Request, res as Response, kit, proof),
      unlock: (user: Locked) => unlock(kit, user),
    },
  );
}

/** The app's route has had none of the checks that our router makes. */
async function completeAppLogin(
  req: Request,
  res: Response,
  kit: AuthKit,
  proof: LoginProof,
): Promise<void> {
  checkOptions('completeLogin', proof, LOGIN_PROOF, ['user', 'method']);
  if (!isRecord(proof.user))
    throw setupError('completeLogin', '"user" must be the user that your strategy has accepted.');
  await undoBareLogin(req);
  kit.checkRealm(req);
  signalOf(req)?.silence(res);
  res.set('Cache-Control', 'no-store');
  kit.admitOrigins(req, res);
  kit.checkOrigin(req);
  kit.checkHttps(req);
  await kit.completeLogin(req, res, {
    ...proof,
    returnUrl: returnUrlIn(req, proof.returnUrl) ?? returnUrlOf(req),
  });
}

/** `passport.authenticate` signs the user in by itself unless it is told not to, and skips every check. */
async function undoBareLogin(req: Request): Promise<void> {
  if (!sessionOf(req)?.isNewLogin) return;
  await completion((done) => req.session.destroy(done));
  abandonLogin(req);
  throw setupError(
    'completeLogin',
    'req.login has already run in this request, so the login was undone. Write passport.authenticate(name, { session: false }).',
  );
}
