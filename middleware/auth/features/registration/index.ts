import type { Request, Response, Router } from 'express';
import type { AccountRecord } from '../../../../lib/accounts/directory';
import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import { hashPassword, matchesPassword } from '../../../../lib/accounts/password-hashes';
import { checkNewPassword, replacePassword } from '../../../../lib/accounts/passwords';
import { createAccount } from '../../../../lib/accounts/registration';
import { emailErrors, refuseIfAny } from '../../../../lib/accounts/rules';
import type { AccountServices } from '../../../../lib/accounts/services';
import { digest } from '../../../../lib/digest';
import { ValidationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import type { User } from '../../../../lib/identity';
import { networkOf } from '../../../../lib/throttle/login-throttle';
import { textErrors } from '../../../../lib/validation/text-field';
import { returnUrlOf } from '../../../request/site';
import { accountRoute, answerDone, provedUser } from '../../account-route';
import { callerOfUser, finishLogin, loginAnswer, needSessionOrTokens } from '../../complete-login';
import type { AuthKit } from '../../feature';
import { isFormNavigation } from '../../forms';
import { ownCaller, type OwnCaller } from '../../own-caller';

const MAX_PER_ADDRESS = 100;

export function mountPasswordRoutes(
  router: Router,
  auth: AuthKit,
  services: AccountServices,
): void {
  const {
    allowRegistration = true,
    autoLogin = true,
    defaultRoles,
    resetPasswordUrl,
    verifyEmailUrl,
  } = services.options;
  const links = new MailedLinks(services);
  const countAddress = (req: Request, collection: string): Promise<void> =>
    services.counter(collection, MAX_PER_ADDRESS).spend(digest(networkOf(req.ip ?? '')));

  async function register(req: Request, res: Response): Promise<void> {
    if (autoLogin) needSessionOrTokens(req, auth);
    await countAddress(req, 'registrations');
    // Field by field, so that a request can never bring its own roles.
    const [userName, email, password, displayName] = [
      'userName',
      'email',
      'password',
      'displayName',
    ].map((name) => fieldOf(req.body, name) ?? '');
    const record = await createAccount(services, {
      userName,
      email,
      password,
      displayName,
      roles: defaultRoles,
    });
    links.sendLater('verify-email', record);

    const user = provedUser(record) as User;
    res.status(201);
    if (autoLogin)
      await finishLogin(req, res, auth, {
        user,
        method: 'registration',
        returnUrl: returnUrlOf(req),
      });
    else if (isFormNavigation(req)) answerDone(req, res);
    else res.json(loginAnswer(callerOfUser(req, user)));
  }

  async function changePassword(
    req: Request,
    res: Response,
    record: AccountRecord,
    { login }: OwnCaller,
  ): Promise<void> {
    const [current, next] = [
      fieldOf(req.body, 'currentPassword'),
      fieldOf(req.body, 'newPassword'),
    ];
    refuseIfAny(textErrors('currentPassword', current));
    checkNewPassword(record, next);
    const attempt = { username: record.account.userName, ip: req.ip, method: 'password' };
    const isRight = await auth
      .throttleFor(req)
      .attempt(
        attempt,
        async () =>
          (await matchesPassword(record.row.password_hash, current as string)) || undefined,
      );
    if (
      !isRight ||
      !(await replacePassword(services, record, await hashPassword(next), {
        change: 'password-changed',
        keptLogin: login,
        ip: req.ip,
      }))
    ) {
      // Not a 401, which would ask a signed-in user to log in.
      throw new ValidationException([
        {
          errorCode: 'WrongPassword',
          fieldName: 'currentPassword',
          message: 'currentPassword is wrong',
        },
      ]);
    }
    answerDone(req, res);
  }

  async function forgotPassword(req: Request, res: Response): Promise<void> {
    const typed = fieldOf(req.body, 'email');
    const email = typeof typed === 'string' ? typed.trim() : typed;
    refuseIfAny(emailErrors(email));
    await countAddress(req, 'reset-requests');
    const record = await services.directory.byEmail(email as string);
    answerDone(req, res, 202);
    links.sendLater('reset-password', record);
  }

  if (allowRegistration) router.post('/register', auth.loginRoute(register));
  router.post('/password', accountRoute(auth, services, ownCaller, changePassword));
  if (resetPasswordUrl) {
    router.post('/password/forgot', auth.loginRoute(forgotPassword));
    router.post(
      '/password/reset',
      auth.loginRoute(async (req, res) => {
        await links.resetPassword(
          fieldOf(req.body, 'token'),
          fieldOf(req.body, 'newPassword'),
          req.ip,
        );
        answerDone(req, res);
      }),
    );
  }
  if (verifyEmailUrl) {
    router.post(
      '/email/verify',
      auth.loginRoute(async (req, res) => {
        await links.verifyEmail(fieldOf(req.body, 'token'), req.ip);
        answerDone(req, res);
      }),
    );
    router.post(
      '/email/resend',
      accountRoute(auth, services, ownCaller, async (req, res, record) => {
        if (!record.account.emailVerified) await links.send('verify-email', record);
        answerDone(req, res, 202);
      }),
    );
  }
}
