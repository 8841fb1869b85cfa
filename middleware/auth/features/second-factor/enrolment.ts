import type { Request, Response } from 'express';
import { cleanCode, SecondFactor } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { audit } from '../../../../lib/audit';
import { ValidationException } from '../../../../lib/errors/exceptions';
import { HttpError } from '../../../../lib/errors/http-error';
import { fieldOf } from '../../../../lib/http/fields';
import { LOGIN_ERRORS } from '../../../signal/login-form';
import { accountRoute } from '../../account-route';
import type { OwnCaller, RouteSpec } from '../../feature';
import { answerDone } from '../../forms';

/** Each needs a recent login, so that an unattended browser cannot change the second factor. */
export function enrolmentRoutes(services: AccountServices): RouteSpec[] {
  const factor = new SecondFactor(services);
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

  const needs = 'recent-login';
  const sentCodeRoutes = [
    accountRoute(services, {
      method: 'post',
      path: '/sent-code',
      summary: 'Sends a code, to turn on sent codes',
      needs,
      async handle(req, res, record) {
        await factor.sendCode(record, enrolment(record.row.id));
        answerDone(req, res, 202);
      },
    }),
    accountRoute(services, {
      method: 'post',
      path: '/sent-code/confirm',
      summary: 'Turns on sent codes',
      needs,
      fields: ['code'],
      handle: async (req, res, record, caller) =>
        enabled(
          req,
          res,
          caller,
          await factor.confirmSentCode(record, enrolment(record.row.id), codeIn(req)),
        ),
    }),
  ];

  return [
    accountRoute(services, {
      method: 'post',
      path: '/totp',
      summary: 'Gives a secret for an authenticator app',
      needs,
      handle: async (_req, res, record) => void res.json(await factor.beginTotp(record)),
    }),
    accountRoute(services, {
      method: 'post',
      path: '/totp/confirm',
      summary: 'Turns on the authenticator app',
      needs,
      fields: ['code'],
      handle: async (req, res, record, caller) =>
        enabled(req, res, caller, await factor.confirmTotp(record, codeIn(req))),
    }),
    ...(services.options.send ? sentCodeRoutes : []),
    accountRoute(services, {
      method: 'post',
      path: '/recovery-codes',
      summary: 'Replaces the recovery codes',
      needs,
      async handle(req, res, { account: { id: userId, secondFactor } }) {
        if (!secondFactor) throw HttpError.conflict('This account has no second factor');
        res.json({ recoveryCodes: await factor.newRecoveryCodes(userId) });
        audit({ type: 'credential-changed', userId, change: 'recovery-codes-renewed', ip: req.ip });
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/second-factor',
      summary: 'Turns the second factor off',
      needs,
      async handle(req, res, { account }) {
        await factor.remove(account.id);
        answerDone(req, res);
      },
    }),
  ];
}
