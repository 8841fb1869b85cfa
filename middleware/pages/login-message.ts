import type { TextName } from '../../lib/pages/texts';
import { loginErrorIn, loginForm, type LoginError } from '../signal/login-form';
import type { View } from './view';

const TEXT_FOR: Record<LoginError, TextName> = {
  invalid_credentials: 'wrongPassword',
  missing_credentials: 'missingCredentials',
  too_many_attempts: 'throttled',
  refused: 'refused',
  email_not_verified: 'emailNotVerified',
  email_missing: 'addEmailIntro',
  invalid_code: 'wrongCode',
  code_not_sent: 'codeNotSent',
  login_expired: 'expired',
  provider_refused: 'providerRefused',
  provider_unavailable: 'providerUnavailable',
  provider_failed: 'providerFailed',
  no_account: 'noAccount',
  account_exists: 'accountExists',
  already_linked: 'alreadyLinked',
};

/** Why the last login failed, by the page's URL. */
export function loginMessage({ req, say }: View): string | undefined {
  const code = loginErrorIn(req);
  return code && (loginForm(req).reason ?? say(TEXT_FOR[code]));
}
