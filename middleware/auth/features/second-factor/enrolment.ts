import type { Request, Response } from 'express';
import type { Rule } from '../../../../lib/accounts/directory';
import { accountOf, type AccountRecord } from '../../../../lib/accounts/record';
import { cleanCode, SecondFactor, withoutFactor } from '../../../../lib/accounts/second-factor';
import type { AccountServices } from '../../../../lib/accounts/services';
import { audit } from '../../../../lib/audit';
import { ValidationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import { returnUrlOf } from '../../../request/site';
import { LOGIN_ERRORS } from '../../../signal/login-form';
import { accountRoute } from '../../account-route';
import type { AuthKit, OwnCaller, RouteSpec } from '../../feature';
import { answerDone, answerWith } from '../../form-answers';
import { isFormNavigation } from '../../forms';

/** Each needs a recent login, so that an unattended browser cannot change the second factor. */
export function enrolmentRoutes(kit: AuthKit, services: AccountServices): RouteSpec[] {
  const factor = new SecondFactor(services);
  const codeIn = (req: Request): string => cleanCode(fieldOf(req.body, 'code'));
  const enrolment = ({ id, stamp }: AccountRecord): string => `enrol ${id} ${stamp}`;

  const tell = (req: Request, record: AccountRecord): void =>
    services.notify(accountOf(record), { type: 'second-factor-changed' }, kit.wordsFor(req));

  async function enable(
    req: Request,
    res: Response,
    record: AccountRecord,
    { login }: OwnCaller,
    turnOn: Rule | undefined,
  ): Promise<void> {
    const recoveryCodes = turnOn && (await factor.enable(record, turnOn, login));
    if (!recoveryCodes)
      throw new ValidationException([
        { errorCode: 'InvalidCode', fieldName: 'code', message: LOGIN_ERRORS.invalid_code },
      ]);
    const userId = record.id;
    audit({ type: 'credential-changed', userId, change: 'second-factor-enabled', ip: req.ip });
    audit({ type: 'logout-everywhere', userId });
    tell(req, record);
    await answerWith(req, res, { recoveryCodes }, record.pendingEmail ? ['emailCancelled'] : []);
  }

  const needs = 'recent-login';
  const form = { page: 'account', section: 'second-factor' } as const;
  const sentCodeRoutes = [
    accountRoute(services, {
      method: 'post',
      path: '/sent-code',
      summary: 'Sends a code, to turn on sent codes',
      status: 202,
      needs,
      form,
      async handle(req, res, record) {
        await factor.sendCode(record, enrolment(record), kit.wordsFor(req));
        // Without a page of the app's to go on to, ours asks for the code.
        if (isFormNavigation(req) && !returnUrlOf(req)) await answerWith(req, res, {});
        else answerDone(req, res, 202);
      },
    }),
    accountRoute(services, {
      method: 'post',
      path: '/sent-code/confirm',
      summary: 'Turns on sent codes',
      gives: 'object',
      needs,
      fields: ['code'],
      form: { ...form, done: 'factorEnabled' },
      handle: async (req, res, record, caller) =>
        enable(
          req,
          res,
          record,
          caller,
          await factor.confirmSentCode(record, enrolment(record), codeIn(req)),
        ),
    }),
  ];

  const totpRoutes = [
    accountRoute(services, {
      method: 'post',
      path: '/totp',
      summary: 'Gives a secret for an authenticator app',
      gives: 'object',
      needs,
      form,
      async handle(req, res, record, { login }) {
        const setup = isFormNavigation(req)
          ? factor.resumeTotp(record, login)
          : factor.beginTotp(record);
        await answerWith(req, res, await setup);
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/totp',
      summary: 'Cancels the setup of an authenticator app',
      needs: 'login',
      form: { ...form, done: 'totpCancelled' },
      async handle(req, res, record) {
        await services.change(record, (each) => ({ ...each, totpPending: null }));
        answerDone(req, res);
      },
    }),
    accountRoute(services, {
      method: 'post',
      path: '/totp/confirm',
      summary: 'Turns on the authenticator app',
      gives: 'object',
      needs,
      fields: ['code'],
      form: { ...form, done: 'factorEnabled' },
      handle: async (req, res, record, caller) =>
        enable(req, res, record, caller, await factor.confirmTotp(record, codeIn(req))),
    }),
  ];

  return [
    ...(services.offers.totp ? totpRoutes : []),
    ...(services.options.send ? sentCodeRoutes : []),
    accountRoute(services, {
      method: 'post',
      path: '/recovery-codes',
      summary: 'Replaces the recovery codes',
      gives: 'object',
      needs,
      form,
      async handle(req, res, record) {
        const userId = record.id;
        const recoveryCodes = await factor.renewRecoveryCodes(record);
        audit({ type: 'credential-changed', userId, change: 'recovery-codes-renewed', ip: req.ip });
        tell(req, record);
        await answerWith(req, res, { recoveryCodes });
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/second-factor',
      summary: 'Turns the second factor off',
      needs,
      form: { ...form, done: 'factorRemoved' },
      async handle(req, res, record) {
        const { before } = await services.change(record, withoutFactor);
        audit({ type: 'credential-changed', userId: record.id, change: 'second-factor-disabled' });
        if (before.secondFactor) tell(req, record);
        answerDone(req, res);
      },
    }),
  ];
}
