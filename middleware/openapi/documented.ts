import type { StandardSchemaV1 } from '@standard-schema/spec';
import {
  checkOptions,
  isText,
  setupError,
  textList,
  type OneOrMany,
} from '../../lib/options/check';
import { sitePath } from '../../lib/options/paths';
import type { DtoClass } from '../../lib/validation/nested-type';
import { compileSchema, type ListOf } from '../../lib/validation/schema-of';
import { isList, isRecord } from '../../lib/values';
import { described, type Description } from '../request/descriptions';
import type { Middleware } from '../request/middleware';

export interface DocumentedFile {
  required?: boolean;
  /** The field may hold several files. */
  many?: boolean;
  description?: string;
}

export interface Documentation {
  /** What generated clients call the route. Default: made from its method and path. */
  operationId?: string;
  summary?: string;
  description?: string;
  tags?: OneOrMany<string>;
  /** Of a success. Default 200. */
  status?: number;
  /** The body of a success: a class, `[Item]` for a list of one, or a schema that has Standard JSON Schema. */
  returns?: DtoClass | ListOf | StandardSchemaV1;
  /** What the handler answers besides, such as `{ 404: 'No such task' }`. */
  responses?: Readonly<Record<number, string>>;
  /** The files of an upload, by the name of each field. The body is then `multipart/form-data`. */
  files?: Readonly<Record<string, DocumentedFile>>;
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
    operationId: text,
    responses: parsed,
    files: parsed,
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
  checkResponses(options.responses);
  checkFiles(options.files);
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

function checkResponses(responses: unknown = {}): void {
  const isResponse = ([status, text]: [string, unknown]): boolean =>
    /^[2-5]\d\d$/.test(status) && isText(text);
  if (!isRecord(responses) || !Object.entries(responses).every(isResponse))
    throw setupError(
      OWNER,
      `write "responses" as { 404: 'No such task' }, with statuses from 200 to 599.`,
    );
}

function checkFiles(files: unknown = {}): void {
  if (!isRecord(files) || !Object.values(files).every(isRecord))
    throw setupError(OWNER, 'write "files" as { photo: { required: true } }.');
  const kinds = { required: 'boolean', many: 'boolean', description: 'string' } as const;
  for (const [name, file] of Object.entries(files))
    checkOptions(`${OWNER} files.${name}`, file as DocumentedFile, kinds);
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

/** The later one wins, and `responses` add up. */
export function notesIn(descriptions: readonly Description[]): Notes {
  const all = descriptions.map(({ notes }) => notes as Notes | undefined);
  const responses: unknown = Object.assign({}, ...all.map((notes) => notes?.responses));
  return Object.assign({}, ...all, { responses }) as Notes;
}
