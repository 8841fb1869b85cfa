import { warner } from '../../lib/logging';
import { checkOptions, textList, type OneOrMany } from '../../lib/options/check';
import { pascalCase } from '../../lib/values';
import { Components } from './components';
import { notesIn } from './documented';
import { readApp, type MountedRoute } from './mounted-routes';
import { operationOf, type Operation } from './operation';
import { parametersIn, spelt } from './path-patterns';
import type { RouteTableOptions } from './route-table';
import { SecuritySchemes } from './security';

export interface OpenApiOptions extends RouteTableOptions {
  title: string;
  version: string;
  description?: string;
  /** The URLs at which the app is reached. Default: the origin that serves the document. */
  servers?: OneOrMany<string>;
}

export interface OpenApiDocument {
  openapi: '3.1.0';
  info: { title: string; version: string; description?: string };
  servers?: { url: string }[];
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, object>; securitySchemes: Record<string, object> };
  /** What could not be read, each with the way round it. */
  'x-unread'?: string[];
}

const FOR_ALL = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE'];
const KNOWN_METHODS = [...FOR_ALL, 'HEAD', 'OPTIONS', 'TRACE'];

export const OPEN_API_OPTIONS = {
  title: 'string',
  version: 'string',
  description: 'string',
  servers: 'parsed',
  mounts: 'parsed',
} as const;

export function checkOpenApiOptions(owner: string, options: OpenApiOptions): void {
  checkOptions(owner, options, OPEN_API_OPTIONS, ['title', 'version']);
  textList(owner, 'servers', options.servers);
}

/**
 * Describes the routes that the app has by now, as OpenAPI 3.1. What cannot be read is listed in
 * `x-unread`, and printed as a warning.
 *
 * @example
 * writeFileSync('openapi.json', JSON.stringify(openApi(app, { title: 'Tasks', version: '1.0' })));
 */
export function openApi(app: object, options: OpenApiOptions): OpenApiDocument {
  checkOpenApiOptions('openApi', options);
  const { title, version, description, mounts } = options;
  const { routes, hasErrorFilter } = readApp('openApi', app, mounts);
  const unread = new Set<string>();
  const report = ({ method, path }: MountedRoute, problem: string): void =>
    void unread.add(`${method} ${path}: ${problem}`);
  const writing = {
    components: new Components(),
    security: new SecuritySchemes(),
    hasErrorFilter,
    hasIssuer: routes.some(({ before }) => before.at(-1)?.authRoute?.gives === 'tokens'),
    report,
  };
  const shown = routes.filter(isShown);
  const paths = new Paths(shown.flatMap(({ before }) => notesIn(before).operationId ?? []));

  function idFor(route: MountedRoute, method: string, path: string): string {
    const { operationId } = notesIn(route.before);
    if (operationId === undefined) return paths.newId(method, path);
    if (paths.useChosenId(operationId)) return operationId;
    report(route, `Its operationId "${operationId}" is taken. Give each method and path its own.`);
    return paths.newId(method, path);
  }

  for (const route of shown) {
    const methods = route.method === 'ALL' ? FOR_ALL : [route.method];
    if (route.unread) report(route, route.unread);
    else if (!KNOWN_METHODS.includes(methods[0] ?? ''))
      report(route, 'OpenAPI 3.1 has no such method. Add documented({ hidden: true }).');
    else {
      const { path, names, operations } = paths.itemFor(route);
      // As in Express, the first route answers.
      for (const method of methods)
        operations[method.toLowerCase()] ??= operationOf(
          { route, method, names, operationId: idFor(route, method, path) },
          writing,
        );
    }
  }

  if (unread.size > 0)
    warner()(['openApi: these are not in the document, or not whole.', ...unread].join('\n  '));
  const mountPath = (app as { path?: () => string }).path?.();
  const servers = textList('openApi', 'servers', options.servers ?? (mountPath || undefined));
  const document = {
    openapi: '3.1.0',
    info: { title, version, description },
    servers: servers.length > 0 ? servers.map((url) => ({ url })) : undefined,
    paths: paths.all(),
    components: {
      schemas: writing.components.schemas,
      securitySchemes: writing.security.definitions,
    },
    'x-unread': unread.size > 0 ? [...unread] : undefined,
  };
  // A copy that shares nothing, since validators change the document that they are given.
  return JSON.parse(JSON.stringify(document)) as OpenApiDocument;
}

/** Of our own routes, the scripts and styles are left out, and so are the twins that a form posts to. */
function isShown({ before, method }: MountedRoute): boolean {
  const own = before.findLast(({ authRoute }) => authRoute)?.authRoute;
  if (own?.isUnlisted) return false;
  if (own && (own.method !== method.toLowerCase() || (own.isStatic && !own.gives))) return false;
  return notesIn(before).hidden !== true;
}

interface PathItem {
  readonly path: string;
  readonly names: readonly string[];
  readonly operations: Record<string, Operation>;
}

class Paths {
  private readonly byShape = new Map<string, PathItem>();
  private readonly ids: Set<string>;
  private readonly unusedIds: Set<string>;

  /** @param chosen The app's own ids, which no id that we make may take. */
  constructor(chosen: readonly string[]) {
    this.ids = new Set(chosen);
    this.unusedIds = new Set(chosen);
  }

  useChosenId(id: string): boolean {
    return this.unusedIds.delete(id);
  }

  /** OpenAPI takes paths that differ only in their parameters' names for one, and wants each name once. */
  itemFor({ template }: MountedRoute): PathItem {
    const shape = spelt(template, () => '{}');
    const known = this.byShape.get(shape);
    if (known) return known;
    const taken = new Set<string>();
    const names = parametersIn(template).map(({ name }) =>
      unique(/^\d/.test(name) ? 'path' : name, taken),
    );
    const unused = [...names];
    const item = {
      path: spelt(template, () => `{${String(unused.shift())}}`),
      names,
      operations: {},
    };
    this.byShape.set(shape, item);
    return item;
  }

  newId(method: string, path: string): string {
    return unique(method.toLowerCase() + pascalCase(path.replaceAll('{', ' by ')), this.ids);
  }

  all(): OpenApiDocument['paths'] {
    return Object.fromEntries(
      [...this.byShape.values()].map(({ path, operations }) => [path, operations]),
    );
  }
}

function unique(wanted: string, taken: Set<string>): string {
  let name = wanted;
  for (let n = 2; taken.has(name); n++) name = `${wanted}${n}`;
  taken.add(name);
  return name;
}
