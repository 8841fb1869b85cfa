export const FIRST_TEXTS = {
  passkeysTitle: 'Passkeys',
  passkeysIntro: 'Log in with your fingerprint, face or screen lock.',
  passkeysUnsupported: 'Adding a passkey needs JavaScript and a recent browser.',
  passkeyName: 'Name of the passkey',
  passkeyNewName: 'Name for a new passkey',
  passkeyDefaultName: 'Passkey',
  passkeyAdd: 'Add a passkey',
  passkeyNotAdded: 'No passkey was added. This device may have one already.',
  passkeyAddedOn: 'Added {date}',
  passkeyAdded: 'The passkey is added.',
  passkeyRenamed: 'The passkey is renamed.',
  passkeyRemoved: 'The passkey is removed.',
  mailPasskeyAdded: 'A passkey has been added to your account.',
};

export const TEXTS = {
  ...FIRST_TEXTS,
  passkeyUsedOn: 'Last used {date}',
  passkeyUnused: 'Not used yet',
  passkeyRemoveQuestion: 'Remove the passkey "{name}"? You can then no longer log in with it.',
  passkeyRemoveYes: 'Yes, remove it',
  passkeyCancelled:
    'The passkey did not work: it was cancelled, not unlocked, or not found on this device.',
  passkeyAddCancelled: 'No passkey was added: it was cancelled, or the device was not unlocked.',
  passkeyGone: 'That passkey has been removed from its account. Log in another way.',
  passkeyLate: 'That took too long. Use your passkey again.',
  passkeyWrongSite: 'Passkeys do not work at this address of the site.',
  passkeyUnfit: 'This device cannot keep a passkey behind a fingerprint, a face or a PIN.',
  passkeyDeviceFailed: 'Your device or password manager has failed. Try again, or use another.',
  passkeyNotAccepted: "The device's answer was not accepted. Try again.",
  passkeyServerFailed: 'The server has failed. Try again in a moment.',
};

type Texts = typeof TEXTS;

declare module '../../../feature' {
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- an augmentation
  interface FeatureTexts extends Texts {}
  interface FeatureNotices {
    'passkey-added': { readonly type: 'passkey-added' };
  }
}
