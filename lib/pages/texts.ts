import {
  FIRST_TEXTS as OVERLAY_TEXTS,
  LATER_TEXTS as LATER_OVERLAY_TEXTS,
} from '../client/dialog/texts';
import { setupError } from '../options/check';

const FIRST_TEXTS = {
  ...OVERLAY_TEXTS,

  usernameOrEmail: 'Username or email',
  loginAgain: 'Log in again, to confirm that it is you.',
  startOver: 'Start again',
  tryAgain: 'Try again',
  backToLogin: 'Back to the login',
  backToSite: 'Back to the site',
  logOut: 'Log out',
  missingCredentials: 'Enter your username and password.',
  refused: 'You cannot log in with this account.',
  providerRefused: 'The provider did not sign you in.',
  providerUnavailable: 'The provider cannot be reached. Try again later.',
  providerFailed: "The provider's answer could not be accepted.",
  noAccount: 'That identity has no account here.',
  accountExists: 'An account with that email address exists. Log in to it, then link the provider.',
  alreadyLinked: 'That identity is linked to another account.',

  required: 'Fill in this field.',
  tooLong: 'That is too long.',
  notAllowed: 'That cannot be used. Check it and try again.',
  badName:
    'Leave out hidden characters. A username may have an "@" only if it is your email address.',
  badEmail: 'Enter an email address, such as name@example.com.',
  nameTaken: 'That username is taken. Choose another.',
  emailTaken: 'Another account has that email address.',
  sameEmail: 'That is your address already, and it stays as it is.',
  shortPassword: 'Use at least 8 characters.',
  commonPassword: 'That password is too easy to guess. Try a few unrelated words.',
  wrongCurrentPassword: 'That is not your current password.',
  lastWayIn: 'That is your only way to log in. Add another first.',
  tooOften: 'That has been tried too often. Wait a few minutes.',
  notSentNow: 'The message could not be sent. Try again later.',
  alreadyGone: 'That has changed in the meantime. Look again.',
  anotherUser:
    'Nothing was changed, because another user has logged in since that page was opened.',
  repeatIt: 'Your change has not been made yet. Send it again.',

  email: 'Email',
  newPassword: 'New password',
  passwordHint: 'At least 8 characters. A few unrelated words make a good one.',
  registerSubmit: 'Create the account',
  haveAccount: 'I have an account',
  registered: 'Your account is ready.',
  registeredVerify: 'Your account is ready. We have sent you a link to confirm your address.',

  forgotTitle: 'Reset your password',
  forgotIntro: 'Enter your address, and we will send you a link.',
  forgotSubmit: 'Send me a link',
  forgotDone: 'If that address has an account, a link is on its way. It works for one hour.',
  resetTitle: 'Choose a password',
  resetSubmit: 'Save the password',
  resetDone: 'Your password is changed. Log in with it.',
  resetRemoved:
    'The passkeys, API keys and other ways to log in that were added before your address was confirmed have been removed.',
  verifyTitle: 'Confirm your address',
  verifyIntro: 'Confirm that {email} is yours.',
  verifySubmit: 'Yes, it is mine',
  verifyDone: 'Your address is confirmed.',
  disownTitle: 'Not your account?',
  disownIntro:
    'Somebody has signed up with your email address. Take it off their account, and you can sign up with it yourself.',
  disownSubmit: 'Take my address off it',
  disownDone: 'Your address is no longer on that account.',
  deadLink: 'This link has expired or has been used.',
  newLink: 'Ask for a new link',
  addEmailIntro: 'Your account has no email address. Add one below.',
  addEmail: 'Add your email address',
  correctEmail: 'Mistyped your address? Enter the right one',

  accountTitle: 'Your account',
  profileTitle: 'Profile',
  displayName: 'Display name',
  save: 'Save',
  profileDone: 'Your profile is saved.',
  emailConfirmed: 'confirmed',
  emailUnconfirmed: 'not confirmed',
  emailPending: 'Waiting for you to open the link that we sent to {email}.',
  newEmail: 'New email address',
  emailSubmit: 'Change the address',
  emailResend: 'Send the link again',
  linkSent: 'We have sent a link. Open it to confirm the address.',
  currentPassword: 'Current password',
  passwordSubmit: 'Change password',
  passwordDone: 'Your password is changed, and your other devices are logged out.',

  factorTitle: 'Second factor',
  factorOff: 'Ask for a code at each login, as a second step.',
  factorOn: 'Logging in asks for a code.',
  totpStart: 'Set up an authenticator app',
  totpQr: 'QR code for your authenticator app',
  totpScan: 'Scan this with your app, or type in the key below it.',
  totpCode: 'Code from the app',
  sentCodeStart: 'Get codes by message',
  sentCode: 'Code from the message',
  confirm: 'Confirm',
  recoveryIntro:
    'Keep these recovery codes somewhere safe. Each works once, and they are not shown again.',
  recoveryRenew: 'Make new recovery codes',
  factorRemove: 'Turn off',
  factorEnabled: 'The second factor is on.',
  factorRemoved: 'The second factor is off.',

  rename: 'Rename',
  remove: 'Remove',

  providersTitle: 'Linked logins',
  link: 'Link',
  unlink: 'Unlink',
  linked: 'That login is linked.',
  unlinked: 'That login is unlinked.',

  devicesTitle: 'Devices',
  thisDevice: 'This device',
  otherDevice: 'Another device',
  lastSeen: 'Last seen {date}',
  endOthers: 'Log out all others',
  deviceEnded: 'That device is logged out.',
  othersEnded: 'Your other devices are logged out.',

  deleteTitle: 'Delete the account',
  deleteConfirm: 'I understand that this cannot be undone.',
  deleteSubmit: 'Delete my account',
  deleteDone: 'Your account is deleted.',

  mailSubject: '{site}: {subject}',
  mailReset: 'Reset your password',
  mailResetBody:
    'Open this link within an hour to choose a new password. If you did not ask for it, you need not do anything.',
  mailResetRemoves:
    'Using it also removes the passkeys, API keys and other ways to log in that were added before this address was confirmed.',
  mailVerify: 'Confirm your address',
  mailVerifyBody: 'Open this link within a day to confirm that this address is yours.',
  mailDisown: 'This is not my account',
  mailCode: 'Your verification code',
  mailCodeBody: 'Your code is {code}. It works for five minutes. Never give it to anyone.',
  mailNotice: 'Your account has changed',
  mailNoticeAdvice: 'If that was not you, reset your password and tell us at once.',
  mailPasswordChanged: 'Your password has been changed.',
  mailEmailChangeRequested: 'A change of your address to {email} has been asked for.',
  mailEmailChanged: 'Your address has been changed to {email}.',
  mailFactorChanged: 'Your second factor has been changed.',
};

