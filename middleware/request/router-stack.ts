import type { Request } from 'express';

/** What we read of an Express router's entries, in Express 4.16 to 5. */
export interface Layer {
  readonly name: string;
  readonly handle: object & { readonly stack?: readonly Layer[] };
  readonly route?: { readonly methods: Readonly<Partial<Record<string, boolean>>> };
  /** The part of the path that matched: in the result since router 2.3, and before that on the layer. */
  readonly path?: string;
  match(path: string): boolean | { readonly path: string };
}

/** What the request's app has mounted, in order. Empty outside Express. */
export function layersOf(req: Request): readonly Layer[] {
  const { app } = req as unknown as {
    app?: Record<'_router' | 'router', Layer['handle'] | undefined>;
  };
  // Express 4 throws at `app.router`.
  return (app?._router ?? app?.router)?.stack ?? [];
}

const OWN_ROUTER = Symbol('authRoutes');

/** Lets a guard that is mounted earlier see which routes this middleware answers. */
export function withOwnRouter<Handler extends object>(
  middleware: Handler,
  router: object,
): Handler {
  return Object.assign(middleware, { [OWN_ROUTER]: router });
}

/** Whether an `authRoutes` in the request's app has a route for it. */
export function isOwnRoute(req: Request, path: string): boolean {
  const method = req.method === 'HEAD' ? 'get' : req.method.toLowerCase();

  function leadsThere(layers: readonly Layer[], rest: string, isOwn: boolean): boolean {
    return layers.some((layer) => {
      const own = (layer.handle as { [OWN_ROUTER]?: Layer['handle'] })[OWN_ROUTER];
      const { stack } = own ?? layer.handle;
      const match = (layer.route ? isOwn : stack) && layer.match(rest);
      if (!match) return false;
      const { path: matched = '' } = match === true ? layer : match;
      return stack
        ? leadsThere(stack, rest.slice(matched.length) || '/', own !== undefined)
        : layer.route?.methods[method] === true;
    });
  }
  const layers = layersOf(req);
  const mountPath = layers.length > 0 ? req.app.path() : '';
  return path.startsWith(mountPath) && leadsThere(layers, path.slice(mountPath.length), false);
}
