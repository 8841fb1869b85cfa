import type { Request, RequestHandler, Response, Router } from 'express';
import { cleanCode, SecondFactor } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { audit } from '../../../../lib/audit';
import { ValidationException } from '../../../../lib/errors/exceptions';
import { HttpError } from '../../../../lib/errors/http-error';
import { fieldOf } from '../../../../lib/http/fields';
import { LOGIN_ERRORS } from '../../../signal/login-form';
import { accountRoute, answerDone, type AccountHandle } from '../../account-route';
import type { AuthKit } from '../../feature';
import { needRecentCaller, type OwnCaller } from '../../own-caller';

/** Each needs a recent login, so that an unattended browser cannot change the second factor. */
export function mountSecondFactorRoutes(
  router: Router,
  auth: AuthKit,
  services: AccountServices,
): void {
  const factor = new SecondFactor(services);
  const route = (handle: AccountHandle): RequestHandler[] =>
    accountRoute(auth, services, needRecentCaller, handle);
  const codeIn = (req: Request): string => cleanCode(fieldOf(req.body, 'code'));
  const enrolment = (userId: string): string => `enrol ${userId}`;

  async function enabled(
    req: Request,
    res: Response,
    { identity: { id: userId }, login }: OwnCaller,
    isConfirmed: boolean,
  ): Promise<void> {
    if (!isConfirmed)
      throw new ValidationException([
        { errorCode: 'InvalidCode', fieldName: 'code', message: LOGIN_ERRORS.invalid_code },
      ]);
    audit({ type: 'credential-changed', userId, change: 'second-factor-enabled', ip: req.ip });
    // A login made with the password alone could otherwise fetch recovery codes of its own.
    await services.sessions.revokeAll(userId, login);
    res.json({ recoveryCodes: await factor.newRecoveryCodes(userId) });
  }

  router.post(
    '/totp',
    route(async (_req, res, record) => void res.json(await factor.beginTotp(record))),
  );
  router.post(
    '/totp/confirm',
    route(async (req, res, record, caller) =>
      enabled(req, res, caller, await factor.confirmTotp(record, codeIn(req))),
    ),
  );

  if (services.options.send) {
    router.post(
      '/sent-code',
      route(async (req, res, record) => {
        await factor.sendCode(record, enrolment(record.row.id));
        answerDone(req, res, 202);
      }),
    );
    router.post(
      '/sent-code/confirm',
      route(async (req, res, record, caller) =>
        enabled(
          req,
          res,
          caller,
          await factor.confirmSentCode(record, enrolment(record.row.id), codeIn(req)),
        ),
      ),
    );
  }

  router.post(
    '/recovery-codes',
    route(async (req, res, { account }) => {
      if (!account.secondFactor) throw HttpError.conflict('This account has no second factor');
      res.json({ recoveryCodes: await factor.newRecoveryCodes(account.id) });
      audit({
        type: 'credential-changed',
        userId: account.id,
        change: 'recovery-codes-renewed',
        ip: req.ip,
      });
    }),
  );
  router.delete(
    '/second-factor',
    route(async (req, res, { account }) => {
      await factor.remove(account.id);
      answerDone(req, res);
    }),
  );
}
