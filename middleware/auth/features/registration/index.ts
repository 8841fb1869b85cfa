import type { Request, Response } from 'express';
import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import { createAccount } from '../../../../lib/accounts/registration';
import { fieldOf } from '../../../../lib/http/fields';
import { callerFor, describeUser } from '../../../../lib/identity';
import { returnUrlOf } from '../../../request/site';
import { provedUser, type AccountFeature } from '../../account-route';
import { loginAnswer, needSessionOrTokens } from '../../complete-login';
import { answerDone, isFormNavigation } from '../../forms';

const FIELDS = ['userName', 'email', 'password', 'displayName'];

export const registration: AccountFeature = (kit, services) => {
  const { allowRegistration = true, autoLogin = true, defaultRoles } = services.options;
  if (!allowRegistration) return undefined;
  const links = new MailedLinks(services);

  async function register(req: Request, res: Response): Promise<void> {
    if (autoLogin) needSessionOrTokens(req, kit);
    await services.countAddress('registrations', req.ip);
    // Field by field, so that a request can never bring its own roles.
    const fields = Object.fromEntries(FIELDS.map((name) => [name, fieldOf(req.body, name) ?? '']));
    const record = await createAccount(services, { ...fields, roles: defaultRoles });
    links.sendLater('verify-email', record);

    const { account: user } = record;
    res.status(201);
    if (autoLogin) {
      const proof = {
        user,
        ...provedUser(record),
        method: 'registration',
        returnUrl: returnUrlOf(req),
      };
      await kit.completeLogin(req, res, proof);
    } else if (isFormNavigation(req)) answerDone(req, res);
    else
      res.json(
        loginAnswer(callerFor('session', user, describeUser(user, kit.servicesFor(req).identify))),
      );
  }

  return {
    routes: [
      {
        method: 'post',
        path: '/register',
        summary: 'Makes an account',
        fields: [...FIELDS, 'returnUrl'],
        isSecret: true,
        handle: register,
      },
    ],
  };
};
