import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import type { Account } from '../../../../lib/accounts/options';
import { AuthenticationException } from '../../../../lib/errors/exceptions';
import { HttpError } from '../../../../lib/errors/http-error';
import { fieldOf } from '../../../../lib/http/fields';
import { withQuery } from '../../../../lib/http/local-url';
import { accountBehind } from '../../../../lib/identity';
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
    loginSection(view, returnUrl) {
      const error = loginErrorIn(view.req);
      const isMissing = error === 'email_missing';
      if (!isMissing && error !== 'email_not_verified' && view.state.action !== CORRECT) return;
      const label = isMissing ? 'addEmail' : 'correctEmail';
      return (
        mayCorrect(view.req) &&
        form(
          view,
          { action: CORRECT, returnUrl: withQuery(loginPathOf(view.req), { returnUrl }) },
          (field) => [
            field({ name: 'email', label, type: 'email', autocomplete: 'email' }),
            button(view.say('forgotSubmit'), 'quiet'),
          ],
        )
      );
    },
    async beforeLogin(req, res, { user, outside, returnUrl, isMultiFactor }) {
      const { id, email, emailVerified, secondFactor } = accountBehind(user) as Account;
      if (emailVerified) return 'continue';
      // Its only way in is to add an address, which needs both factors. The login comes back here with the code.
      if (!email && secondFactor && !isMultiFactor) return 'continue';
      const record = await services.active(id);
      links.sendLater('verify-email', record, kit.wordsFor(req));
      if (record) await allowCorrection(res, services, record, isMultiFactor);
      const error = (email ?? record?.pendingEmail) ? 'email_not_verified' : 'email_missing';
      if (!outside && !isFormNavigation(req)) {
        throw new AuthenticationException(LOGIN_ERRORS[error], {
          errorCode: error === 'email_missing' ? 'EmailMissing' : 'EmailNotVerified',
          headers: { 'X-Login-Reason': '1' },
        });
      }
      backToLoginPage(req, res, { returnUrl, error });
      return 'answered';
    },
  };
};