/** Add new texts here. They are optional in `PageTexts`, so that an app's whole translation still compiles. */
const LATER_TEXTS = {
  ...LATER_OVERLAY_TEXTS,
  cancel: 'Cancel',
  continue: 'Continue',
  show: 'Show',
  hide: 'Hide',
  copy: 'Copy',
  copied: 'Copied',
  download: 'Download',
  print: 'Print',
  sectionMenu: 'Sections',
  actingAs: 'You are acting as {name}.',
  stopActing: 'Back to my own account',
  notWhileActing: 'That cannot be changed while you are acting as this user.',

  registeredTitle: 'Welcome',
  registeredUnsent:
    'Your account is ready, but the link to confirm your address could not be sent. Ask for it again on your account page.',
  registerSwitches: 'You are logged in as {name}. Creating an account logs you out of that one.',
  providerStillIn:
    'You are logged out here, but perhaps not at {provider}. On a shared computer, log out there too.',
  forgotLimit: 'An address gets at most three links in 15 minutes.',
  resetWillRemove: 'Saving also removes these, which were added before your address was confirmed:',
  removedLink: 'The login through {provider}',
  removedPasskeys: 'Passkeys: {count}',
  removedKeys: 'API keys: {count}',
  removedOthers: 'Other ways to log in: {names}',
  noPassword: 'This account has no password.',
  setPassword: 'Get a link to set one',
  emailResendPending: 'Resend',
  emailCancelled: 'The change of your address is cancelled.',

  factorIsApp: 'Logging in asks for a code from your authenticator app.',
  factorIsMessage: 'Logging in asks for a code that we send you.',
  factorRemoveQuestion: 'Turn the second factor off? Your recovery codes stop working too.',
  factorRemoveYes: 'Yes, turn it off',
  totpOpen: 'Open in your authenticator app',
  totpCancelled: 'The setup is cancelled.',
  codeSent: 'We have sent you a code.',
  recoveryLeft: 'Recovery codes left: {count}',
  recoveryQuestion: 'Replace your recovery codes? The present ones stop working.',
  recoveryYes: 'Yes, replace them',
  recoverySaved: 'I have saved them',
};

/** What a person reads in the overlay, on the pages and in the mails, but for the features' own. */
export const CORE_TEXTS = { ...FIRST_TEXTS, ...LATER_TEXTS };

export type CoreTexts = typeof FIRST_TEXTS & Partial<typeof LATER_TEXTS>;

/** A feature adds the names of its texts here. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type -- it is there to be augmented
export interface FeatureTexts {}

export type TextName = keyof (CoreTexts & FeatureTexts);
export type OwnTexts = Partial<Record<TextName, string>>;

/** The texts for one reader. */
export interface Words {
  readonly lang: string;
  readonly siteName: string | undefined;
  /** @internal Those that the app has replaced. */
  readonly own: OwnTexts;
  /** `{name}` in the text is filled in. */
  readonly say: (name: TextName, values?: Readonly<Record<string, string>>) => string;
}

type Added = Readonly<Partial<Record<string, string>>>;

/** @param added The features' own texts. */
export function wordsOf(
  own: OwnTexts = {},
  lang = 'en',
  siteName?: string,
  added: Added = {},
): Words {
  function say(name: TextName, values: Added = {}): string {
    const text = own[name] ?? (CORE_TEXTS as Added)[name] ?? added[name];
    if (typeof text !== 'string')
      throw setupError('pages', `there is no text "${name}". Add it to the feature's "texts".`);
    return text.replace(/{(\w+)}/g, (whole, key: string) => values[key] ?? whole);
  }
  return { lang, siteName, own, say };
}

/** For accounts without usernames. */
export function byAddress(words: Words, added: Added): Words {
  const { own, lang, siteName, say } = words;
  return wordsOf(
    {
      wrongPassword: 'Wrong email or password.',
      missingCredentials: 'Enter your email and password.',
      ...own,
      username: say('email'),
      usernameOrEmail: say('email'),
    },
    lang,
    siteName,
    added,
  );
}

/** The texts about a password's length are written for the default, also in an app's translations. */
export const withMinLength = (text: string, minLength: unknown): string =>
  typeof minLength === 'number' ? text.replace(/\b8\b/, String(minLength)) : text;
