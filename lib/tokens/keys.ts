import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';
import type { Algorithm as JwtAlgorithm } from 'jsonwebtoken';
import { listOf, setupError, type OneOrMany } from '../options/check';
import { secretList, type Secret } from '../options/secrets';
import { isList, isRecord } from '../values';
import { cleanKeyText, holdsKey } from './key-forms';
import { eachKeyIn, loadKey, savedKeySet, type KeyInput } from './key-text';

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
const NOT_PUBLIC =
  'holds a private or secret key. Pass the public half only: crypto.createPublicKey(privateKey).';
const CURVES: Record<string, Algorithm> = {
  prime256v1: 'ES256',
  secp384r1: 'ES384',
  secp521r1: 'ES512',
};

export function sharedKeys(
  owner: string,
  secret: Secret | undefined,
  name = 'secret',
): VerificationKey[] {
  return secretList(owner, secret, name).map((each) => {
    if (holdsKey(cleanKeyText(each))) {
      const fix =
        name === 'secret'
          ? 'Pass it as "publicKey" to verify tokens, or as "privateKey" to issue them.'
          : 'Pass the public key as PEM.';
      throw setupError(
        owner,
        `"${name}" holds a key or a certificate. With a public key as the secret, anyone could sign. ${fix}`,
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
  const refuse = (problem: string): TypeError => setupError(owner, `"${name}" ${problem}`);
  const keys = listOf(sources)
    .flatMap(eachKeyIn)
    .flatMap((source) => {
      const set = savedKeySet(source);
      if (!set) {
        const key = loadKey(owner, name, source);
        if (key.type !== 'public') throw refuse(NOT_PUBLIC);
        return publicHalf(owner, name, key);
      }
      if (set.some((jwk) => isRecord(jwk) && ('d' in jwk || 'k' in jwk))) throw refuse(NOT_PUBLIC);
      const usable = set.flatMap(usableKey);
      if (usable.length > 0) return usable;
      throw refuse(
        `is a key set with no usable key. One must be for signatures, have an "alg" that fits it or none, and be RSA of at least ${MIN_RSA_BITS} bits, EC or EdDSA.`,
      );
    });
  if (keys.length === 0) throw refuse('is an empty list.');
  return keys;
}

/** A key set's entry with the limits that it states, or none if it cannot verify tokens. */
export function usableKey(jwk: unknown): VerificationKey[] {
  // A published private key is one that anybody can sign with.
  if (!isRecord(jwk) || 'd' in jwk || (jwk.use ?? 'sig') !== 'sig') return [];
  if (isList(jwk.key_ops) && !jwk.key_ops.includes('verify')) return [];
  try {
    const key = createPublicKey({ key: jwk, format: 'jwk' });
    const algorithms = algorithmsFor(key).filter((name) => (jwk.alg ?? name) === name);
    const kid = typeof jwk.kid === 'string' ? jwk.kid : undefined;
    const issuer = typeof jwk.issuer === 'string' ? jwk.issuer : undefined;
    return algorithms.length > 0 ? [{ key, algorithms, kid, issuer }] : [];
  } catch {
    return [];
  }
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
