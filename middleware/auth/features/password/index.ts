import type { Request, Response } from 'express';
import { ValidationException } from '../../../../lib/errors/exceptions';
import type { HttpError } from '../../../../lib/errors/http-error';
import { button, checkbox, form } from '../../../../lib/pages/forms';
import { isThrottled } from '../../../../lib/throttle/attempt-counter';
import { returnUrlOf } from '../../../request/site';
import type { LoginError } from '../../../signal/login-form';
import { showAppRefusal } from '../../app-refusal';
import { passwordProver, WrongPassword } from '../../check-password';
import { needSessionOrTokens } from '../../complete-login';
import type { FeatureFactory } from '../../feature';
import { keepTyped } from '../../form-answers';
import { backToLoginPage, isFormNavigation } from '../../forms';

export const password: FeatureFactory = (kit) => {
  const prove = passwordProver(kit);
  if (!prove) return undefined;
  const { usernameField = 'username', passwordField = 'password' } = kit.options;
  return {
    loginMethod: () => ({ password: true }),
    loginSection: (view, returnUrl) =>
      form(view, { action: '/credentials', returnUrl }, (field) => {
        const { action, values = {} } = view.state;
        const { [usernameField]: typed, rememberMe } = action === '/credentials' ? values : {};
        const label = kit.accounts ? 'usernameOrEmail' : 'username';
        return [
          field({
            name: usernameField,
            label,
            autocomplete: 'username',
            hasFocus: !typed,
          }),
          field({
            name: passwordField,
            label: 'password',
            type: 'password',
            autocomplete: 'current-password',
            hasFocus: true,
          }),
          checkbox('rememberMe', view.say('rememberMe'), Boolean(rememberMe) && 'checked'),
          button(view.say('submit')),
        ];
      }),
    routes: [
      {
        method: 'post',
        path: '/credentials',
        summary: 'Logs in with a name and a password',
        gives: 'login',
        fields: [usernameField, passwordField, 'rememberMe', 'returnUrl'],
        isSecret: true,
        async handle(req, res) {
          needSessionOrTokens(req, kit);
          const proof = await prove(req).catch((error: unknown) => {
            if (isFormNavigation(req)) keepTyped(req, res, kit, [usernameField, 'rememberMe']);
            refuse(req, res, error);
          });
          if (proof) await kit.completeLogin(req, res, proof);
        },
      },
    ],
  };
};

function refuse(req: Request, res: Response, error: unknown): void {
  const [isForm, returnUrl] = [isFormNavigation(req), returnUrlOf(req)];
  const code = loginErrorOf(error);
  if (!code) showAppRefusal(req, res, error, { isForm, returnUrl });
  else if (!isForm) throw error;
  else {
    res.set((error as HttpError).headers).removeHeader('WWW-Authenticate');
    backToLoginPage(req, res, { returnUrl, error: code });
  }
}

/** The failures that a person at a form can mend. */
function loginErrorOf(error: unknown): LoginError | undefined {
  if (error instanceof WrongPassword) return 'invalid_credentials';
  if (error instanceof ValidationException) {
    return error.errors.every(({ errorCode }) => errorCode === 'NotEmpty')
      ? 'missing_credentials'
      : undefined;
  }
  return isThrottled(error) ? 'too_many_attempts' : undefined;
}
