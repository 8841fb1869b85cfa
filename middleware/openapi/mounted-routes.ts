// Walks an app's routers, and finds each route with our middlewares that stand before it.
import { METHODS } from 'node:http';
import { listOf, setupError } from '../../lib/options/check';
import { descriptionOf, type Description } from '../request/descriptions';
import { layersOf, type Layer } from '../compat/routers';
import { covers, type Step, type Stop } from './coverage';
import { notesIn } from './documented';
import { GivenMounts, isApp, type Mounts } from './given-mounts';
import { asExpressPath, templateOf, templatesOf, type Template } from './path-patterns';

export interface MountedRoute {
  /** In capitals, or `ALL`. */
  readonly method: string;
  readonly path: string;
  readonly template: Template;
  /** False if the path is only the app's word, or unread: the route may then answer at others too. */
  readonly isExact: boolean;
  /** In the order in which a request meets them. */
  readonly before: readonly Description[];
  /** The apps that a request passes through, from the outside in. */
  readonly apps: readonly object[];
  /** Why its path or its inside cannot be read, and the way round that. */
  readonly unread: string | undefined;
}

const ALL = 'ALL';
const ANY_PATH: Template = ['/', { name: '0', isWildcard: true }];
const UNREAD = {
  route:
    "Its path is a regular expression. Add documented({ path: '/files/{name}' }) to the route, or { hidden: true }.",
  mount:
    "Its mount path is a regular expression, or the router package is older than 2.3. Upgrade that, or pass mounts: { '/path': router }.",
  subApp: "Express hides a sub-app's routes. Pass mounts: { '/path': subApp }.",
};

/** Express takes any other function with four parameters for an error handler. */
const isErrorHandler = ({ handle }: Layer): boolean => (handle as () => void).length === 4;

/** multer says nothing else about itself. Its name decides only what the document shows. */
const whatIs = (handle: object): Description | undefined =>
  (handle as () => void).name === 'multerMiddleware' ? { readsFiles: true } : descriptionOf(handle);

export function readApp(
  owner: string,
  app: object,
  mounts: Mounts = {},
): { routes: MountedRoute[]; hasErrorFilter: boolean } {
  if (typeof app !== 'function' || !(isApp(app) || 'stack' in app))
    throw setupError(owner, 'pass the Express app first.');
  const given = new GivenMounts(owner, mounts);
  const reader = new Reader(given, isApp(app) ? [app] : []);
  reader.walk(layersIn(app) ?? [], []);
  given.checkAllFound();
  return reader;
}

function layersIn(handler: object): readonly Layer[] | undefined {
  return isApp(handler)
    ? layersOf(handler)
    : ((descriptionOf(handler)?.router ?? handler) as Layer['handle']).stack;
}

class Reader {
  readonly routes: MountedRoute[] = [];
  hasErrorFilter = false;
  private readonly steps: Step[] = [];

  constructor(
    private readonly mounts: GivenMounts,
    private readonly root: readonly object[],
  ) {}

  walk(layers: readonly Layer[], above: readonly Stop[]): void {
    for (const layer of layers) {
      // A router can be mounted inside itself.
      if (above.some((stop) => stop.layer === layer)) continue;
      const description = whatIs(layer.handle);
      if (layer.route) this.addRoute(layer, layer.route, above);
      else if (isErrorHandler(layer)) this.hasErrorFilter ||= description?.hasErrorFilter === true;
      else if (description && !description.router) this.steps.push({ above, layer, description });
      else if (layer.name === 'mounted_app' || layersIn(layer.handle)) this.enter(layer, above);
    }
  }

  private enter(layer: Layer, above: readonly Stop[]): void {
    for (const path of templatesOf(layer)) {
      for (const { handler, shown } of this.mounts.behind(layer, path, pathOf(above))) {
        const way = [...above, { layer, path, shown, app: isApp(handler) ? handler : undefined }];
        const layers = layersIn(handler);
        if (layers) this.walk(layers, way);
        else this.add(ALL, [...way, { layer, path: ANY_PATH }], [], UNREAD.subApp);
      }
    }
  }

  private addRoute(layer: Layer, route: NonNullable<Layer['route']>, above: readonly Stop[]): void {
    const named = Object.keys(route.methods).filter((name) => name !== '_all');
    // `app.all` adds its handlers once for each method.
    const isAll = named.length >= METHODS.length - 1;
    for (const method of isAll
      ? ['get']
      : [...named, ...listOf(route.methods._all ? '_all' : undefined)]) {
      const handlers = route.stack.filter(
        (each) => (each.method ?? method) === method && !isErrorHandler(each),
      );
      // Our routers and pages answer requests, so on a route they count as its handler.
      const own = handlers
        .map(({ handle }) => whatIs(handle))
        .map((each) => ((each?.router ?? each?.pages) ? undefined : each));
      const name = isAll || method === '_all' ? ALL : method.toUpperCase();
      const last = own.findLastIndex((description) => !description || description.authRoute);
      // A route of guards alone stands before later ones, as `app.use` does.
      if (last < 0)
        for (const description of own)
          this.steps.push({ above, layer, method: name, description: description as Description });
      else {
        const before = own.flatMap((each, index) =>
          each && (index <= last || each.notes) ? each : [],
        );
        const written = notesIn(before).path ?? own[last]?.authRoute?.path;
        for (const read of templatesOf(layer))
          this.add(
            name,
            [
              ...above,
              {
                layer,
                path: read,
                shown: typeof read === 'string' && written ? templateOf(written) : undefined,
              },
            ],
            before,
          );
      }
    }
  }

  private add(
    method: string,
    way: readonly Stop[],
    own: readonly Description[],
    unread?: string,
  ): void {
    const steps = this.steps.filter((step) => covers(step, way, method));
    const hidden = way.find(({ path, shown }) => typeof (shown ?? path) === 'string');
    this.routes.push({
      method,
      path: pathOf(way),
      template: templateAlong(way),
      isExact: !unread && way.every(({ path }) => typeof path !== 'string'),
      before: [...new Set([...steps.map(({ description }) => description), ...own])],
      apps: [...this.root, ...way.flatMap(({ app }) => (app ? [app] : []))],
      unread: unread ?? (hidden && (hidden.layer.route ? UNREAD.route : UNREAD.mount)),
    });
  }
}

const templateAlong = (way: readonly Stop[]): Template =>
  way.flatMap(({ path, shown = path }) => (typeof shown === 'string' ? [`/${shown}`] : shown));

function pathOf(way: readonly Stop[]): string {
  const isRead = way.every(({ path, shown = path }) => typeof shown !== 'string');
  if (isRead) return asExpressPath(templateAlong(way));
  const pieces = way.map(({ path, shown = path }) =>
    typeof shown === 'string' ? shown : asExpressPath(shown),
  );
  return pieces.filter((piece) => piece !== '/').join(' ');
}
