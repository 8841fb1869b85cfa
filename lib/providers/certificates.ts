import { X509Certificate } from 'node:crypto';
import { setupError } from '../options/check';
import { cleanKeyText } from '../tokens/key-text';

const PEM = /-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g;
const IN_XML = /<(?:\w+:)?X509Certificate[^>]*>([^<]*)/g;
const FINGERPRINT = /^([\da-f]{2}[: ]?){20,32}$/i;
const DER_SEQUENCE = 0x30;

/** Reads PEM, DER, bare base64 and XML elements, as they are saved or pasted. Of a chain, the issuers are left out. */
export function certificatesOf(
  owner: string,
  name: string,
  source: string | Buffer,
): [X509Certificate, ...X509Certificate[]] {
  let all: X509Certificate[] = [];
  try {
    all = piecesOf(source).map((piece) => new X509Certificate(piece));
  } catch {
    // Explained below.
  }
  const [first, ...rest] = all.filter(
    (each) =>
      !all.some((other) => !other.publicKey.equals(each.publicKey) && other.verify(each.publicKey)),
  );
  if (first) return [first, ...rest];
  throw setupError(
    owner,
    FINGERPRINT.test(String(source).trim())
      ? `"${name}" is a fingerprint. Pass the certificate itself.`
      : `"${name}" is not an X.509 certificate. Pass its text, not a file name.`,
  );
}

function piecesOf(source: string | Buffer): (string | Buffer)[] {
  if (Buffer.isBuffer(source) && source[0] === DER_SEQUENCE) return [source];
  const text = cleanKeyText(source);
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
