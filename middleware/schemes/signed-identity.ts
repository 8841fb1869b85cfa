import { checkOptions } from '../../lib/options/check';
import {
  SIGNED_IDENTITY_OPTIONS,
  signedIdentityScheme,
  type SignedIdentitySettings,
} from '../../lib/schemes/signed-identity';
import type { Middleware } from '../request/middleware';
import { schemeMiddleware, type SchemeOptions } from './scheme-middleware';

export interface SignedIdentityOptions
  extends SignedIdentitySettings, Pick<SchemeOptions, 'optional' | 'auth'> {}

/**
 * Accepts the user whom a gateway vouches for with `userFetch({ signedIdentity })`.
 *
 * @example
 * app.use(signedIdentity({ secret, service: 'billing' }));
 */
export function signedIdentity(options: SignedIdentityOptions): Middleware {
  checkOptions(
    'signedIdentity',
    options,
    { ...SIGNED_IDENTITY_OPTIONS, optional: 'parsed', auth: 'parsed' },
    ['secret', 'service'],
  );
  return schemeMiddleware(
    'signedIdentity',
    signedIdentityScheme('signedIdentity', options),
    options,
  );
}
