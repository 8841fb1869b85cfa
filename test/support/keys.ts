import { createPrivateKey, createPublicKey, generateKeyPairSync } from 'node:crypto';

/** By way of PEM, since Node 20 can deadlock when it reads a generated key's details or JWK. */
export function keyPair(type, options) {
  const { privateKey } = generateKeyPairSync(type, {
    ...options,
    privateKeyEncoding: { type: 'pkcs8', format: 'pem' },
    publicKeyEncoding: { type: 'spki', format: 'pem' },
  });
  return { privateKey: createPrivateKey(privateKey), publicKey: createPublicKey(privateKey) };
}
