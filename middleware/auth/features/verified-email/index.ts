import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import type { Account } from '../../../../lib/accounts/options';
import { AuthenticationException } from '../../../../lib/errors/exceptions';
import { HttpError } from '../../../../lib/errors/http-error';
import { fieldOf } from '../../../../lib/http/fields';
import { withQuery } from '../../../../lib/http/local-url';
import { button, form } from '../../../../lib/pages/forms';
import { LOGIN_ERRORS, loginErrorIn } from '../../../signal/login-form';
import type { AccountFeature } from '../../account-route';
import { answerDone } from '../../form-answers';
import { backToLoginPage, isFormNavigation } from '../../forms';
import { allowCorrection, heldBackAccount, mayCorrect } from '../../held-back';
import { loginPathOf } from '../../views';

const CORRECT = '/email/correct';

/** `requireVerifiedEmail`. Each login that it holds back sends the link again, since its user cannot ask for it. */
export const verifiedEmail: AccountFeature = (kit, services) => {
  if (!services.options.requireVerifiedEmail) return undefined;
  const links = new MailedLinks(services);
  return {
    routes: [
      {
        method: 'post',
        path: CORRECT,
        summary: 'Asks for another address, for a login that is held back',
        status: 202,
        fields: ['email', 'token'],
        isSecret: true,
        form: { page: 'login', done: 'linkSent' },
        async handle(req, res) {
          const record = await heldBackAccount(req, services);
          if (!record)
            throw new HttpError(400, LOGIN_ERRORS.login_expired, { errorCode: 'LoginExpired' });
          await links.requestChange(record, fieldOf(req.body, 'email'), kit.wordsFor(req));
          answerDone(req, res, 202);
        },
      },
    ],
    loginSection: (view, returnUrl) =>
      mayCorrect(view.req) &&
      (loginErrorIn(view.req) === 'email_not_verified' || view.state.action === CORRECT) &&
      form(
        view,
        { action: CORRECT, returnUrl: withQuery(loginPathOf(view.req), { returnUrl }) },
        (field) => [
          field({ name: 'email', label: 'correctEmail', type: 'email', autocomplete: 'email' }),
          button(view.say('forgotSubmit'), 'quiet'),
        ],
      ),
    async beforeLogin(req, res, { user, outside, returnUrl }) {
      const { id, emailVerified } = user as Account;
      if (emailVerified) return 'continue';
      const record = await services.active(id);
      links.sendLater('verify-email', record, kit.wordsFor(req));
      if (record) await allowCorrection(res, services, record);
      if (!outside && !isFormNavigation(req)) {
        throw new AuthenticationException(LOGIN_ERRORS.email_not_verified, {
          errorCode: 'EmailNotVerified',
          headers: { 'X-Login-Reason': '1' },
        });
      }
      backToLoginPage(req, res, { returnUrl, error: 'email_not_verified' });
      return 'answered';
    },
  };
};
