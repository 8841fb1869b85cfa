import type { Request } from 'express';
import type { User } from '../../lib/identity';
import { checkOptions } from '../../lib/options/check';
import {
  API_KEY_OPTIONS,
  apiKeyScheme,
  type ApiKeys,
  type ApiKeySchemeOptions,
} from '../../lib/schemes/api-key';
import { givenRealm } from '../request/descriptions';
import type { Middleware } from '../request/middleware';
import { SCHEME_OPTIONS, schemeMiddleware, type SchemeOptions } from './scheme-middleware';

export interface ApiKeyOptions<Id = string, AppUser extends object = User>
  extends ApiKeySchemeOptions<Id, Request, AppUser>, SchemeOptions {}

export type ApiKeyAuth = Middleware & ApiKeys;

/**
 * Identifies the caller by an API key, and issues, lists and revokes such keys.
 *
 * @example
 * const keys = apiKey({ auth });
 * app.use('/api', keys);
 * const { key } = await keys.issue(user.id, { name: 'Backups', scopes: ['tasks:read'] });
 */
export function apiKey<Id = string>(options: ApiKeyOptions<Id, object> = {}): ApiKeyAuth {
  checkOptions('apiKey', options, { ...API_KEY_OPTIONS, ...SCHEME_OPTIONS });
  const { scheme, keys } = apiKeyScheme(
    'apiKey',
    options,
    givenRealm('apiKey', options.auth)?.services,
  );
  return Object.assign(schemeMiddleware('apiKey', scheme, options), keys);
}
