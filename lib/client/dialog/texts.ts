export const FIRST_TEXTS = {
  title: 'Log in',
  intro: 'Log in to carry on where you were.',
  username: 'Username',
  password: 'Password',
  rememberMe: 'Remember me',
  submit: 'Log in',
  register: 'Create an account',
  forgot: 'Forgot your password?',
  close: 'Close',
  code: 'Verification code',
  codeIntro: 'Enter your one-time code, or a recovery code.',
  provider: 'Continue with',
  wrongPassword: 'Wrong username or password.',
  wrongCode: 'That code is wrong or has been used.',
  codeNotSent: 'No code could be sent. Use a recovery code.',
  expired: 'That took too long. Log in again.',
  throttled: 'Too many failed attempts. Try again later.',
  offline: 'The server cannot be reached. Check your connection and try again.',
  failed: 'Logging in did not work. Try again in a moment.',
  emailNotVerified:
    'Verify your email address first. Open the link in our mail. If none arrives, try again for a new one.',
  emailMissing: 'Your account has no email address. Add one on the login page.',
  passkey: 'Use a passkey',
  passkeyFailed: 'That passkey did not work. Try again, or log in another way.',
  /** Shown under the login form, if it is not empty. */
  loginHint: '',
  repeat: 'Your last action did not go through. Repeat it after you log in.',
  ended: 'Your session has ended.',
  endsSoon: 'Your session is about to end.',
  stay: 'Stay signed in',
  notSent: 'The form was not sent, because it may have expired. Your text is still here.',
  sendInNewTab: 'Send it in a new tab',
};

/** Add new texts here. They are optional in `Texts`, so that an app's whole translation still compiles. */
export const LATER_TEXTS = {
  otherWay: 'Try another way',
  useRecoveryCode: 'Use a recovery code',
  codeSentTo: 'We have sent a code to {to}.',
  signedInAs: 'You are logged in as {name}. Another login switches to that account.',
  switched:
    'Another user has logged in. This page now shows their account, and nothing more was sent from the old one.',
};

export const TEXTS = { ...FIRST_TEXTS, ...LATER_TEXTS };

/** Every text of the overlay. */
export type Texts = typeof FIRST_TEXTS & Partial<typeof LATER_TEXTS>;
