// Recognises the forms in which keys are shown, saved and pasted.
import { createPrivateKey, createPublicKey, X509Certificate } from 'node:crypto';
import { isRecord } from '../values';

const PEM_BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----([^]*?)-----END \1-----/g;
const DER_SEQUENCE = 0x30;

const armoured = (label: string, lines: readonly string[]): string =>
  [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----\n`].join('\n');

/** Private keys come first, because `createPublicKey` would quietly take the public half of one. */
const DER_READERS: readonly ((key: Buffer) => string | Buffer)[] = [
  ...(['pkcs8', 'pkcs1', 'sec1'] as const).map(
    (type) => (key: Buffer) =>
      createPrivateKey({ key, type, format: 'der' }).export({ type: 'pkcs8', format: 'pem' }),
  ),
  ...(['spki', 'pkcs1'] as const).map(
    (type) => (key: Buffer) =>
      createPublicKey({ key, type, format: 'der' }).export({ type: 'spki', format: 'pem' }),
  ),
  (key) => new X509Certificate(key).toString(),
];

/** Keys that Node cannot read, each with the way to one that it can. */
const FOREIGN_KEYS: readonly (readonly [RegExp, string])[] = [
  [
    /BEGIN OPENSSH PRIVATE KEY|^PuTTY-User-Key-File/,
    'a private key in the format of OpenSSH or PuTTY. Convert it to PEM',
  ],
  [
    /\b(ssh|ecdsa-sha2)-[\w@.-]+\s+AAAA|BEGIN SSH2 |^AAAA(B3NzaC1|C3NzaC1|E2VjZHNh)/,
    'an OpenSSH key. Convert it to PEM with: ssh-keygen -e -m PKCS8 -f key.pub',
  ],
  [
    /<(\w+:)?RSAKeyValue[^]*<(\w+:)?D>/,
    'a private key as an XML RSAKeyValue. Export the half that you need as PEM',
  ],
  [
    /<(\w+:)?RSAKeyValue/,
    'an XML RSAKeyValue. Export it as PEM, in .NET with ExportSubjectPublicKeyInfoPem()',
  ],
  [/<(\w+:)?X509Certificate/, 'XML. Pass the text of its X509Certificate element'],
  [/BEGIN PGP /, 'a PGP key. Pass a PEM key'],
];

/** What is given by mistake in place of a key. */
const POINTERS: readonly (readonly [RegExp, string])[] = [
  [/^[a-z]+:\/\/\S+$/i, 'a URL. Pass what it serves, or give a key set\'s URL as "jwksUri"'],
  [
    /^(?![{<-]).{0,250}\.[a-z]\w{1,4}$|^(~|\.{0,2}|[a-z]:)[\\/].{1,250}$/i,
    'a path. Pass the text of the file, not a file name',
  ],
  [/^([\da-f]{2}[: ]?){20,32}$/i, 'a fingerprint or a shared secret. Pass the key itself'],
  [/^$/, 'empty'],
];

const describe = (forms: typeof POINTERS, text: string): string | undefined =>
  forms.find(([pattern]) => pattern.test(text))?.[1];

/** Names the form of clean text that cannot be taken, and says what to do. It never quotes the text. */
export const refusedForm = (text: string): string | undefined =>
  describe(FOREIGN_KEYS, text) ?? describe(POINTERS, text);

/** The same without the advice, which is for keys. */
export const formName = (text: string): string | undefined => refusedForm(text)?.split('. ')[0];

/** Whether clean text holds a key or a certificate, also in a form that cannot be taken. */
export const holdsKey = (text: string): boolean =>
  /-----BEGIN|"kty"/.test(text) || describe(FOREIGN_KEYS, text) !== undefined;

/**
 * Gives a key as PEM or JSON, whatever quotes, base64, DER, Windows editors, `.env` files and
 * indented config have done to it. Anything else comes back as text.
 */
export function cleanKeyText(source: string | Uint8Array): string {
  const bytes = Buffer.from(source);
  const fromDer = pemOfDer(bytes);
  if (fromDer !== undefined) return fromDer;
  // A UTF-16 mark reads as replacement characters, and each ASCII letter has a zero beside it.
  const text = unquoted(
    String(bytes)
      .replace(/[\0\ufeff\ufffd]/g, '')
      .trim(),
  );
  if (/^(\{|\[\s*\{)/.test(text)) return cleanJson(text);
  const unescaped = text.replace(/\\+[rn]/g, '\n').replace(/\\+\//g, '/');
  return pemBlocksIn(unescaped) || (decodedKey(unescaped.replace(/\s/g, '')) ?? text);
}

function unquoted(text: string): string {
  const inside = /^(["'`])([^]*)\1[,;]?$/.exec(text)?.[2];
  return inside === undefined ? text : unquoted(inside.trim());
}

function cleanJson(text: string): string {
  // dotenv turns a certificate's `\n` into a line break, which JSON allows in no string.
  const line = text.replace(/[\r\n]/g, ' ');
  const isEscaped = /^[^"]*\\"/.test(line);
  return isEscaped
    ? line.replace(/\\(.)/g, (_, sign: string) => (/[nrt]/.test(sign) ? ' ' : sign))
    : line;
}

function pemBlocksIn(text: string): string {
  const blocks = [...text.matchAll(PEM_BLOCK)].map(([, label = '', body = '']) =>
    armoured(
      label,
      body.includes('ENCRYPTED')
        ? [body.trim()]
        : (body.replace(/\s/g, '').match(/.{1,64}/g) ?? []),
    ),
  );
  return blocks.join('');
}

function decodedKey(text: string): string | undefined {
  if (!/^[\w+/-]{40,}=*$/.test(text)) return undefined;
  const inside = cleanKeyText(Buffer.from(text, /^[\da-f]+$/i.test(text) ? 'hex' : 'base64'));
  return holdsKey(inside) ? inside : undefined;
}

function pemOfDer(bytes: Buffer): string | undefined {
  if (bytes[0] !== DER_SEQUENCE) return undefined;
  for (const read of DER_READERS) {
    try {
      return String(read(bytes));
    } catch (error) {
      if (isRecord(error) && error.code === 'ERR_MISSING_PASSPHRASE')
        return armoured('ENCRYPTED PRIVATE KEY', [bytes.toString('base64')]);
    }
  }
  return undefined;
}
