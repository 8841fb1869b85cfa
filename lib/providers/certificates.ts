import { X509Certificate } from 'node:crypto';
import { setupError } from '../options/check';
import { cleanKeyText, formName } from '../tokens/key-forms';

const PEM = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const IN_XML = /<(?:\w+:)?X509Certificate[^>]*>([^<]*)/g;
const FINGERPRINT = /^([\da-f]{2}[: ]?){20,32}$/i;

/** Reads PEM, DER, base64 of either, and XML elements, as they are saved or pasted. Of a chain, the issuers are left out. */
export function certificatesOf(
  owner: string,
  name: string,
  source: string | Buffer,
): [X509Certificate, ...X509Certificate[]] {
  // JavaScript callers may pass anything, such as a JWK.
  const isReadable = typeof source === 'string' || ArrayBuffer.isView(source);
  const text = isReadable ? cleanKeyText(source) : JSON.stringify([source]);
  let all: X509Certificate[] = [];
  try {
    all = piecesOf(text).map((piece) => new X509Certificate(piece));
  } catch {
    // Explained below.
  }
  const [first, ...rest] = all.filter(
    (each) =>
      !all.some((other) => !other.publicKey.equals(each.publicKey) && other.verify(each.publicKey)),
  );
  if (first) return [first, ...rest];
  throw setupError(owner, `"${name}" ${problemWith(text)}`);
}

function problemWith(text: string): string {
  if (FINGERPRINT.test(text)) return 'is a fingerprint. Pass the certificate itself.';
  const form = otherForm(text);
  return `is not an X.509 certificate. ${form ? `It is ${form}. ` : ''}Pass its text, not a file name.`;
}

function otherForm(text: string): string | undefined {
  if (text.includes('EntityDescriptor')) return 'SAML metadata';
  if (text.includes('"kty"')) return 'a JWK or a key set, whose "x5c" may hold the certificate';
  if (text.includes('PRIVATE KEY')) return 'a private key';
  return formName(text) ?? (text.includes('PUBLIC KEY') ? 'a bare public key' : undefined);
}

function piecesOf(text: string): (string | Buffer)[] {
  // Metadata also has certificates that are not for signing.
  if (text.includes('EntityDescriptor')) return [];
  const inXml = [...text.matchAll(IN_XML)].map(([, body = '']) => body);
  return (
    text.match(PEM) ??
    (inXml.length > 0 ? inXml : [text]).map((base64) =>
      Buffer.from(base64.replace(/&#\w+;|\\+[rn]/g, ''), 'base64'),
    )
  );
}
