import type { Request } from 'express';
import { listOf } from '../../lib/options/check';
import { comparablePath } from '../../lib/options/paths';
import { pathOf } from '../../lib/http/local-url';
import { layersOf, restAfter, type Layer } from '../request/router-stack';

/** Whether the app has a GET route for exactly this path. A catch-all or a parameter does not count. */
export function hasOwnRoute({ app, originalUrl }: Request): boolean {
  return isIn(layersOf(app), pathOf(originalUrl).slice(app.path().length), []);
}

function isIn(layers: readonly Layer[], path: string, above: readonly Layer[]): boolean {
  return layers.some((layer) => {
    const { route, handle } = layer;
    if (route) {
      const isExact = (own: unknown): boolean =>
        typeof own === 'string' && comparablePath(own) === comparablePath(path);
      return (route.methods.get ?? route.methods._all) && listOf(route.path).some(isExact);
    }
    const rest = handle.stack && !above.includes(layer) ? restAfter([layer], path) : undefined;
    return rest !== undefined && isIn(handle.stack ?? [], rest, [...above, layer]);
  });
}
