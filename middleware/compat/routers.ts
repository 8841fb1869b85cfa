// Reads Express's routers, whose insides are private.
import type { Application, Request } from 'express';
import { pathOf } from '../../lib/http/local-url';
import { listOf } from '../../lib/options/check';
import { comparablePath } from '../../lib/options/paths';
import { descriptionOf, type Description } from '../request/descriptions';
import { express } from '../request/packages';
import type { RealmSettings } from '../request/realm';

/** What we read of an Express router's entries, in Express 4.16 to 5. */
export interface Layer {
  readonly name: string;
  /** Within a route. Absent for a handler of all methods. */
  readonly method?: string;
  readonly handle: { readonly length: number; readonly stack?: readonly Layer[] };
  readonly route?: {
    readonly path: unknown;
    readonly methods: Readonly<Partial<Record<string, boolean>>>;
    readonly stack: readonly Layer[];
  };
  /** The part of the path that matched: in the result since router 2.3, and before that on the layer. */
  readonly path?: string;
  match(path: string): boolean | { readonly path: string };
}

/** One of our middlewares, with the layers that lead to it from its app. */
export interface MountedPart {
  readonly part: Description;
  readonly way: readonly Layer[];
}

/** What an app has mounted, in order. Empty outside Express. */
export function layersOf(app: object | undefined): readonly Layer[] {
  const routers = app as Record<'_router' | 'router', Layer['handle'] | undefined> | undefined;
  // Express 4 throws at `app.router`.
  return (
    (routers?._router ?? (routers && 'lazyrouter' in routers ? undefined : routers?.router))
      ?.stack ?? []
  );
}

/**
 * Whether `?filter[status]=open` arrives as an object. On Express 4 the outermost app reads the
 * query, and on Express 5 the innermost.
 */
export function readsNestedQuery(apps: readonly object[]): boolean {
  const [outer = express()()] = apps;
  const app = ('lazyrouter' in outer ? outer : (apps.at(-1) ?? outer)) as Application;
  const parse = app.get('query parser fn') as ((text: string) => { a?: unknown }) | undefined;
  return typeof parse?.('a[b]=1').a === 'object';
}

function layersBelow({ route, handle }: Layer): readonly Layer[] {
  return (
    (route ?? (descriptionOf(handle)?.router as Layer['handle'] | undefined) ?? handle).stack ?? []
  );
}

const NO_PARTS: readonly MountedPart[] = [];
const found = new WeakMap<object, { layerCount: number; parts: readonly MountedPart[] }>();

/** Our middlewares in an app and its routers. Express hides what a sub-app holds. */
export function partsOfApp(app: object | undefined): readonly MountedPart[] {
  if (!app) return NO_PARTS;
  const layers = layersOf(app);
  const known = found.get(app);
  if (known?.layerCount === layers.length) return known.parts;
  const parts = waysIn(layers).flatMap((way) => {
    const part = descriptionOf(way.at(-1)?.handle);
    return part ? { part, way } : [];
  });
  found.set(app, { layerCount: layers.length, parts });
  return parts;
}

/** Every layer, with those that lead to it. A router can be mounted inside itself. */
function waysIn(layers: readonly Layer[], above: readonly Layer[] = []): Layer[][] {
  return layers
    .filter((layer) => !above.includes(layer))
    .flatMap((layer) => [[...above, layer], ...waysIn(layersBelow(layer), [...above, layer])]);
}

export const layerOfRoute = (app: object, route: Layer['route']): Layer | undefined =>
  waysIn(layersOf(app))
    .flat()
    .find((layer) => layer.route === route);

/** What is left of a path after those layers, or nothing if it does not lead through them. */
export function restAfter(way: readonly Layer[], path: string): string | undefined {
  let rest = path;
  for (const layer of way) {
    const matched = matchedBy(layer, rest || '/');
    if (matched === undefined) return undefined;
    if (layer.route) return '';
    rest = rest.slice(matched.length);
  }
  return rest;
}

function matchedBy(layer: Layer, path: string): string | undefined {
  try {
    const match = layer.match(path);
    return match ? ((match === true ? layer : match).path ?? '') : undefined;
  } catch {
    // A parameter that cannot be decoded. Express refuses the request when it gets there.
    return undefined;
  }
}

/** How much of the request's path led to a realm's middleware. A route's own is the closest of all. */
export function mountDepthOf(req: Request, realm: RealmSettings): number {
  const { route, baseUrl = '' } = req as { route?: Layer['route']; baseUrl?: string };
  return route?.stack.some(({ handle }) => descriptionOf(handle)?.realm === realm)
    ? Infinity
    : baseUrl.length;
}

/**
 * Whether the app, with those that it is mounted in, has more than one `verify` or `accounts`.
 *
 * @param around Leaves out those of each `gatehouse()` of another realm, which are known to be for that one.
 */
export function hasSeveralLogins(app: object | undefined, around?: RealmSettings): boolean {
  const isOtherRealm = ({ handle }: Layer): boolean =>
    (descriptionOf(handle)?.realm ?? around) !== around;
  const checks = new Set<object>();
  for (let each = app; each; each = (each as { parent?: object }).parent)
    for (const { part, way } of partsOfApp(each))
      if (part.passwordCheck && !(around && way.some(isOtherRealm))) checks.add(part.passwordCheck);
  return checks.size > 1;
}

/** The layers that a request would meet, in order, each with the path that is left for it. */
function layersFor(
  layers: readonly Layer[],
  method: string,
  path: string,
  above: readonly Layer[] = [],
): { layer: Layer; path: string }[] {
  return layers.flatMap((layer) => {
    const rest = above.includes(layer) ? undefined : restAfter([layer], path);
    if (rest === undefined) return [];
    if (!layer.route)
      return [{ layer, path }, ...layersFor(layersBelow(layer), method, rest, [...above, layer])];
    return (layer.route.methods[method] ?? layer.route.methods._all) ? { layer, path } : [];
  });
}

export function layersMet(
  { app, method }: Request,
  path: string,
): { layer: Layer; path: string }[] {
  const base = (app as Request['app'] | undefined)?.path() ?? '';
  const verb = method === 'HEAD' ? 'get' : method.toLowerCase();
  return path.startsWith(base) ? layersFor(layersOf(app), verb, path.slice(base.length)) : [];
}

export const authRouteIn = ({ route }: Pick<Layer, 'route'>): Description | undefined =>
  route?.stack.map(({ handle }) => descriptionOf(handle)).find((each) => each?.authRoute);

/** Whether the app has a route for exactly this page. A catch-all or a parameter does not count. */
export function hasOwnPage(req: Request): boolean {
  return layersMet(req, pathOf(req.originalUrl)).some(
    ({ layer, path }) =>
      !authRouteIn(layer) &&
      listOf(layer.route?.path).some(
        (own) => typeof own === 'string' && comparablePath(own) === comparablePath(path),
      ),
  );
}
