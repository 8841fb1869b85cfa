import type { Request, Response } from 'express';
import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import type { RemovedAccess } from '../../../../lib/accounts/options';
import { emailErrors, refuseIfAny } from '../../../../lib/accounts/rules';
import type { AccountServices } from '../../../../lib/accounts/services';
import { digest } from '../../../../lib/digest';
import { fieldOf } from '../../../../lib/http/fields';
import { withQuery } from '../../../../lib/http/local-url';
import { networkOf } from '../../../../lib/throttle/login-throttle';
import { returnUrlOf } from '../../../request/site';
import { accountRoute, type AccountFeature } from '../../account-route';
import type { AuthKit, RouteSpec } from '../../feature';
import { answerDone, isFormNavigation } from '../../forms';
import { findOwnCaller } from '../../own-caller';

const MAX_RESET_REQUESTS = 100;

export const mailedLinks: AccountFeature = (kit, services) => {
  const { resetPasswordUrl, verifyEmailUrl } = services.options;
  const links = new MailedLinks(services);
  return {
    routes: [
      ...(resetPasswordUrl ? resetRoutes(kit, services, links) : []),
      ...(verifyEmailUrl ? verificationRoutes(kit, services, links) : []),
      ...((resetPasswordUrl ?? verifyEmailUrl) ? [disownRoute(links)] : []),
    ],
  };
};

function resetRoutes(kit: AuthKit, services: AccountServices, links: MailedLinks): RouteSpec[] {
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
        await services
          .counter('reset-requests', MAX_RESET_REQUESTS)
          .spend(digest(networkOf(req.ip ?? '')));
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
        const { account, removed } = await links.resetPassword(
          fieldOf(req.body, 'token'),
          fieldOf(req.body, 'newPassword'),
          req.ip,
        );
        await kit
          .servicesFor(req)
          .throttle.forgive([account.userName, account.email ?? ''])
          .catch((error: unknown) =>
            services.log('Clearing failed logins after a reset failed', error),
          );
        answerReset(req, res, removed);
      },
    },
  ];
}

function verificationRoutes(
  kit: AuthKit,
  services: AccountServices,
  links: MailedLinks,
): RouteSpec[] {
  return [
    {
      method: 'post',
      path: '/email/verify',
      summary: "Verifies an address with a link's token",
      fields: ['token', 'returnUrl'],
      isSecret: true,
      async handle(req, res) {
        const caller = await findOwnCaller(req, kit);
        await links.verifyEmail(fieldOf(req.body, 'token'), caller?.identity.id, req.ip);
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

/** Says what the reset has removed: in a header, or for a form in the next page's URL. */
function answerReset(req: Request, res: Response, access: RemovedAccess | undefined): void {
  const removed = [access?.providers.length && 'providers', access?.apiKeys && 'api-keys']
    .filter(Boolean)
    .join();
  if (removed) res.set('X-Access-Removed', removed);
  if (removed && isFormNavigation(req))
    res.redirect(303, withQuery(returnUrlOf(req) ?? '/', { removed }));
  else answerDone(req, res);
}

function disownRoute(links: MailedLinks): RouteSpec {
  return {
    method: 'post',
    path: '/email/disown',
    summary: "Takes an address off somebody else's account, with a link's token",
    fields: ['token', 'returnUrl'],
    isSecret: true,
    async handle(req, res) {
      await links.disown(fieldOf(req.body, 'token'), req.ip);
      answerDone(req, res);
    },
  };
}
