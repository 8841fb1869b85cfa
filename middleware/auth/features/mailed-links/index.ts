import type { Request, Response } from 'express';
import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import type { RemovedAccess } from '../../../../lib/accounts/options';
import { isVerified } from '../../../../lib/accounts/record';
import { emailErrors, refuseIfAny } from '../../../../lib/accounts/rules';
import type { AccountServices } from '../../../../lib/accounts/services';
import { digest } from '../../../../lib/digest';
import { fieldOf } from '../../../../lib/http/fields';
import type { TextName } from '../../../../lib/pages/texts';
import { networkOf } from '../../../../lib/throttle/login-throttle';
import { returnUrlIn } from '../../../request/site';
import { accountRoute, accountSection, type AccountFeature } from '../../account-route';
import type { AuthKit, RouteSpec } from '../../feature';
import { answerDone } from '../../form-answers';
import { findOwnCaller } from '../../own-caller';
import { drawEmail, linkPages } from './pages';
import { VerifiedHere } from './verified-here';

const MAX_RESET_REQUESTS = 100;
const LINK_SENT = { page: 'account', section: 'email', done: 'linkSent' } as const;

export const mailedLinks: AccountFeature = (kit, services) => {
  const { resetPasswordUrl, verifyEmailUrl } = services.options;
  const links = new MailedLinks(services);
  const verifiedHere = new VerifiedHere(services, links);
  return {
    beforeLogin: (req, res, proof) => verifiedHere.claimAtLogin(req, res, proof),
    pages: linkPages(services, links),
    accountSections: [
      accountSection(services, {
        id: 'email',
        position: 20,
        title: 'email',
        draw: (view, record) => drawEmail(view, record, verifyEmailUrl !== undefined),
      }),
    ],
    routes: [
      ...(resetPasswordUrl ? resetRoutes(kit, services, links) : []),
      ...(verifyEmailUrl ? verificationRoutes(kit, services, links, verifiedHere) : []),
      ...((resetPasswordUrl ?? verifyEmailUrl)
        ? [disownRoute(links, resetPasswordUrl ? 'reset' : 'verify')]
        : []),
    ],
  };
};

function resetRoutes(kit: AuthKit, services: AccountServices, links: MailedLinks): RouteSpec[] {
  return [
    {
      method: 'post',
      path: '/password/forgot',
      summary: 'Sends a link that resets the password',
      status: 202,
      fields: ['email', 'returnUrl'],
      form: { page: 'forgot', done: 'forgotDone' },
      isSecret: true,
      async handle(req, res) {
        const typed = fieldOf(req.body, 'email');
        const email = typeof typed === 'string' ? typed.trim() : typed;
        refuseIfAny(emailErrors(email, false));
        await services
          .counter('reset-requests', MAX_RESET_REQUESTS)
          .spend(digest(networkOf(req.ip ?? '')));
        const record = await services.directory.byEmail(email as string);
        answerDone(req, res, 202);
        links.sendLater(
          'reset-password',
          record,
          kit.wordsFor(req),
          returnUrlIn(req, fieldOf(req.body, 'afterLogin')),
        );
      },
    },
    {
      method: 'post',
      path: '/password/reset',
      summary: "Sets a new password with a link's token",
      fields: ['token', 'newPassword', 'returnUrl'],
      form: { page: 'reset', next: 'login', done: 'resetDone' },
      isSecret: true,
      async handle(req, res) {
        const { removed, hadPendingEmail } = await links.resetPassword(
          fieldOf(req.body, 'token'),
          fieldOf(req.body, 'newPassword'),
          req.ip,
          kit.wordsFor(req),
        );
        answerReset(req, res, removed, hadPendingEmail);
      },
    },
  ];
}

function verificationRoutes(
  kit: AuthKit,
  services: AccountServices,
  links: MailedLinks,
  verifiedHere: VerifiedHere,
): RouteSpec[] {
  return [
    {
      method: 'post',
      path: '/email/verify',
      summary: "Verifies an address with a link's token",
      fields: ['token', 'returnUrl'],
      form: { page: 'verify', next: 'login', done: 'verifyDone' },
      isSecret: true,
      async handle(req, res) {
        const caller = await findOwnCaller(req, kit);
        const verified = await links.verifyEmail(
          fieldOf(req.body, 'token'),
          caller?.identity.actor ? undefined : caller?.identity.id,
          req.ip,
          kit.wordsFor(req),
        );
        if (verified) await verifiedHere.remember(res, verified);
        answerDone(req, res);
      },
    },
    accountRoute(services, {
      method: 'post',
      path: '/email/resend',
      summary: 'Sends the verification link again',
      status: 202,
      needs: 'login',
      form: LINK_SENT,
      async handle(req, res, record) {
        if (record.pendingEmail ?? !isVerified(record))
          await links.send('verify-email', record, kit.wordsFor(req));
        answerDone(req, res, 202);
      },
    }),
    accountRoute(services, {
      method: 'delete',
      path: '/email/pending',
      summary: 'Cancels a change of address',
      needs: 'login',
      form: { ...LINK_SENT, done: 'emailCancelled' },
      async handle(req, res, record) {
        await services.change(record, (each) => ({ ...each, pendingEmail: null }));
        answerDone(req, res);
      },
    }),
    accountRoute(services, {
      method: 'post',
      path: '/email',
      summary: 'Sends a link to a new address, which counts once the link is used',
      status: 202,
      needs: 'recent-login',
      fields: ['email'],
      form: LINK_SENT,
      async handle(req, res, record) {
        await links.requestChange(record, fieldOf(req.body, 'email'), kit.wordsFor(req));
        answerDone(req, res, 202);
      },
    }),
  ];
}

/** Says what the reset has removed: in a header, or for a form in the next page's URL. */
function answerReset(
  req: Request,
  res: Response,
  access: RemovedAccess | undefined,
  hadPendingEmail: boolean,
): void {
  const removed = [
    access?.providers.length && 'providers',
    access?.apiKeys && 'api-keys',
    access?.passkeys && 'passkeys',
    ...(access?.features ?? []),
  ]
    .filter(Boolean)
    .join();
  if (removed) res.set('X-Access-Removed', removed);
  const also: TextName[] = [];
  if (access) also.push('resetRemoved');
  if (hadPendingEmail) also.push('emailCancelled');
  answerDone(req, res, 204, { query: removed ? { removed } : {}, also });
}

function disownRoute(links: MailedLinks, page: 'reset' | 'verify'): RouteSpec {
  return {
    method: 'post',
    path: '/email/disown',
    summary: "Takes an address off somebody else's account, with a link's token",
    fields: ['token', 'returnUrl'],
    form: { page, next: 'register', done: 'disownDone' },
    isSecret: true,
    async handle(req, res) {
      await links.disown(fieldOf(req.body, 'token'), req.ip);
      answerDone(req, res);
    },
  };
}
