import { createPrivateKey, createPublicKey, KeyObject, X509Certificate } from 'node:crypto';
import { setupError } from '../options/check';
import { isList, isRecord } from '../values';
import { cleanKeyText, refusedForm } from './key-forms';

export { cleanKeyText };

export interface Jwk {
  readonly kty?: string;
  readonly kid?: string;
  readonly alg?: string;
  readonly use?: string;
}

interface KeySet {
  readonly keys: readonly object[];
}

type CertificatesById = Readonly<Record<string, string>>;

/**
 * A key or certificate as PEM, DER or base64, a JWK or its JSON, or a `KeyObject`. A public key may
 * also be a key set or its JSON.
 */
export type KeyInput = string | Buffer | Uint8Array | KeyObject | Jwk | KeySet | CertificatesById;

const DECRYPT = 'crypto.createPrivateKey({ key, passphrase })';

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

const textOf = (source: KeyInput): string | undefined =>
  typeof source === 'string' || ArrayBuffer.isView(source) ? cleanKeyText(source) : undefined;

/** The object that was given, or that the text is the JSON of. */
function documentOf(source: KeyInput, text: string | undefined): unknown {
  try {
    return text === undefined ? source : JSON.parse(text);
  } catch {
    // The parser's message could quote the key.
    return undefined;
  }
}

/** The JWKs of a JWKS, or of Firebase's `{ kid: certificate }`. Nothing for any other document. */
export function jwksIn(document: unknown): readonly unknown[] | undefined {
  if (isList(document)) return document;
  if (!isRecord(document) || 'kty' in document) return undefined;
  if (isList(document.keys)) return document.keys;
  const certificates = Object.entries(document).filter(
    ([, pem]) => typeof pem === 'string' && pem.startsWith('-----BEGIN CERTIFICATE-----'),
  );
  if (certificates.length === 0) return undefined;
  return certificates.flatMap(([kid, pem]) => {
    try {
      const { publicKey } = new X509Certificate(cleanKeyText(String(pem)));
      return { ...publicKey.export({ format: 'jwk' }), kid };
    } catch {
      return [];
    }
  });
}

/** The JWKs of a source that is a key set. */
export const savedKeySet = (source: KeyInput): readonly unknown[] | undefined =>
  jwksIn(documentOf(source, textOf(source)));

/** Node reads only the first of several public keys in one PEM text. */
export function eachKeyIn(source: KeyInput): KeyInput[] {
  const text = textOf(source);
  const blocks = text?.split(/(?=-----BEGIN )/) ?? [];
  const isBundle =
    blocks.length > 1 && blocks.every((pem) => /^-----BEGIN (RSA )?PUBLIC/.test(pem));
  return isBundle ? blocks : [source];
}

/** One key, as what it is: public, private or secret. */
export function loadKey(owner: string, name: string, source: KeyInput): KeyObject {
  if (source instanceof KeyObject) return source.type === 'secret' ? source : copyOf(source);
  const text = textOf(source);
  if (text?.includes('ENCRYPTED')) {
    throw setupError(
      owner,
      `"${name}" is encrypted. Pass ${name === 'privateKey' ? DECRYPT : `crypto.createPublicKey(${DECRYPT})`}.`,
    );
  }
  const key = documentOf(source, text);
  try {
    if (text?.startsWith('-----'))
      return text.includes('PRIVATE KEY') ? createPrivateKey(text) : createPublicKey(text);
    if (isRecord(key))
      return ('d' in key ? createPrivateKey : createPublicKey)({ key, format: 'jwk' });
  } catch {
    // The library's message could quote the key.
  }
  if (key === undefined && text !== undefined && /^[{[]|"kty"/.test(text))
    throw setupError(owner, `"${name}" is not valid JSON, so it is not a whole JWK or key set.`);
  const form = refusedDocument(key) ?? (text === undefined ? undefined : refusedForm(text));
  throw setupError(
    owner,
    `"${name}" is ${form ?? 'not a whole PEM key, certificate or JWK, nor a whole one in base64 or DER. Pass the text from start to end, not a file name'}.`,
  );
}

function refusedDocument(document: unknown): string | undefined {
  if (jwksIn(document)) return 'a key set. Pass one of its keys';
  if (!isRecord(document)) return undefined;
  if (document.kty === 'oct') return 'the JWK of a shared secret. Pass its decoded "k" as "secret"';
  if ('private_key' in document)
    return 'a service account\'s file, with its private key in "private_key". Pass one key';
  if ('public_key' in document) return 'a Keycloak realm\'s description. Pass its "public_key"';
  if ('jwks_uri' in document) return 'a discovery document. Pass its "jwks_uri" as "jwksUri"';
  return undefined;
}
