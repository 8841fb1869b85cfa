import type { Request, Response } from 'express';
import type { AuthenticateCallback } from 'passport';
import { asError } from '../../lib/errors/recognise';
import type { User } from '../../lib/identity';
import { setupError } from '../../lib/options/check';
import type { LoginFields } from '../../lib/password/login-fields';
import type { Awaitable, Nothing } from '../../lib/values';
import { globalPassport, passportLocal } from '../request/packages';

/**
 * The app's own check. It returns the user, or nothing for a wrong name or password alike. To tell
 * the person why not, throw `new AuthenticationException('Email not verified')`.
 */
export type Verify<AppUser extends object = User> = (
  username: string,
  password: string,
  req: Request,
) => Awaitable<AppUser | Nothing>;

/** passport-local falls back to the query string, so it is shown only the checked credentials. */
interface StandIn {
  readonly body: LoginFields;
  readonly real: Request;
}

const THIRD_IS_CALLBACK = /^[^(]*\([^,()]+,[^,()]+,\s*(done|cb|callback)\s*\)/;

/** passport-local's callback would call our `req` from a database's callback, and end the process. */
export function refuseCallbackStyle(owner: string, verify: Verify<object> | undefined): void {
  if (!THIRD_IS_CALLBACK.test(String(verify))) return;
  throw setupError(
    owner,
    '"verify" returns the user, and its third argument is the request. For a callback in Passport\'s style, write verify: (name, password) => util.promisify(yours)(name, password).',
  );
}

export function passwordCheck<AppUser extends object>(
  verify: Verify<AppUser>,
): (credentials: LoginFields, req: Request) => Promise<AppUser | undefined> {
  const { Passport } = globalPassport();
  const { Strategy: LocalStrategy } = passportLocal();
  const passport = new Passport();
  passport.use(
    new LocalStrategy({ passReqToCallback: true }, (standIn, username, password, done) => {
      const { real } = standIn as unknown as StandIn;
      new Promise<AppUser | Nothing>((resolve) => resolve(verify(username, password, real))).then(
        (user) => done(null, user ?? false),
        (thrown: unknown) => done(asError(thrown)),
      );
    }),
  );

  return (body, real) =>
    new Promise((resolve, reject) => {
      const settle: AuthenticateCallback = (error: unknown, user) => {
        if (error) reject(asError(error));
        else resolve(user ? (user as AppUser) : undefined);
      };
      const authenticate = passport.authenticate('local', settle) as (
        req: StandIn,
        res: Response | undefined,
        next: typeof reject,
      ) => void;
      authenticate({ body, real }, real.res, reject);
    });
}
