import { createCipheriv, createDecipheriv, hkdfSync, randomBytes } from 'node:crypto';
import { setupError } from './options/check';

const CIPHER = 'aes-256-gcm';
const VERSION = 'aes1';
const TAG = { authTagLength: 16 };

/** Encrypts the secrets that must be read back. The stored form is `aes1.<iv>.<ciphertext>.<tag>`, in base64url. */
export class Vault {
  private readonly keys: readonly Buffer[];

  constructor(secrets: readonly (string | Buffer)[]) {
    this.keys = secrets.map((secret) =>
      Buffer.from(hkdfSync('sha256', secret, '', 'express-gatehouse totp', 32)),
    );
  }

  /** Without a key, the secret as it is. It opens only for this account, so it cannot be copied to another. */
  seal(accountId: string, secret: string): string {
    const [key] = this.keys;
    if (!key) return secret;
    const iv = randomBytes(12);
    const cipher = createCipheriv(CIPHER, key, iv, TAG).setAAD(Buffer.from(accountId));
    const sealed = Buffer.concat([cipher.update(secret), cipher.final()]);
    return [
      VERSION,
      ...[iv, sealed, cipher.getAuthTag()].map((part) => part.toString('base64url')),
    ].join('.');
  }

  /** Also opens a secret that was stored before there was a key. */
  open(accountId: string, stored: string): string {
    const [version, ...parts] = stored.split('.');
    if (version !== VERSION) return stored;
    const [iv, sealed, tag] = parts.map((part) => Buffer.from(part, 'base64url')) as [
      Buffer,
      Buffer,
      Buffer,
    ];
    for (const key of this.keys) {
      try {
        const decipher = createDecipheriv(CIPHER, key, iv, TAG)
          .setAAD(Buffer.from(accountId))
          .setAuthTag(tag);
        return Buffer.concat([decipher.update(sealed), decipher.final()]).toString();
      } catch {
        // The next key may fit.
      }
    }
    throw setupError(
      'openAccounts',
      'a TOTP secret was encrypted with a key that "encryptionKey" does not list. Add the old key after the new: [newKey, oldKey].',
    );
  }
}
