// Why a passkey has failed, in the browser.

/** The texts that the script may show. */
export const FAILURES = [
  'passkeyFailed',
  'passkeyCancelled',
  'passkeyAddCancelled',
  'passkeyNotAdded',
  'passkeyGone',
  'passkeyLate',
  'passkeyWrongSite',
  'passkeyUnfit',
  'passkeyDeviceFailed',
  'passkeyNotAccepted',
  'passkeyServerFailed',
  'badName',
  'anotherUser',
  'emailNotVerified',
  'emailMissing',
  'throttled',
  'offline',
] as const;

export type Failure = (typeof FAILURES)[number];

export interface Refusal extends Error {
  readonly status: number;
  readonly errorCode: string;
  readonly headers: Headers;
  readonly fieldErrors: readonly { readonly errorCode: string; readonly fieldName: string }[];
}

export const isRefusal = (error: unknown): error is Refusal =>
  error instanceof Error && error.name === 'WebServiceException';

/** For what the browser, the device or a password manager has thrown. */
export function deviceFailure(error: unknown, isAdding: boolean): Failure {
  const { name } = Object(error) as Partial<Error>;
  // WebAuthn gives one error for all of these, so that a site cannot tell which passkeys a device has.
  if (name === 'NotAllowedError' || name === 'AbortError')
    return isAdding ? 'passkeyAddCancelled' : 'passkeyCancelled';
  if (name === 'InvalidStateError' && isAdding) return 'passkeyNotAdded';
  if (name === 'SecurityError') return 'passkeyWrongSite';
  if (name === 'ConstraintError' || name === 'NotSupportedError') return 'passkeyUnfit';
  return 'passkeyDeviceFailed';
}

const BY_CODE: Partial<Record<string, Failure>> = {
  RemovedPasskey: 'passkeyGone',
  LatePasskey: 'passkeyLate',
  AnotherUser: 'anotherUser',
  EmailNotVerified: 'emailNotVerified',
  EmailMissing: 'emailMissing',
  TooManyRequests: 'throttled',
};

/** For a call to the server. Nothing where the refusal's own message says it best. */
export function callFailure(error: unknown): Failure | undefined {
  if (!isRefusal(error)) return 'offline';
  const {
    status,
    fieldErrors: [field],
    errorCode,
  } = error;
  const known = BY_CODE[field?.errorCode ?? errorCode];
  if (known) return known;
  if (status >= 500) return 'passkeyServerFailed';
  if (field) return field.fieldName === 'name' ? 'badName' : 'passkeyNotAccepted';
  return errorCode === 'InvalidPasskey' ? 'passkeyFailed' : undefined;
}
