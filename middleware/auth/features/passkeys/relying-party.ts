// WebAuthn itself, through @simplewebauthn/server.
import { isIP } from 'node:net';
import type * as WebAuthn from '@simplewebauthn/server';
import type * as WebAuthnHelpers from '@simplewebauthn/server/helpers';
import type { Account, AccountsOptions } from '../../../../lib/accounts/options';
import type { StoredPasskey } from '../../../../lib/accounts/record';
import { debugLog } from '../../../../lib/debug';
import { checkedUrl } from '../../../../lib/http/remote';
import { checkOptions, setupError, textList } from '../../../../lib/options/check';
import { needPeers, peerNotLoaded } from '../../../../lib/peers';
import { isList, isRecord, once } from '../../../../lib/values';

const OWNER = 'openAccounts passkeys';
/** EdDSA, ES256 and RS256. */
const ALGORITHMS = [-8, -7, -257];
const TIMEOUT = 300_000;
/** Base64url of the 64 bytes that WebAuthn allows. */
const MAX_HANDLE_LENGTH = 86;

const library = once(() => {
  try {
    return {
      ...(require('@simplewebauthn/server') as typeof WebAuthn),
      helpers: require('@simplewebauthn/server/helpers') as typeof WebAuthnHelpers,
    };
  } catch (cause) {
    throw peerNotLoaded('@simplewebauthn/server', cause);
  }
});

const bytesOf = (base64url: string): Uint8Array<ArrayBuffer> =>
  new Uint8Array(Buffer.from(base64url, 'base64url'));
const handleOf = (accountId: string): string => Buffer.from(accountId).toString('base64url');
const responseOf = (credential: unknown): Record<string, unknown> =>
  isRecord(credential) && isRecord(credential.response) ? credential.response : {};

/** Nothing if the options leave passkeys off. */
export function relyingPartyOf({ passkeys, siteName }: AccountsOptions): RelyingParty | undefined {
  if (passkeys === undefined) return undefined;
  checkOptions(OWNER, passkeys, { origin: 'parsed', rpId: 'string' }, ['origin']);
  const urls = textList(OWNER, 'origin', passkeys.origin).map((each) =>
    checkedUrl(OWNER, 'origin', each),
  );
  const { rpId = urls[0]?.hostname } = passkeys;
  if (
    !rpId ||
    urls.length === 0 ||
    urls.some(({ hostname }) => isIP(hostname) || hostname.startsWith('['))
  )
    throw setupError(
      OWNER,
      'browsers make passkeys only for a domain name. Use one, or localhost, in "origin".',
    );
  if (!urls.every(({ hostname }) => `.${hostname}`.endsWith(`.${rpId}`)))
    throw setupError(OWNER, 'each "origin" must be on the domain in "rpId", or below it.');
  needPeers('"passkeys"', ['@simplewebauthn/server']);
  library();
  return new RelyingParty(
    urls.map(({ origin }) => origin),
    rpId,
    siteName ?? rpId,
  );
}

/** The challenge that an answer claims to be for. Nothing is checked yet. */
export function challengeIn(credential: unknown): unknown {
  try {
    const json = Buffer.from(responseOf(credential).clientDataJSON as string, 'base64url');
    return (JSON.parse(json.toString()) as Record<string, unknown>).challenge;
  } catch {
    return undefined;
  }
}

/** The id of the account that an answer claims to be for. */
export function ownerIn(credential: unknown): string | undefined {
  const { userHandle } = responseOf(credential);
  return typeof userHandle === 'string'
    ? Buffer.from(userHandle.slice(0, MAX_HANDLE_LENGTH), 'base64url').toString()
    : undefined;
}

/** User verification is always required: without it, whoever found a security key could log in. */
export class RelyingParty {
  constructor(
    private readonly origins: string[],
    private readonly id: string,
    private readonly name: string,
  ) {}

  creationOptions(
    account: Account,
    existing: readonly StoredPasskey[],
    challenge: string,
  ): Promise<object> {
    return library().generateRegistrationOptions({
      rpID: this.id,
      rpName: this.name,
      userID: bytesOf(handleOf(account.id)),
      userName: account.userName,
      userDisplayName: account.displayName ?? account.userName,
      challenge: bytesOf(challenge),
      timeout: TIMEOUT,
      supportedAlgorithmIDs: ALGORITHMS,
      excludeCredentials: existing.map(({ id, transports }) => ({
        id,
        transports: [...transports],
      })),
      authenticatorSelection: { residentKey: 'required', userVerification: 'required' },
    });
  }

  requestOptions(challenge: string): Promise<object> {
    return library().generateAuthenticationOptions({
      rpID: this.id,
      challenge: bytesOf(challenge),
      timeout: TIMEOUT,
      userVerification: 'required',
    });
  }

  /** Nothing for an answer that is not valid. */
  checkNew(
    credential: unknown,
    challenge: string,
  ): Promise<Pick<StoredPasskey, 'id' | 'publicKey' | 'counter' | 'transports'> | undefined> {
    return orNothing(async () => {
      const { helpers, verifyRegistrationResponse } = library();
      const { attestationObject, transports } = responseOf(credential);
      const attestation = helpers.decodeAttestationObject(bytesOf(attestationObject as string));
      // We ask for no attestation. Checking a certificate would fetch the revocation lists that it names.
      if (
        !['none', 'packed'].includes(attestation.get('fmt')) ||
        attestation.get('attStmt').get('x5c')
      )
        throw new Error('It comes with a certificate');
      const { registrationInfo } = await verifyRegistrationResponse({
        ...this.expected(challenge),
        response: credential as WebAuthn.RegistrationResponseJSON,
        supportedAlgorithmIDs: ALGORITHMS,
      });
      if (!registrationInfo) return undefined;
      const { id, publicKey, counter } = registrationInfo.credential;
      const known = (isList(transports) ? transports : []).filter(
        (each) => typeof each === 'string' && /^[a-z-]{1,20}$/.test(each),
      );
      return {
        id,
        counter,
        publicKey: Buffer.from(publicKey).toString('base64url'),
        transports: known.slice(0, 8) as string[],
      };
    });
  }

  /** Gives the passkey's new counter, or nothing for an answer that is not valid. */
  checkLogin(
    credential: unknown,
    challenge: string,
    accountId: string,
    passkey: StoredPasskey,
  ): Promise<number | undefined> {
    return orNothing(async () => {
      const owner = handleOf(accountId);
      if ((responseOf(credential).userHandle ?? owner) !== owner)
        throw new Error('It names another user');
      const { verified, authenticationInfo } = await library().verifyAuthenticationResponse({
        ...this.expected(challenge),
        response: credential as WebAuthn.AuthenticationResponseJSON,
        credential: {
          id: passkey.id,
          publicKey: bytesOf(passkey.publicKey),
          counter: passkey.counter,
        },
      });
      // A wrong signature does not throw.
      if (!verified) throw new Error('Its signature does not match');
      return authenticationInfo.newCounter;
    });
  }

  private expected(expectedChallenge: string): {
    expectedChallenge: string;
    expectedOrigin: string[];
    expectedRPID: string;
    requireUserVerification: true;
  } {
    return {
      expectedChallenge,
      expectedOrigin: this.origins,
      expectedRPID: this.id,
      requireUserVerification: true,
    };
  }
}

async function orNothing<T>(check: () => Promise<T>): Promise<T | undefined> {
  try {
    return await check();
  } catch (error) {
    debugLog()('a passkey was refused: %j', (error as Error).message);
    return undefined;
  }
}
