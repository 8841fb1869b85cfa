import express, { type Express, type RequestHandler } from 'express';
import {
  authPages,
  authRoutes,
  errorHandler,
  gatehouse,
  loginRedirect,
  notFound,
  sessionAuth,
} from 'express-gatehouse';
import type { Accounts } from 'express-gatehouse/accounts';
import session from 'express-session';
import { appPassport, appRoutes, loginRoutes } from './routes';
import type { Users } from '../demo-users';

export const STEPS = [
  'plain express-session and Passport: after expiry, the login page lands inside the page',
  'loginRedirect: a script gets the 999 signal instead',
  'errorHandler: every failure has one format',
  'sessionAuth: no lost writes, timeouts, CSRF protection, logout everywhere',
  'authRoutes: a throttled login with its page, and the overlay that finishes the interrupted call',
  'accounts on its own users table: reset, a second factor and passkeys, at /account',
];

/** Up to step 4, each `step` adds one part to an ordinary app. */
export function createApp(step: number, secret: string, users: Users): Express {
  const app = express();
  const passport = appPassport(users);

  if (step >= 1) app.use(loginRedirect({ loginPath: '/login' }));

  if (step >= 3) {
    // With the same secret, cookie name and Redis, nobody would be signed out by this change.
    const auth = sessionAuth({ secret, cookie: { name: 'connect.sid' }, loadUser: users.find });
    app.use(auth);
    if (step >= 4) {
      app.use('/auth', authRoutes({ auth, verify: users.check }));
      app.use(authPages({ auth }));
    }
  } else {
    app.use(session({ secret, resave: false, saveUninitialized: false }));
    app.use(passport.session() as RequestHandler);
  }

  // From step 4 on, the app's own login goes: it would be a way round the throttle.
  if (step < 4) app.use(loginRoutes(passport));
  app.use(appRoutes());

  if (step >= 2) app.use(notFound(), errorHandler());
  return app;
}

/** Step 5. One call mounts all of the above. */
export function createAppWithAccounts(secret: string, accounts: Accounts<object>): Express {
  const app = express();
  app.use(gatehouse({ secret, accounts, cookie: { name: 'connect.sid' }, pages: true }));
  app.use(appRoutes());
  app.use(notFound(), errorHandler());
  return app;
}
