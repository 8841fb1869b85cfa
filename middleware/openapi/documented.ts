import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkOptions, setupError, textList, type OneOrMany } from '../../lib/options/check';
import { sitePath } from '../../lib/options/paths';
import type { DtoClass } from '../../lib/validation/nested-type';
import { compileSchema, type ListOf } from '../../lib/validation/schema-of';
import { isList } from '../../lib/values';
import { described, type Description } from '../request/descriptions';
import type { Middleware } from '../request/middleware';

export interface Documentation {
  summary?: string;
  description?: string;
  tags?: OneOrMany<string>;
  /** Of a success. Default 200. */
  status?: number;
  /** The body of a success: a class, `[Item]` for a list of one, or a schema that has Standard JSON Schema. */
  returns?: DtoClass | ListOf | StandardSchemaV1;
  /** Leaves the route out of the document. It stays in the route table. */
  hidden?: boolean;
  /** For a route whose path is a regular expression: the path to show, such as `'/files/{name}'`. */
  path?: string;
}

export type Notes = Omit<Documentation, 'tags' | 'returns'> & {
  tags?: string[];
  returns?: StandardSchemaV1;
};

const OWNER = 'documented';

/**
 * Says what cannot be read from a route's middlewares. With `router.use`, it is for the routes that follow.
 *
 * @example
 * app.post('/tasks', validate(CreateTask), documented({ status: 201, returns: Task }), addTask);
 */
export function documented(options: Documentation): Middleware {
  const [text, parsed] = ['string', 'parsed'] as const;
  checkOptions(OWNER, options, {
    summary: text,
    description: text,
    tags: parsed,
    status: 'count',
    returns: parsed,
    hidden: 'boolean',
    path: text,
  });
  const { status = 200, tags, returns, path } = options;
  if (status < 200 || status > 399)
    throw setupError(OWNER, '"status" is that of a success, from 200 to 399.');
  if (status === 204 && returns) throw setupError(OWNER, 'a 204 has no body. Leave "returns" out.');
  if (path !== undefined) sitePath(OWNER, 'path', path);
  const notes = {
    ...options,
    ...(tags !== undefined && { tags: textList(OWNER, 'tags', tags) }),
    ...('returns' in options && { returns: schemaFor(returns) }),
  };
  const middleware: Middleware = function documented(_req, _res, next) {
    next();
  };
  return described(middleware, { notes });
}

/** Many routes return the same class. */
const compiled = new WeakMap<object, StandardSchemaV1>();

function schemaFor(returns: unknown): StandardSchemaV1 {
  if ('~standard' in Object(returns)) return returns as StandardSchemaV1;
  if (
    typeof returns === 'function' ||
    (isList(returns) && typeof returns[0] === 'function' && !('~standard' in returns[0]))
  ) {
    const schema = compiled.get(returns) ?? compileSchema(returns as DtoClass | ListOf, {});
    compiled.set(returns, schema);
    return schema;
  }
  throw setupError(
    OWNER,
    isList(returns) && returns[0] !== undefined
      ? '"returns" takes only a class in brackets. For a list of a schema, use its library, as in z.array(schema).'
      : '"returns" must be a class, [TheClass] or a schema. If it is undefined, look for a circular import.',
  );
}

/** The later one wins. */
export const notesIn = (descriptions: readonly Description[]): Notes =>
  Object.assign({}, ...descriptions.map(({ notes }) => notes)) as Notes;
