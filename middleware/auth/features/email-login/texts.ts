export const TEXTS = {
  emailLogin: 'Continue with email',
  emailLoginIntro: 'Enter your address, and we will send you a link and a code.',
  emailLoginAsk: 'Send me a login link',
  emailLoginAsked: 'If {email} can log in here, a mail is on its way. It works for ten minutes.',
  emailLoginCodeIntro:
    'Open the link in the mail, or enter its code here. An address gets at most five mails in 15 minutes.',
  emailLoginEnterCode:
    'If {email} can log in here, a mail is on its way. Enter its code to carry on where you were.',
  emailLoginCode: 'Code from the mail',
  emailLoginWrongCode: 'That code is wrong, has expired, or was asked for in another browser.',
  emailLoginAgain: 'Send another mail',
  emailLoginAs: 'Log in as {email}.',
  emailLoginNew: 'This makes an account for {email}.',
  emailLoginLosesPassword:
    'Whoever made this account has not shown that this address is theirs. So logging in removes its password.',
  emailLoginEndsLogins: "Logging in logs out the account's other devices.",
  emailLoginTooManyCodes: 'Too many wrong codes. Open the link in the mail instead.',
  emailLoginRemoves:
    'Logging in removes the passkeys, API keys and other ways to log in that were added before this address was confirmed.',
  mailLogin: 'Your login link',
  mailLoginBody: 'Open this link within ten minutes to log in. It works once, on any device.',
  mailLoginCode: 'Or enter this code where you asked for it: {code}',
  mailLoginAdvice:
    'Never give the link or the code to anyone. If you did not ask for them, you need not do anything.',
};

type Texts = typeof TEXTS;

declare module '../../../feature' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an augmentation
  interface FeatureTexts extends Texts {}
}
