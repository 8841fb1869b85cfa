import { listOf, setupError, type OneOrMany } from './check';

/** At least 32 bytes. In a list the first signs; the rest only verify, and may be shorter. */
export type Secret = OneOrMany<string | Buffer>;

export type Secrets = readonly [string | Buffer, ...(string | Buffer)[]];

const MIN_BYTES = 32;
const HOW = `Make one with: node -p "crypto.randomBytes(32).toString('base64url')"`;

export function secretList(owner: string, secret: Secret | undefined, name = 'secret'): Secrets {
  const [first, ...older] = listOf(secret);
  if (!isUsable(first) || !older.every(isUsable)) {
    throw setupError(
      owner,
      `"${name}" must be a non-empty string or Buffer, or a list of them. ${HOW}`,
    );
  }
  if (Buffer.byteLength(first) < MIN_BYTES) {
    throw setupError(
      owner,
      `"${name}" must be at least ${MIN_BYTES} bytes. ${HOW}. To go on accepting a shorter one, list it second: [newSecret, oldSecret].`,
    );
  }
  return [first, ...older];
}

function isUsable(secret: unknown): secret is string | Buffer {
  return (typeof secret === 'string' || Buffer.isBuffer(secret)) && secret.length > 0;
}
