import type { Request } from 'express';
import type { User } from '../../lib/identity';
import { checkOptions } from '../../lib/options/check';
import { OPAQUE_OPTIONS, opaqueScheme, type OpaqueOptions } from '../../lib/schemes/opaque';
import type { Middleware } from '../request/middleware';
import { SCHEME_OPTIONS, schemeMiddleware, type SchemeOptions } from './scheme-middleware';

export interface OpaqueBearerOptions<AppUser extends object = User>
  extends OpaqueOptions<Request, AppUser>, SchemeOptions {}

/**
 * Identifies the caller by a token or cookie that only a third party can read.
 *
 * @example
 * app.use(opaqueBearer({ from: { cookie: 'sso' }, verify: (token) => sso.userOf(token) }));
 */
export function opaqueBearer(options: OpaqueBearerOptions<object>): Middleware {
  checkOptions('opaqueBearer', options, { ...OPAQUE_OPTIONS, ...SCHEME_OPTIONS });
  return schemeMiddleware('opaqueBearer', opaqueScheme('opaqueBearer', { ...options }), options);
}
