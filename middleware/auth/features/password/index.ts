import type { Request, Response } from 'express';
import { AuthenticationException, ValidationException } from '../../../../lib/errors/exceptions';
import type { HttpError } from '../../../../lib/errors/http-error';
import { readLoginFields } from '../../../../lib/password/login-fields';
import { isThrottled } from '../../../../lib/throttle/attempt-counter';
import { returnUrlOf } from '../../../request/site';
import { LOGIN_ERRORS, type LoginError } from '../../../signal/login-form';
import { showAppRefusal } from '../../app-refusal';
import { finishLogin, needSessionOrTokens } from '../../complete-login';
import type { AuthKit, Login } from '../../feature';
import { backToLoginPage, isFormNavigation } from '../../forms';

class WrongCredentials extends AuthenticationException {}

/** `POST /credentials` */
export async function logIn(req: Request, res: Response, auth: AuthKit): Promise<void> {
  needSessionOrTokens(req, auth);
  let login: Login;
  try {
    login = await checkCredentials(req, auth);
  } catch (error) {
    const [isForm, returnUrl] = [isFormNavigation(req), returnUrlOf(req)];
    const code = loginErrorOf(error);
    if (!code) showAppRefusal(req, res, error, { isForm, returnUrl });
    else if (!isForm) throw error;
    else {
      res.set((error as HttpError).headers).removeHeader('WWW-Authenticate');
      backToLoginPage(req, res, { returnUrl, error: code });
    }
    return;
  }
  if (!(await auth.accounts?.interrupt(req, res, login))) await finishLogin(req, res, auth, login);
}

export async function checkCredentials(req: Request, auth: AuthKit): Promise<Login> {
  const credentials = readLoginFields(req.body, auth.credentialFields);
  const { username, rememberMe } = credentials;
  const method = 'password';
  const user = await auth
    .throttleFor(req)
    .attempt({ username, ip: req.ip, method }, async () => auth.checkPassword?.(credentials, req));
  if (!user) throw new WrongCredentials(LOGIN_ERRORS.invalid_credentials);
  return { user, method, rememberMe, returnUrl: returnUrlOf(req) };
}

/** The failures that a person at a form can mend. */
function loginErrorOf(error: unknown): LoginError | undefined {
  if (error instanceof WrongCredentials) return 'invalid_credentials';
  if (error instanceof ValidationException) {
    return error.errors.every(({ errorCode }) => errorCode === 'NotEmpty')
      ? 'missing_credentials'
      : undefined;
  }
  return isThrottled(error) ? 'too_many_attempts' : undefined;
}
