import type { StandardSchemaV1 } from '@standard-schema/spec';
import { statusText } from '../../lib/errors/http-error';
import { allOf, type JsonSchema } from '../../lib/validation/json-schema/combine';
import { pascalCase } from '../../lib/values';
import type { GuardDescription } from '../request/descriptions';
import type { Components, Use } from './components';
import { notesIn } from './documented';
import type { MountedRoute } from './mounted-routes';
import { authAnswerOf, authBodyOf, errorContent } from './own-schemas';
import { parametersIn } from './path-patterns';
import { guardsOf } from './route-table';
import { needsInWords, type Requirement, type SecuritySchemes } from './security';

export interface Operation {
  operationId: string;
  summary?: string;
  description?: string;
  tags?: string[];
  parameters?: object[];
  requestBody?: object;
  responses: Record<string, object>;
  security?: Requirement[];
}

export interface Writing {
  readonly components: Components;
  readonly security: SecuritySchemes;
  readonly hasErrorFilter: boolean;
  readonly report: (route: MountedRoute, problem: string) => void;
}

/** One method of one route, at its place in the document. */
export interface Place {
  readonly route: MountedRoute;
  readonly method: string;
  readonly operationId: string;
  /** The path's parameters, as the document names them. */
  readonly names: readonly string[];
}

const asJson = (schema: JsonSchema): object => ({ content: { 'application/json': { schema } } });

export function operationOf(place: Place, writing: Writing): Operation {
  const { route, operationId } = place;
  const own = route.before.findLast(({ authRoute }) => authRoute)?.authRoute;
  const {
    summary = own?.summary,
    description,
    tags = own && ['auth'],
    ...notes
  } = notesIn(route.before);
  const guards = guardsOf(route);
  const security = writing.security.requirements(route.before, guards);
  const words = [description, ...needsInWords(guards)].filter(Boolean).join('\n\n');
  const parameters = parametersOf(place, writing);
  const bodies = inputsOf('body', place, writing);
  const body = own ? authBodyOf(own) : bodies.length > 0 && allOf(bodies);
  const answer = own
    ? authAnswerOf(own, writing.components)
    : notes.returns &&
      convert(notes.returns, { direction: 'output', source: 'json' }, place, writing);
  const status = own ? (own.status ?? (answer ? 200 : 204)) : (notes.status ?? 200);
  const root = body && writing.components.resolved(body);

  return {
    operationId,
    ...(summary && { summary }),
    ...(words && { description: words }),
    ...(tags && { tags }),
    ...(parameters.length > 0 && { parameters }),
    ...(root && {
      requestBody: { required: root.type !== 'object' || 'required' in root, ...asJson(body) },
    }),
    responses: {
      [status]: { description: statusText(status), ...(answer && asJson(answer)) },
      ...failuresOf(place, guards, writing),
    },
    // An empty list says "open", which a guard behind an unknown scheme is not.
    ...((guards.length === 0 || security.length > 0) && { security }),
  };
}

function convert(
  schema: StandardSchemaV1,
  use: Pick<Use, 'direction' | 'source'>,
  { route, method, operationId }: Place,
  { components, report }: Writing,
): JsonSchema {
  try {
    const fallbackName = pascalCase(`${operationId} ${use.direction}`);
    return components.add(schema, {
      ...use,
      method: method === 'HEAD' ? 'GET' : method,
      fallbackName,
    });
  } catch (error) {
    report(route, `Its ${use.direction} is not described. ${(error as Error).message}`);
    return {};
  }
}

function inputsOf(part: 'params' | 'query' | 'body', place: Place, writing: Writing): JsonSchema[] {
  const source = part === 'body' ? 'json' : 'text';
  return place.route.before
    .flatMap(({ inputs = [] }) => inputs.filter((input) => input.part === part))
    .map(({ schema }) => convert(schema, { direction: 'input', source }, place, writing));
}

function parametersOf(place: Place, writing: Writing): object[] {
  function fieldsOf(
    part: 'params' | 'query',
  ): Map<string, { schema: JsonSchema; required: boolean }> {
    const fields = new Map<string, { schema: JsonSchema; required: boolean }>();
    for (const input of inputsOf(part, place, writing)) {
      const { properties, required = [] } = writing.components.resolved(input) as {
        properties?: Record<string, JsonSchema>;
        required?: string[];
      };
      if (!properties && Object.keys(input).length > 0)
        writing.report(
          place.route,
          `Its ${part} schema is not one object, so its parameters are not listed. Use an object schema.`,
        );
      for (const [name, schema] of Object.entries(properties ?? {})) {
        const earlier = fields.get(name);
        fields.set(name, {
          schema: allOf([earlier?.schema ?? {}, schema]),
          required: required.includes(name) || earlier?.required === true,
        });
      }
    }
    return fields;
  }

  const checked = fieldsOf('params');
  const inPath = parametersIn(place.route.template).map(({ name, isWildcard }, index) => ({
    name: place.names[index],
    in: 'path',
    required: true,
    ...(isWildcard && { description: 'The rest of the path. It may contain "/".' }),
    schema: (!isWildcard && checked.get(name)?.schema) || { type: 'string' },
  }));
  const inQuery = [...fieldsOf('query')].map(([name, { schema, required }]) => ({
    name,
    in: 'query',
    required,
    schema,
    ...(writing.components.resolved(schema).type === 'object' && {
      style: 'deepObject',
      explode: true,
    }),
  }));
  return [...inPath, ...inQuery];
}

function failuresOf(
  { route, method }: Place,
  guards: readonly GuardDescription[],
  writing: Writing,
): Record<string, object> {
  const { before } = route;
  const own = before.findLast(({ authRoute }) => authRoute)?.authRoute;
  const isWrite = !/^(GET|HEAD|OPTIONS)$/.test(method);
  const usesCookie = before.some(({ scheme }) =>
    scheme?.places.some((place) => place.in === 'cookie'),
  );
  const validates = before.some(({ inputs }) => inputs);
  const statuses = [
    ...(validates || own?.fields ? [400] : []),
    ...(guards.length > 0 ||
    own?.gives === 'user' ||
    own?.gives === 'login' ||
    own?.gives === 'tokens'
      ? [401]
      : []),
    // A write from another origin is refused.
    ...(isWrite && (usesCookie || own) ? [403] : []),
    ...guards.flatMap((guard) => guard.statuses ?? []),
    ...(own && isWrite ? [...(own.path.includes(':') ? [404] : []), 409, 429] : []),
  ];
  const isFiltered = writing.hasErrorFilter || before.some(({ hasErrorFilter }) => hasErrorFilter);
  return Object.fromEntries(
    statuses.map((status) => [
      status,
      status === 400 && isFiltered
        ? {
            description:
              "The input is not valid. The app's own filter chooses the body, and may choose another status.",
          }
        : { description: statusText(status), content: errorContent(writing.components) },
    ]),
  );
}
