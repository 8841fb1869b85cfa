import { HttpError, type ResponseHeaders } from '../../lib/errors/http-error';
import {
  checkOptions,
  isText,
  listOf,
  refuseUncalled,
  setupError,
  type OneOrMany,
} from '../../lib/options/check';
import type { AuthOption } from '../../lib/services';
import { isList, isRecord } from '../../lib/values';
import { leadsToAuthRoute } from '../compat/later-auth-routes';
import { identityOf } from '../request/caller';
import { described, givenRealm, type GuardDescription } from '../request/descriptions';
import { namedMiddleware, type Middleware } from '../request/middleware';
import type { Guard } from '../request/route-types';
import { guard } from './guard';
import { openPaths, routedPath } from './open-paths';

/** Names that are all needed, or `{ anyOf }` where one is enough. */
export type Requirement = [name: string, ...more: string[]] | [{ anyOf: readonly string[] }];

export interface RequireAuthOptions extends AuthOption {
  /**
   * Paths that stay open, from the root of the site. `'/'` is that page alone; any other path
   * includes all below it. The login page needs no listing. Nor, without `auth`, do the routes of a later `authRoutes`.
   */
  except: OneOrMany<string>;
}

/**
 * Lets any signed-in caller through; an anonymous one gets 401.
 *
 * @example
 * app.get('/board', requireAuth(), showBoard);
 * app.use(requireAuth({ except: ['/', '/public'] }));
 */
export function requireAuth(): Guard;
export function requireAuth(options: RequireAuthOptions): Middleware;
export function requireAuth(options?: RequireAuthOptions): Middleware {
  const owner = 'requireAuth';
  refuseUncalled(owner, options);
  if (options === undefined) return guard(owner, () => undefined);
  if (!isRecord(options))
    throw setupError(
      owner,
      'it takes nothing, or { except }. To ask for a role, use requireRole(name).',
    );
  checkOptions(owner, options, { except: 'parsed', auth: 'parsed' }, ['except']);

  const readsRouter = !givenRealm(owner, options.auth);
  const isOpen = openPaths(owner, options.except);
  const signedIn = guard(owner, () => undefined);
  const middleware: Middleware = namedMiddleware(owner, (req, res, next) => {
    const [path, identity] = [routedPath(req), identityOf(req)];
    const goOn = (passes: boolean): void => (passes ? next() : signedIn(req, res, next));
    if (path === undefined) goOn(false);
    else if (isOpen(req, path)) goOn(true);
    else if (readsRouter && !identity) leadsToAuthRoute(middleware, req, path).then(goOn, next);
    else goOn(false);
  });
  return described(middleware, { guard: { name: owner, except: listOf(options.except) } });
}

/**
 * Needs every role named, or one of `{ anyOf }`. A signed-in caller without it gets 403.
 *
 * @example
 * app.get('/reports', requireRole({ anyOf: ['admin', 'auditor'] }), showReports);
 */
export function requireRole(...roles: Requirement): Guard {
  return requireNames('requireRole', 'role', roles);
}

/**
 * Needs every permission named, or one of `{ anyOf }`.
 *
 * @example
 * app.delete('/tasks/:id', requirePermission('tasks:delete'), deleteTask);
 */
export function requirePermission(...permissions: Requirement): Guard {
  return requireNames('requirePermission', 'permission', permissions);
}

/**
 * Needs every token scope named, or one of `{ anyOf }`.
 *
 * @example
 * app.get('/api/tasks', requireScope('tasks:read'), listTasks);
 */
export function requireScope(...scopes: Requirement): Guard {
  const headers = { 'WWW-Authenticate': 'Bearer error="insufficient_scope"' };
  return requireNames('requireScope', 'scope', scopes, headers);
}

function requireNames(
  owner: string,
  kind: 'role' | 'permission' | 'scope',
  requirement: readonly unknown[],
  headers?: ResponseHeaders,
): Guard {
  const { needs, refusalFor } = neededNames(owner, kind, requirement, headers);
  const field = `${kind}s` as const;
  return guard(owner, (identity) => refusalFor(identity[field]), { needs, statuses: [403] });
}

export interface NeededNames {
  readonly needs: NonNullable<GuardDescription['needs']>;
  readonly refusalFor: (held: readonly string[]) => HttpError | undefined;
}

export function neededNames(
  owner: string,
  kind: string,
  requirement: readonly unknown[],
  headers?: ResponseHeaders,
): NeededNames {
  const [first] = requirement;
  refuseUncalled(owner, first);
  const anyOf = isRecord(first) && requirement.length === 1 && Object.keys(first).length === 1;
  const given = anyOf ? first.anyOf : requirement;
  if (!isList(given) || given.length === 0 || !given.every(isText)) {
    throw setupError(
      owner,
      `write ${owner}('a', 'b') to need all, or ${owner}({ anyOf: ['a', 'b'] }) to need one.`,
    );
  }
  const names = [...given];
  const message = `This needs the ${kind} ${names.join(anyOf ? ' or ' : ' and ')}`;

  return {
    needs: { kind, names, isAnyOf: anyOf },
    refusalFor(held) {
      const isHeld = (name: string): boolean => held.includes(name);
      const passes = anyOf ? names.some(isHeld) : names.every(isHeld);
      return passes ? undefined : HttpError.forbidden(message, { headers });
    },
  };
}
