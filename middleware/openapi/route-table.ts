import { checkOptions, listOf } from '../../lib/options/check';
import type { GuardDescription } from '../request/descriptions';
import { isExcepted } from './coverage';
import type { Mounts } from './given-mounts';
import { readApp, type MountedRoute } from './mounted-routes';

export interface RouteRow {
  /** In capitals, or `'ALL'`. */
  readonly method: string;
  /** As Express writes it, such as `/tasks/:id`. */
  readonly path: string;
  /** The names of the guards and required schemes that every request must pass. None means open. */
  readonly guards: readonly string[];
  /** Why its path or its inside cannot be read, and the way round that. */
  readonly unread?: string;
}

export interface RouteTableOptions {
  /** Sub-apps, and routers whose paths cannot be read, by the path at which each is mounted. */
  mounts?: Mounts;
}

/**
 * Lists each route with the guards that cover it. In doubt, a guard does not count.
 *
 * @example
 * const open = routeTable(app).filter(({ guards }) => guards.length === 0);
 */
export function routeTable(app: object, options: RouteTableOptions = {}): RouteRow[] {
  checkOptions('routeTable', options, { mounts: 'parsed' });
  return readApp('routeTable', app, options.mounts).routes.map((route) => {
    const { method, path, unread } = route;
    return {
      method,
      path,
      guards: [...new Set(guardsOf(route).map(({ name }) => name))],
      ...(unread && { unread }),
    };
  });
}

export function guardsOf({ before, template, isExact }: MountedRoute): GuardDescription[] {
  const loginPath = before.findLast((each) => each.loginPath)?.loginPath ?? '/login';
  const isOurs = before.some(({ authRoute }) => authRoute);
  // What cannot be read may be any path.
  const reach = isExact ? template : [{ name: '', isWildcard: true }];
  return before.flatMap(({ guard, scheme, authRoute }) => {
    if (guard)
      return guard.except && (isOurs || isExcepted(guard, reach, loginPath)) ? [] : [guard];
    if (authRoute?.needs)
      return [
        {
          name: authRoute.needs === 'login' ? 'requireAuth' : 'requireRecentLogin',
          statuses: [403],
        },
        ...listOf(authRoute.role).map((role) => ({
          name: 'requireRole',
          needs: { kind: 'role', names: [role], isAnyOf: false },
        })),
      ];
    return scheme && !scheme.isOptional ? [{ name: scheme.name }] : [];
  });
}
