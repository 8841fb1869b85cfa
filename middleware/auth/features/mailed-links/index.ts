import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import { emailErrors, refuseIfAny } from '../../../../lib/accounts/rules';
import type { AccountServices } from '../../../../lib/accounts/services';
import { fieldOf } from '../../../../lib/http/fields';
import { accountRoute, type AccountFeature } from '../../account-route';
import type { RouteSpec } from '../../feature';
import { answerDone } from '../../forms';

export const mailedLinks: AccountFeature = (_kit, services) => {
  const { resetPasswordUrl, verifyEmailUrl } = services.options;
  const links = new MailedLinks(services);
  return {
    routes: [
      ...(resetPasswordUrl ? resetRoutes(services, links) : []),
      ...(verifyEmailUrl ? verificationRoutes(services, links) : []),
    ],
  };
};

function resetRoutes(services: AccountServices, links: MailedLinks): RouteSpec[] {
  return [
    {
      method: 'post',
      path: '/password/forgot',
      summary: 'Sends a link that resets the password',
      fields: ['email', 'returnUrl'],
      isSecret: true,
      async handle(req, res) {
        const typed = fieldOf(req.body, 'email');
        const email = typeof typed === 'string' ? typed.trim() : typed;
        refuseIfAny(emailErrors(email));
        await services.countAddress('reset-requests', req.ip);
        const record = await services.directory.byEmail(email as string);
        answerDone(req, res, 202);
        links.sendLater('reset-password', record);
      },
    },
    {
      method: 'post',
      path: '/password/reset',
      summary: "Sets a new password with a link's token",
      fields: ['token', 'newPassword', 'returnUrl'],
      isSecret: true,
      async handle(req, res) {
        await links.resetPassword(
          fieldOf(req.body, 'token'),
          fieldOf(req.body, 'newPassword'),
          req.ip,
        );
        answerDone(req, res);
      },
    },
  ];
}

function verificationRoutes(services: AccountServices, links: MailedLinks): RouteSpec[] {
  return [
    {
      method: 'post',
      path: '/email/verify',
      summary: "Verifies an address with a link's token",
      fields: ['token', 'returnUrl'],
      isSecret: true,
      async handle(req, res) {
        await links.verifyEmail(fieldOf(req.body, 'token'), req.ip);
        answerDone(req, res);
      },
    },
    accountRoute(services, {
      method: 'post',
      path: '/email/resend',
      summary: 'Sends the verification link again',
      needs: 'login',
      async handle(req, res, record) {
        if (!record.account.emailVerified) await links.send('verify-email', record);
        answerDone(req, res, 202);
      },
    }),
  ];
}
