import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import type { Algorithm as JwtAlgorithm } from 'jsonwebtoken';
import { listOf, setupError, type OneOrMany } from '../options/check';
import { secretList, type Secret } from '../options/secrets';
import { loadKey, type KeyInput } from './key-text';

export type Algorithm = JwtAlgorithm | 'EdDSA' | 'Ed25519' | 'Ed448';

/** The algorithms follow from the key, so a token can never choose how it is checked. */
export interface VerificationKey {
  readonly key: KeyObject;
  readonly algorithms: Algorithm[];
  readonly kid?: string;
  /** Entra marks the keys that are for one tenant alone. */
  readonly issuer?: string;
}

const MIN_RSA_BITS = 2048;
const CURVES: Record<string, Algorithm> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
};

export function sharedKeys(
  owner: string,
  secret: Secret | undefined,
  name?: string,
): VerificationKey[] {
  return secretList(owner, secret, name).map((each) => {
    if (each.includes('-----BEGIN') || each.includes('"kty"')) {
      throw setupError(
        owner,
        '"secret" holds a PEM key or a JWK, with which anyone could sign. Pass it as "publicKey" to verify tokens, or as "privateKey" to issue them.',
      );
    }
    return { key: createSecretKey(Buffer.from(each)), algorithms: ['HS256', 'HS384', 'HS512'] };
  });
}

export function publicKeys(
  owner: string,
  sources: OneOrMany<KeyInput>,
  name = 'publicKey',
): VerificationKey[] {
  const keys = listOf(sources).map((source) => loadKey(owner, name, source));
  if (keys.length === 0) throw setupError(owner, `"${name}" is an empty list.`);
  if (keys.some(({ type }) => type !== 'public')) {
    throw setupError(
      owner,
      `"${name}" holds a private or secret key. Pass the public half only: crypto.createPublicKey(privateKey).`,
    );
  }
  return keys.map((key) => publicHalf(owner, name, key));
}

export function publicHalf(owner: string, name: string, key: KeyObject): VerificationKey {
  const algorithms = algorithmsFor(key);
  if (algorithms.length === 0) {
    throw setupError(
      owner,
      `"${name}" must be RSA of at least ${MIN_RSA_BITS} bits, or EC on P-256, P-384 or P-521. To verify, Ed25519 and Ed448 work too.`,
    );
  }
  return { key: key.type === 'public' ? key : createPublicKey(key), algorithms };
}

/** None for a key that is too weak or of another kind. */
export function algorithmsFor(key: KeyObject): Algorithm[] {
  const { modulusLength = 0, namedCurve = '' } = key.asymmetricKeyDetails ?? {};
  if (key.asymmetricKeyType === 'rsa' && modulusLength >= MIN_RSA_BITS) {
    return ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'];
  }
  if (key.asymmetricKeyType === 'ed25519') return ['EdDSA', 'Ed25519'];
  if (key.asymmetricKeyType === 'ed448') return ['EdDSA', 'Ed448'];
  return listOf(CURVES[namedCurve]);
}

export const isEdwards = ({ algorithms }: VerificationKey): boolean =>
  algorithms.some((name) => name.startsWith('Ed'));
