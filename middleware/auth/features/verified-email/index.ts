import { MailedLinks } from '../../../../lib/accounts/mailed-links';
import type { Account } from '../../../../lib/accounts/options';
import { AuthenticationException } from '../../../../lib/errors/exceptions';
import { LOGIN_ERRORS } from '../../../signal/login-form';
import type { AccountFeature } from '../../account-route';
import { backToLoginPage, isFormNavigation } from '../../forms';

/** `requireVerifiedEmail`. Each login that it holds back sends the link again, since its user cannot ask for it. */
export const verifiedEmail: AccountFeature = (_kit, services) => {
  if (!services.options.requireVerifiedEmail) return undefined;
  const links = new MailedLinks(services);
  return {
    routes: [],
    async beforeLogin(req, res, { user, outside, returnUrl }) {
      const { id, emailVerified } = user as Account;
      if (emailVerified) return 'continue';
      links.sendLater('verify-email', await services.active(id));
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
