import { createHmac, type KeyObject } from 'node:crypto';
import type { Algorithm } from 'jsonwebtoken';
import { digest } from '../digest';
import { listOf, setupError, type OneOrMany } from '../options/check';
import type { Secret } from '../options/secrets';
import { loadKey, type Jwk, type KeyInput } from './key-text';
import { isEdwards, publicHalf, sharedKeys, type VerificationKey } from './keys';

export interface SigningKeys {
  readonly signing: {
    readonly key: KeyObject;
    readonly algorithm: Algorithm;
    readonly kid: string;
  };
  readonly verifying: readonly VerificationKey[];
  /** Empty for a shared secret. */
  readonly published: readonly Jwk[];
}

export function signingKeys(
  owner: string,
  secret: Secret | undefined,
  privateKey: OneOrMany<KeyInput> | undefined,
): SigningKeys {
  if ((secret === undefined) === (privateKey === undefined)) {
    throw setupError(owner, 'give either "secret" or "privateKey", and only one of them.');
  }
  const pairs = listOf(privateKey).map((source) => loadKey(owner, 'privateKey', source));
  if (privateKey !== undefined && pairs[0]?.type !== 'private') {
    throw setupError(owner, 'the first "privateKey" signs, so it must be the private half.');
  }
  const keys =
    secret === undefined
      ? pairs.map((key) => publicHalf(owner, 'privateKey', key))
      : sharedKeys(owner, secret);
  if (keys.some(isEdwards))
    throw setupError(owner, '"privateKey" must be RSA or EC: EdDSA keys can only verify.');
  const verifying = keys.map(({ key, algorithms }) => ({
    key,
    algorithms: algorithms.slice(0, 1),
    kid: idOf(key),
  }));
  const [{ key, algorithms, kid }] = verifying as [(typeof verifying)[number]];
  return {
    signing: { key: pairs[0] ?? key, algorithm: algorithms[0] as Algorithm, kid },
    verifying,
    published: verifying
      .filter((each) => each.key.type === 'public')
      .map((each) => ({
        ...each.key.export({ format: 'jwk' }),
        kid: each.kid,
        alg: each.algorithms[0],
        use: 'sig',
      })),
  };
}

/** The same on every process, with nothing to configure. */
function idOf(key: KeyObject): string {
  return key.type === 'secret'
    ? createHmac('sha256', key).update('kid').digest('base64url').slice(0, 12)
    : digest(key.export({ type: 'spki', format: 'der' }).toString('base64'));
}
