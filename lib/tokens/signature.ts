import { verify } from 'node:crypto';
import type { Algorithm, Jwt, VerifyOptions } from 'jsonwebtoken';
import { jsonwebtoken } from '../packages';
import { isEdwards, type VerificationKey } from './keys';

const UNSIGNED_HEADER = Buffer.from('{"alg":"none"}').toString('base64url');

/** jsonwebtoken's `verify`, with its errors, also for the EdDSA keys that it lacks. */
export function verifyJwt(token: string, key: VerificationKey, rules: VerifyOptions): Jwt {
  const library = jsonwebtoken();
  const options = { ...rules, complete: true } as const;
  if (!isEdwards(key))
    return library.verify(token, key.key, {
      ...options,
      algorithms: key.algorithms as Algorithm[],
    });

  const decoded = library.decode(token, { complete: true });
  if (!decoded) throw new library.JsonWebTokenError('jwt malformed');
  if (!key.algorithms.some((name) => name === decoded.header.alg))
    throw new library.JsonWebTokenError('invalid algorithm');
  const [header = '', payload = ''] = token.split('.');
  const signature = Buffer.from(decoded.signature, 'base64url');
  // Base64 can spell one signature in several ways, and a token must have one spelling.
  const isSigned =
    signature.toString('base64url') === decoded.signature &&
    verify(null, Buffer.from(`${header}.${payload}`), key.key, signature);
  if (!isSigned) throw new library.JsonWebTokenError('invalid signature');
  // The signature is proved, so the library gets the same claims without it, to check them as for any token.
  const checked = library.verify(`${UNSIGNED_HEADER}.${payload}.`, '', {
    ...options,
    algorithms: ['none'],
  });
  return { ...decoded, payload: checked.payload };
}
