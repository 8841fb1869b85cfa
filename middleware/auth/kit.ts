import type { Request, RequestHandler, Response } from 'express';
import { systemClock } from '../../lib/clock';
import { setupError } from '../../lib/options/check';
import { cookiePackage } from '../../lib/packages';
import { boundedStore } from '../../lib/stores/deadline';
import { memoryStore } from '../../lib/stores/memory';
import { sharedThrottle } from '../../lib/throttle/login-throttle';
import { issuerOf } from '../../lib/tokens/issuer';
import { asyncHandler } from '../errors/async-handler';
import { crossOriginRefusal, csrfFor } from '../request/csrf';
import { stateOf } from '../request/state';
import { tokenScheme } from '../schemes/token-cookies';
import { parseBody } from '../validation/parse-body';
import { passwordCheck, refuseCallbackStyle } from './check-password';
import { accountsPlugins, type AccountsPlugin, type AuthKit } from './feature';
import type { AuthRoutesOptions } from './options';
import { checkHttps } from './require-https';

const OWNER = 'authRoutes';

/** A failed login, a logout and "who am I?" are answers in themselves, never a cue to log in. */
export const unsignalled: RequestHandler = (req, res, next) => {
  stateOf(req).loginSignal?.silence(res);
  next();
};

export function resolveAuth<AppUser extends object>(options: AuthRoutesOptions<AppUser>): AuthKit {
  const accounts = options.accounts && accountsPlugins.get(options.accounts);
  if (options.accounts && !accounts)
    throw setupError(OWNER, '"accounts" must be the result of await openAccounts(...).');
  if (accounts && options.verify) throw setupError(OWNER, 'give "verify" or "accounts", not both.');
  refuseCallbackStyle(OWNER, options.verify);
  const verify =
    options.verify ??
    (accounts && ((name: string, password: string) => accounts.checkPassword(name, password)));
  const tokens = options.tokens && issuerOf(OWNER, options.tokens);
  const ownStore = options.store && boundedStore(OWNER, options.store);
  tokens?.adopt(accounts ?? { store: ownStore });

  const { requireHttps, usernameField, passwordField } = options;
  const inProduction = process.env.NODE_ENV === 'production';
  const isForged = csrfFor(OWNER, options.trustedOrigins);
  const throttle = sharedThrottle(OWNER, { throttle: options.throttle });
  const readBody = parseBody();
  cookiePackage();
  let shared: ReturnType<AuthKit['sharedFor']> | undefined;

  const auth: AuthKit = {
    checkPassword: verify && passwordCheck<object>(verify),
    credentialFields: { usernameField, passwordField },
    onAuthenticated: options.onAuthenticated,
    tokens,
    tokenScheme: tokens && tokenScheme(OWNER, { tokens }),
    accounts,
    throttleFor: (req) => throttle(auth.sharedFor(req)),
    checkHttps: (req) =>
      checkHttps(req, requireHttps ?? stateOf(req).session?.settings.requireHttps, inProduction),

    sharedFor(req) {
      if (shared) return shared;
      const settings = stateOf(req).session?.settings;
      const clock = settings?.lifetimes.now ?? tokens?.clock ?? systemClock;
      const store =
        ownStore ?? settings?.shared.store ?? accounts?.store ?? tokens?.ownFamilies().store;
      return (shared = { store: store ?? memoryStore({ clock }), clock });
    },

    route: (handle) =>
      asyncHandler((req: Request, res: Response) => {
        res.set('Cache-Control', 'no-store');
        // Also without a cookie: a forged login would sign the victim in to the attacker's account.
        if (isForged(req)) throw crossOriginRefusal(req);
        connect(req, auth);
        return handle(req, res, auth);
      }),

    loginRoute: (handle) => [
      unsignalled,
      readBody,
      auth.route((req, res) => {
        auth.checkHttps(req);
        return handle(req, res, auth);
      }),
    ],
  };
  return auth;
}

/** Introduces the sessions and the tokens to each other, which only a request can do. */
function connect(req: Request, { tokens, accounts }: AuthKit): void {
  tokens?.adopt(stateOf(req).session?.settings.shared);
  if (accounts) checkAccountsReach(req, accounts, tokens?.ownFamilies().store);
}

/** Otherwise a changed password or a disabled account would leave someone signed in. */
function checkAccountsReach(
  req: Request,
  { store }: AccountsPlugin,
  tokenStore: unknown = store,
): void {
  const { session } = stateOf(req);
  const reachesSessions =
    !('session' in req) ||
    (session?.tracked &&
      session.settings.shared.store === store &&
      session.settings.shared.loadUser);
  if (reachesSessions && tokenStore === store) return;
  throw setupError(
    OWNER,
    'with "accounts", write sessionAuth({ secret, store: accounts.store, loadUser: accounts.loadUser }), and give tokenIssuer no other store. To use Redis, pass it to openAccounts.',
  );
}
