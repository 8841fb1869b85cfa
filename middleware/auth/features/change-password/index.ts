import type { Request, Response } from 'express';
import type { Rule } from '../../../../lib/accounts/directory';
import {
  checkNewPassword,
  matchesPassword,
  replacePassword,
} from '../../../../lib/accounts/passwords';
import { accountOf, isProvidersAlone, type AccountRecord } from '../../../../lib/accounts/record';
import { refuseIfAny } from '../../../../lib/accounts/rules';
import { changedMeanwhile } from '../../../../lib/accounts/services';
import { ValidationException } from '../../../../lib/errors/exceptions';
import { fieldOf } from '../../../../lib/http/fields';
import {
  button,
  form,
  link,
  links,
  newPassword,
  paragraph,
  passwordOwner,
} from '../../../../lib/pages/forms';
import type { Content } from '../../../../lib/pages/html';
import { textErrors } from '../../../../lib/validation/text-field';
import type { View } from '../../../pages/view';
import { accountRoute, accountSection, type AccountFeature } from '../../account-route';
import type { OwnCaller } from '../../feature';
import { answerDone } from '../../form-answers';

function drawNoPassword({ say, urlOf }: View, record: AccountRecord): Content {
  const url = record.email && !isProvidersAlone(record) && urlOf('forgot');
  return url && [paragraph(say('noPassword')), links(link(url, say('setPassword')))];
}

export const changePassword: AccountFeature = (kit, services) => {
  if (!services.offers.passwords) return undefined;
  async function handle(
    req: Request,
    res: Response,
    record: AccountRecord,
    { login }: OwnCaller,
  ): Promise<void> {
    const current = fieldOf(req.body, 'currentPassword');
    refuseIfAny(textErrors('currentPassword', current));
    const next = await checkNewPassword(services, record, fieldOf(req.body, 'newPassword'));
    const { ip } = req;
    const isRight = await kit
      .servicesFor(req)
      .throttle.attempt(
        { username: record.userName, ip, method: 'password', describe: () => record },
        async () => (await matchesPassword(services, record, current as string)) || undefined,
      );
    const rule: Rule = (present) => {
      if (present.stamp === record.stamp) return present;
      // The password that was typed is still right, so it must not be called wrong.
      if (present.passwordHash === record.passwordHash) throw changedMeanwhile();
      return undefined;
    };
    const change = { change: 'password-changed', rule, keptLogin: login, ip } as const;
    if (!isRight || !(await replacePassword(services, record.id, next, change))) {
      // Not a 401, which would ask a signed-in user to log in.
      throw new ValidationException([
        {
          errorCode: 'WrongPassword',
          fieldName: 'currentPassword',
          message: 'currentPassword is wrong',
        },
      ]);
    }
    services.notify(accountOf(record), { type: 'password-changed' }, kit.wordsFor(req));
    answerDone(req, res, 204, { also: record.pendingEmail ? ['emailCancelled'] : [] });
  }

  return {
    accountSections: [
      accountSection(services, {
        id: 'password',
        position: 30,
        title: 'password',
        draw: (view, account) =>
          account.passwordHash === null
            ? drawNoPassword(view, account)
            : form(view, { action: '/password' }, (field) => [
                passwordOwner(account.userName),
                field({
                  name: 'currentPassword',
                  label: 'currentPassword',
                  type: 'password',
                  autocomplete: 'current-password',
                }),
                field(newPassword('newPassword', services.passwordRules.minLength)),
                button(view.say('passwordSubmit')),
              ]),
      }),
    ],
    routes: [
      accountRoute(services, {
        method: 'post',
        path: '/password',
        summary: "Changes the password, and ends the user's other logins",
        needs: 'login',
        fields: ['currentPassword', 'newPassword'],
        form: { page: 'account', section: 'password', done: 'passwordDone' },
        handle,
      }),
    ],
  };
};
