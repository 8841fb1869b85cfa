import type { Request, Response } from 'express';
import type { AccountRecord } from '../../../../lib/accounts/records';
import { cleanCode, SecondFactor } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { audit } from '../../../../lib/audit';
import { ValidationException } from '../../../../lib/errors/exceptions';
import { HttpError } from '../../../../lib/errors/http-error';
import { fieldOf } from '../../../../lib/http/fields';
import type { AccountRow } from '../../../../lib/sql/tables';
import { LOGIN_ERRORS } from '../../../signal/login-form';
import { accountRoute } from '../../account-route';
import type { OwnCaller, RouteSpec } from '../../feature';
import { answerDone } from '../../forms';

/** Each needs a recent login, so that an unattended browser cannot change the second factor. */
export function enrolmentRoutes(services: AccountServices): RouteSpec[] {
  const factor = new SecondFactor(services);
  const codeIn = (req: Request): string => cleanCode(fieldOf(req.body, 'code'));
  const enrolment = (userId: string): string => `enrol ${userId}`;

  async function enable(
    req: Request,
    res: Response,
    record: AccountRecord,
    { login }: OwnCaller,
    changes: Partial<AccountRow> | undefined,
  ): Promise<void> {
    const recoveryCodes = changes && (await factor.enable(record, changes, login));
    if (!recoveryCodes)
      throw new ValidationException([
        { errorCode: 'InvalidCode', fieldName: 'code', message: LOGIN_ERRORS.invalid_code },
      ]);
    const userId = record.row.id;
    audit({ type: 'credential-changed', userId, change: 'second-factor-enabled', ip: req.ip });
    audit({ type: 'logout-everywhere', userId });
    res.json({ recoveryCodes });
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
        enable(
          req,
          res,
          record,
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
        enable(req, res, record, caller, await factor.confirmTotp(record, codeIn(req))),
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
