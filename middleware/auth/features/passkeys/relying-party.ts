// WebAuthn itself, through @simplewebauthn/server.
import type * as WebAuthn from '@simplewebauthn/server';
import type { Account } from '../../../feature';
import type { PasskeySettings } from './options';

export interface StoredPasskey {
  /** The credential's id, in base64url, as is its key. */
  readonly id: string;
  readonly name: string;
  readonly publicKey: string;
  readonly counter: number;
  readonly transports: readonly string[];
  readonly createdAt: number;
  readonly usedAt: number | null;
}

/** EdDSA, ES256 and RS256. */
const ALGORITHMS = [-8, -7, -257];
const TIMEOUT = 300_000;
/** Base64url of the 64 bytes that WebAuthn allows. */
const MAX_HANDLE_LENGTH = 86;

const bytesOf = (base64url: string): Uint8Array<ArrayBuffer> =>
  new Uint8Array(Buffer.from(base64url, 'base64url'));
export const handleOf = (accountId: string): string => Buffer.from(accountId).toString('base64url');
const responseOf = (credential: unknown): Record<string, unknown> =>
  Object((Object(credential) as { response?: unknown }).response) as Record<string, unknown>;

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
export function ownerIn(credential: unknown): string {
  const { userHandle } = responseOf(credential);
  return typeof userHandle === 'string'
    ? Buffer.from(userHandle.slice(0, MAX_HANDLE_LENGTH), 'base64url').toString()
    : '';
}

/** User verification is always required: without it, whoever found a security key could log in. */
export class RelyingParty {
  constructor(private readonly settings: PasskeySettings) {}

  creationOptions(
    account: Account,
    existing: readonly StoredPasskey[],
    challenge: string,
  ): Promise<object> {
    return this.settings.library.generateRegistrationOptions({
      rpID: this.settings.rpId,
      rpName: this.settings.rpName,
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
    return this.settings.library.generateAuthenticationOptions({
      rpID: this.settings.rpId,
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
    return this.orNothing(async () => {
      const { transports } = responseOf(credential);
      const { registrationInfo } = await this.settings.library.verifyRegistrationResponse({
        ...this.expected(challenge),
        response: this.withoutAttestation(credential),
        supportedAlgorithmIDs: ALGORITHMS,
      });
      if (!registrationInfo) return undefined;
      const { id, publicKey, counter } = registrationInfo.credential;
      const known = (Array.isArray(transports) ? (transports as unknown[]) : []).filter(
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
    return this.orNothing(async () => {
      const owner = handleOf(accountId);
      if ((responseOf(credential).userHandle ?? owner) !== owner)
        throw new Error('It names another user');
      const { verified, authenticationInfo } =
        await this.settings.library.verifyAuthenticationResponse({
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
      expectedOrigin: this.settings.origins,
      expectedRPID: this.settings.rpId,
      requireUserVerification: true,
    };
  }

  /** We ask for none, and some browsers send one anyway. Checking it would fetch the revocation lists that it names. */
  private withoutAttestation(credential: unknown): WebAuthn.RegistrationResponseJSON {
    const { decodeAttestationObject, isoCBOR } = this.settings.library.helpers;
    const given = credential as WebAuthn.RegistrationResponseJSON;
    const authData = decodeAttestationObject(bytesOf(given.response.attestationObject)).get(
      'authData',
    );
    const bare = isoCBOR.encode(
      new Map(Object.entries({ fmt: 'none', attStmt: new Map<string, string>(), authData })),
    );
    const attestationObject = Buffer.from(bare).toString('base64url');
    return { ...given, response: { ...given.response, attestationObject } };
  }

  private async orNothing<T>(check: () => Promise<T>): Promise<T | undefined> {
    try {
      return await check();
    } catch (error) {
      this.settings.debug('a passkey was refused: %j', (error as Error).message);
      return undefined;
    }
  }
}
