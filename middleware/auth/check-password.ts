import type { Request, Response } from 'express';
import type { AuthenticateCallback } from 'passport';
import { AuthenticationException } from '../../lib/errors/exceptions';
import { asError } from '../../lib/errors/recognise';
import { describeUser } from '../../lib/identity';
import { readLoginFields, type LoginFields } from '../../lib/password/login-fields';
import type { Nothing } from '../../lib/values';
import { globalPassport, passportLocal } from '../request/packages';
import { returnUrlOf } from '../request/site';
import type { Verify } from '../schemes/verify';
import { LOGIN_ERRORS } from '../signal/login-form';
import type { AuthKit } from './feature';
import type { Proof, ProvedUser } from './proof';

export class WrongPassword extends AuthenticationException {}

/** Checks the name and password in a request's body, under the throttle. Nothing if the app has no passwords. */
export function passwordProver({
  options,
  accounts,
  servicesFor,
}: AuthKit): ((req: Request) => Promise<Proof>) | undefined {
  const { verify } = options;
  if (accounts?.offers.passwords === false) return undefined;
  const check = accounts
    ? throughPassport((username, password) => accounts.byPassword(username, password))
    : verify &&
      throughPassport(async (...args): Promise<ProvedUser | undefined> => {
        const user = await verify(...args);
        return user ? { user } : undefined;
      });
  if (!check) return undefined;

  return async (req) => {
    const fields = readLoginFields(req.body, options);
    const { username, rememberMe } = fields;
    const method = 'password';
    const { throttle, identify } = servicesFor(req);
    const describe = ({ user }: ProvedUser): object => describeUser(user, identify);
    const proved = await throttle.attempt({ username, ip: req.ip, method, describe }, () =>
      check(fields, req),
    );
    if (!proved) throw new WrongPassword(LOGIN_ERRORS.invalid_credentials);
    return { ...proved, method, rememberMe, returnUrl: returnUrlOf(req) };
  };
}

/** passport-local falls back to the query string, so it is shown only the checked fields. */
interface StandIn {
  readonly body: LoginFields;
  readonly real: Request;
}

function throughPassport<AppUser extends object>(
  verify: Verify<AppUser>,
): (fields: LoginFields, req: Request) => Promise<AppUser | undefined> {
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
