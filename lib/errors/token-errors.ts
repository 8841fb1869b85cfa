import { isRecord } from '../values';
import { TokenException } from './exceptions';

const JSONWEBTOKEN_ERRORS = new Set<unknown>([
  'TokenExpiredError',
  'JsonWebTokenError',
  'NotBeforeError',
]);
const EXPRESS_JWT_CODES = new Set<unknown>([
  'invalid_token',
  'revoked_token',
  'credentials_required',
  'credentials_bad_scheme',
  'credentials_bad_format',
]);
/** Not its codes for a broken key or a silent key server, which are the server's faults. */
const JOSE_CODES =
  /^ERR_(JW[TSE]_\w+|JOSE_ALG_NOT_ALLOWED|JWKS_(NO_MATCHING_KEY|MULTIPLE_MATCHING_KEYS))$/;

/** What an error of jsonwebtoken, express-jwt or jose stands for. */
export function asTokenException(error: unknown): TokenException | undefined {
  if (!isRecord(error)) return undefined;
  const fromExpressJwt = error.name === 'UnauthorizedError' && EXPRESS_JWT_CODES.has(error.code);
  if (!fromExpressJwt && !JSONWEBTOKEN_ERRORS.has(error.name) && !isFromJose(error))
    return undefined;

  const inner = fromExpressJwt && isRecord(error.inner) ? error.inner : error;
  if (inner.name === 'TokenExpiredError' || inner.code === 'ERR_JWT_EXPIRED')
    return new TokenException('expired', { cause: error });
  return new TokenException(error.code === 'revoked_token' ? 'revoked' : 'invalid', {
    cause: error,
  });
}

function isFromJose({ code, message }: Record<string, unknown>): boolean {
  // That code also stands for a key of the server's that jose cannot use.
  if (code === 'ERR_JOSE_NOT_SUPPORTED') return /Key Set|Header/.test(String(message));
  return typeof code === 'string' && JOSE_CODES.test(code);
}
