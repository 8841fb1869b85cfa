import { createPrivateKey, createPublicKey, KeyObject } from 'node:crypto';
import { setupError } from '../options/check';
import { isRecord } from '../values';

export interface Jwk {
  readonly kty?: string;
  readonly kid?: string;
  readonly alg?: string;
  readonly use?: string;
}

/** A PEM key or certificate, a JWK or its JSON, or a `KeyObject`. */
export type KeyInput = string | Buffer | KeyObject | Jwk;

const DECRYPT = 'crypto.createPrivateKey({ key, passphrase })';

/** Undoes what Windows editors, `.env` files and indented config do to a key. */
export function cleanKeyText(source: string | Buffer): string {
  // A UTF-16 mark reads as replacement characters, and each ASCII letter has a zero beside it.
  const text = String(source)
    .replace(/[\0\ufeff\ufffd]/g, '')
    .trim();
  const blocks = text
    .replace(/\\+[rn]/g, '\n')
    .matchAll(/-----BEGIN ([A-Z0-9 ]+)-----([^]*?)-----END \1-----/g);
  const pem = [...blocks].map(([, label = '', body = '']) => {
    const lines = body.includes('ENCRYPTED')
      ? [body.trim()]
      : (body.replace(/\s/g, '').match(/.{1,64}/g) ?? []);
    return [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----\n`].join('\n');
  });
  return text.startsWith('{') || pem.length === 0 ? text : pem.join('');
}

const copies = new WeakMap<KeyObject, KeyObject>();

/**
 * Node 20 deadlocks if it collects garbage while it reads the details or the JWK of a key from
 * `generateKeyPair`. A key that was read from PEM has no such fault.
 */
function copyOf(key: KeyObject): KeyObject {
  const copy =
    copies.get(key) ??
    (key.type === 'private'
      ? createPrivateKey(key.export({ type: 'pkcs8', format: 'pem' }))
      : createPublicKey(key.export({ type: 'spki', format: 'pem' })));
  copies.set(key, copy);
  return copy;
}

/** The key as what it is: public, private or secret. */
export function loadKey(owner: string, name: string, source: KeyInput): KeyObject {
  if (source instanceof KeyObject) return source.type === 'secret' ? source : copyOf(source);
  const text =
    typeof source === 'string' || Buffer.isBuffer(source) ? cleanKeyText(source) : undefined;
  if (text?.includes('ENCRYPTED')) {
    throw setupError(
      owner,
      `"${name}" is encrypted. Pass ${name === 'privateKey' ? DECRYPT : `crypto.createPublicKey(${DECRYPT})`}.`,
    );
  }
  try {
    if (text?.startsWith('-----'))
      return text.includes('PRIVATE KEY') ? createPrivateKey(text) : createPublicKey(text);
    const key: unknown = text === undefined ? source : JSON.parse(text);
    if (isRecord(key))
      return ('d' in key ? createPrivateKey : createPublicKey)({ key, format: 'jwk' });
  } catch {
    // The library's message could quote the key.
  }
  throw setupError(
    owner,
    `"${name}" is not a whole PEM key, certificate or JWK. Pass the text from "-----BEGIN" to the end, not a file name.`,
  );
}
