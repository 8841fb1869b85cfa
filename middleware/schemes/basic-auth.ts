import type { User } from '../../lib/identity';
import { checkOptions } from '../../lib/options/check';
import { BASIC_OPTIONS, basicScheme, type BasicOptions } from '../../lib/schemes/basic';
import type { Middleware } from '../request/middleware';
import { SCHEME_OPTIONS, schemeMiddleware, type SchemeOptions } from './scheme-middleware';
import { refuseCallbackStyle, type Verify } from './verify';

export interface BasicAuthOptions<AppUser extends object = User>
  extends BasicOptions, SchemeOptions {
  verify: Verify<AppUser>;
}

/**
 * Identifies the caller by HTTP Basic, throttled as the login route is.
 *
 * @example
 * app.use('/feeds', basicAuth({ verify }));
 */
export function basicAuth(options: BasicAuthOptions<object>): Middleware {
  checkOptions('basicAuth', options, { ...BASIC_OPTIONS, ...SCHEME_OPTIONS, verify: 'function' }, [
    'verify',
  ]);
  refuseCallbackStyle('basicAuth', options.verify);
  return schemeMiddleware('basicAuth', basicScheme('basicAuth', options, options.verify), options);
}
