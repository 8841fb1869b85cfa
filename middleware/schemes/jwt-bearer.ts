import type { Request } from 'express';
import { checkOptions } from '../../lib/options/check';
import {
  JWT_OPTIONS,
  JWT_USER_OPTIONS,
  type JwtOptions,
  type JwtUserOptions,
} from '../../lib/schemes/jwt';
import type { Middleware } from '../request/middleware';
import { SCHEME_OPTIONS, schemeMiddleware, type SchemeOptions } from './scheme-middleware';
import { tokenScheme } from './token-scheme';

export type JwtBearerOptions<Id = string, AppUser extends object = object> = JwtOptions<Request> &
  JwtUserOptions<Id, AppUser> &
  SchemeOptions;

/**
 * Identifies the caller by the JWT in `Authorization: Bearer`, and refuses a request without one.
 *
 * @example
 * app.use('/api', jwtBearer({ issuer: 'https://id.example.com', audience: 'tasks' }));
 */
export function jwtBearer<Id = string, AppUser extends object = object>(
  options: JwtBearerOptions<Id, AppUser>,
): Middleware {
  const kinds = { ...JWT_OPTIONS, ...JWT_USER_OPTIONS, ...SCHEME_OPTIONS };
  checkOptions('jwtBearer', options, kinds);
  return schemeMiddleware('jwtBearer', tokenScheme('jwtBearer', { ...options }), options);
}
