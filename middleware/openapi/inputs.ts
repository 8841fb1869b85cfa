// The parameters and the body of one operation.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { allOf, type JsonSchema } from '../../lib/validation/json-schema/combine';
import { pascalCase } from '../../lib/values';
import { readsNestedQuery } from '../compat/routers';
import type { RouteDescription } from '../request/descriptions';
import type { Components, Use } from './components';
import { notesIn, type DocumentedFile } from './documented';
import type { MountedRoute } from './mounted-routes';
import { authBodyOf } from './own-schemas';
import { parametersIn } from './path-patterns';
import type { SecuritySchemes } from './security';

export interface Writing {
  readonly components: Components;
  readonly security: SecuritySchemes;
  readonly hasErrorFilter: boolean;
  /** A login can then choose between a session and tokens. */
  readonly hasIssuer: boolean;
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

export function convert(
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

function inputsOf(
  part: 'params' | 'query' | 'body',
  place: Place,
  writing: Writing,
  isText = true,
): JsonSchema[] {
  const source = isText ? 'text' : 'json';
  return place.route.before
    .flatMap(({ inputs = [] }) => inputs.filter((input) => input.part === part))
    .map(({ schema }) => convert(schema, { direction: 'input', source }, place, writing));
}

export function parametersOf(place: Place, writing: Writing): object[] {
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
  const inQuery = [...fieldsOf('query')].flatMap(([name, { schema, required }]) => {
    const isDeep = isObject(schema, writing.components);
    const problem = holdsObjects(schema, writing.components)
      ? 'is a list of objects, which OpenAPI has no way to write. Take it in the body.'
      : isDeep &&
        !readsNestedQuery(place.route.apps) &&
        "is an object, which this app's query parser does not read. Write app.set('query parser', 'extended').";
    if (!problem)
      return {
        name,
        in: 'query',
        required,
        schema,
        ...(isDeep && { style: 'deepObject', explode: true }),
      };
    writing.report(place.route, `Its query parameter "${name}" ${problem}`);
    return [];
  });
  return [...inPath, ...inQuery];
}

/** The schema, and each that it offers a choice of. */
function choicesIn(schema: JsonSchema, components: Components): JsonSchema[] {
  const whole = components.resolved(schema);
  const choices = [whole.anyOf, whole.oneOf, whole.allOf].flatMap(
    (each) => (each ?? []) as JsonSchema[],
  );
  return [
    whole,
    ...choices.flatMap((each) =>
      each.$ref === undefined ? choicesIn(each, components) : [components.resolved(each)],
    ),
  ];
}

const isObject = (schema: JsonSchema, components: Components): boolean =>
  choicesIn(schema, components).some(({ type }) => [type].flat().includes('object'));

const holdsObjects = (schema: JsonSchema, components: Components): boolean =>
  choicesIn(schema, components).some(
    ({ items }) => items !== undefined && isObject(items as JsonSchema, components),
  );

export function bodyOf(
  own: RouteDescription | undefined,
  place: Place,
  writing: Writing,
): object | undefined {
  const { before } = place.route;
  const { files } = notesIn(before);
  const isUpload =
    !own &&
    (files !== undefined ||
      (before.some(({ readsFiles }) => readsFiles) && !/^(GET|HEAD)$/.test(place.method)));
  if (isUpload && !files)
    writing.report(
      place.route,
      'It takes an upload, whose files are not known. Add documented({ files: { photo: { required: true } } }), or { files: {} } for none.',
    );
  const parts = inputsOf('body', place, writing, isUpload);
  const schema = own
    ? authBodyOf(own, writing.hasIssuer)
    : isUpload
      ? withFiles(writing.components.resolved(allOf(parts)), files ?? {})
      : parts.length > 0 && allOf(parts);
  if (!schema) return undefined;
  const root = writing.components.resolved(schema);
  return {
    required: root.type !== 'object' || 'required' in root,
    content: { [isUpload ? 'multipart/form-data' : 'application/json']: { schema } },
  };
}

/** In one flat object, because explorers and generators draw no file field from an `allOf`. */
function withFiles(
  fields: JsonSchema,
  files: Readonly<Record<string, DocumentedFile>>,
): JsonSchema {
  const properties = { ...(fields.properties as Record<string, JsonSchema> | undefined) };
  const required = [...((fields.required ?? []) as string[])];
  const file = { type: 'string', format: 'binary', contentMediaType: 'application/octet-stream' };
  for (const [name, { required: isRequired, many, description }] of Object.entries(files)) {
    properties[name] = { ...(many ? { type: 'array', items: file } : file), description };
    if (isRequired) required.push(name);
  }
  return { ...fields, type: 'object', properties, ...(required.length > 0 && { required }) };
}
