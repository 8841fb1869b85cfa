/** Whether the browser has WebAuthn's own JSON helpers. */
export const hasPasskeys = (): boolean =>
  'PublicKeyCredential' in window && 'parseRequestOptionsFromJSON' in PublicKeyCredential;

/** With `mediation: 'conditional'`, it waits for the user to pick one from the browser's autofill. */
export async function askForPasskey(
  options: unknown,
  more?: CredentialRequestOptions,
): Promise<object> {
  const publicKey = PublicKeyCredential.parseRequestOptionsFromJSON(
    options as PublicKeyCredentialRequestOptionsJSON,
  );
  const credential = (await navigator.credentials.get({
    ...more,
    publicKey,
  })) as PublicKeyCredential;
  return credential.toJSON();
}
