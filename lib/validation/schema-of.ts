import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import {
  checkOptions,
  setupError,
  textList,
  type OneOrMany,
  type OptionKinds,
} from '../options/check';
import { isList, isRecord } from '../values';
import { Binder } from './bind';
import { Checker } from './check';
import { textItems } from './form-values';
import { DEFAULT_LIMITS, tooDeep, type Issue } from './issues';
import { converterOf } from './json-schema/converter';
import type { DtoClass } from './nested-type';
import { TooDeep } from './plain-data';
import type { Instance } from './plan';
import { plansOf, refuseUnbuildable } from './root-plans';

export interface SchemaOptions {
  /** What to do with a key that the class does not declare. Default `'strip'`. */
  unknown?: 'strip' | 'reject';
  /** For PATCH: only the keys that were sent are checked and kept, and no defaults are added. */
  partial?: boolean;
  /** Rule groups to run, beside the ungrouped rules and the group named after the HTTP method. */
  groups?: OneOrMany<string>;
  /** Compared with the `since` and `until` of `@Expose` and `@Transform`. Without it, they all apply. */
  version?: number;
  /** The deepest nesting of objects and arrays. Default 32. */
  maxDepth?: number;
  /** The most field errors reported. Default 100. */
  maxErrors?: number;
}

export const SCHEMA_OPTIONS: OptionKinds<SchemaOptions> = {
  unknown: 'string',
  partial: 'boolean',
  groups: 'parsed',
  version: 'parsed',
  maxDepth: 'count',
  maxErrors: 'count',
};

/** Where an input came from. `validate` passes it to every schema as `libraryOptions`. */
export interface InputOptions {
  /** `'text'` for a query string, params or a form: values are then converted. Default `'json'`. */
  source?: 'json' | 'text';
  /** Also runs the rules in the group of this name, such as `'POST'`. */
  method?: string;
  /** Given to custom rules as `args.context`. Under `validate` it is the request. */
  context?: unknown;
  /** Adds each rule's parameters to its issue, as `params`. */
  withParams?: boolean;
}

export type ValidationResult<T> =
  | { readonly value: T; readonly issues?: undefined }
  | { readonly value?: undefined; readonly issues: readonly Issue[] };

export interface DtoSchema<T> extends StandardSchemaV1<unknown, T> {
  readonly '~standard': StandardSchemaV1.Props<unknown, T> & StandardJSONSchemaV1.Props<unknown, T>;
  /** Gives `{ value }` or `{ issues }`: at once, unless an async rule has to run. */
  validate(
    input: unknown,
    options?: InputOptions,
  ): ValidationResult<T> | Promise<ValidationResult<T>>;
  /** @internal */
  readonly limits: Readonly<typeof DEFAULT_LIMITS>;
}

/** `[Item]`: a list of that class. */
export type ListOf<T extends object = object> = readonly [DtoClass<T>];

const NO_OPTIONS: InputOptions = {};
const OWNER = 'schemaOf';
// The engine recurses, and must not run out of stack.
const DEEPEST = 500;

/**
 * Compiles a class-validator class, once, into a Standard Schema.
 *
 * @example
 * const { value, issues } = await schemaOf(CreateTask).validate(message.payload);
 */
export function schemaOf<T extends object>(
  Dto: DtoClass<T>,
  options: SchemaOptions & { partial: true },
): DtoSchema<Partial<T>>;
export function schemaOf<T extends object>(Dto: DtoClass<T>, options?: SchemaOptions): DtoSchema<T>;
export function schemaOf<T extends object>(
  list: ListOf<T>,
  options: SchemaOptions & { partial: true },
): DtoSchema<Partial<T>[]>;
export function schemaOf<T extends object>(
  list: ListOf<T>,
  options?: SchemaOptions,
): DtoSchema<T[]>;
export function schemaOf(
  given: DtoClass | ListOf,
  options: SchemaOptions = {},
): DtoSchema<unknown> {
  return compileSchema(given, options);
}

export function compileSchema(
  given: DtoClass | ListOf,
  options: SchemaOptions,
): DtoSchema<unknown> {
  const takesList = isList(given);
  const Dto: unknown =
    isList(given) && (given as readonly unknown[]).length === 1 ? given[0] : given;
  if (typeof Dto !== 'function')
    throw setupError(
      OWNER,
      'pass the class itself, as in schemaOf(CreateTask), or schemaOf([CreateTask]) for a list.',
    );
  checkOptions(OWNER, options, SCHEMA_OPTIONS);
  const { unknown = 'strip', partial = false, version } = options;
  const limits = limitsOf(OWNER, options);
  const { maxDepth, maxErrors } = limits;
  if (!['strip', 'reject'].includes(unknown))
    throw setupError(OWNER, `"unknown" must be 'strip' or 'reject'.`);
  if (version !== undefined && !Number.isFinite(version))
    throw setupError(OWNER, '"version" must be a number, as in @Expose({ since: 2 }).');
  const planFor = plansOf(Dto as DtoClass, textList(OWNER, 'groups', options.groups), version);
  if (!partial) refuseUnbuildable(Dto as DtoClass);

  function validate(
    sent: unknown = {},
    { source, method, context, withParams = false }: InputOptions = NO_OPTIONS,
  ): ValidationResult<unknown> | Promise<ValidationResult<unknown>> {
    const isText = source === 'text';
    const input = takesList && isText && typeof sent === 'object' ? textItems(sent) : sent;
    if (takesList ? !isList(input) : !isRecord(input) || ArrayBuffer.isView(input))
      return { issues: [wrongRoot(input, takesList)] };
    const plan = planFor(method);
    const binder = new Binder(isText, unknown === 'reject');
    let value;
    try {
      value = isList(input)
        ? input.map((item) =>
            isRecord(item) ? binder.bind(plan, item, maxDepth - 1, partial) : item,
          )
        : binder.bind(plan, input as Instance, maxDepth, partial);
    } catch (error) {
      if (error instanceof TooDeep) return { issues: [tooDeep(maxDepth)] };
      throw error;
    }

    const checker = new Checker({ notes: binder.notes, isText, maxErrors, context, withParams });
    if (isList(value)) checker.checkList(plan, value, partial);
    else checker.check(plan, value, partial);
    const result = { value };
    if (checker.issues.length > 0) return { issues: checker.issues };
    if (checker.deferred.length === 0) return result;
    return Promise.all(checker.deferred.map((run) => run())).then((found) => {
      const issues = found.filter((issue) => issue !== undefined).slice(0, maxErrors);
      return issues.length > 0 ? { issues } : result;
    });
  }

  return {
    validate,
    limits,
    '~standard': {
      version: 1,
      vendor: 'express-gatehouse',
      validate: (input, standard) => validate(input, standard?.libraryOptions),
      jsonSchema: converterOf({
        planFor,
        takesList,
        partial,
        rejectsUnknown: unknown === 'reject',
      }),
    },
  };
}

export function limitsOf(
  owner: string,
  options: SchemaOptions,
  defaults = DEFAULT_LIMITS,
): typeof DEFAULT_LIMITS {
  const { maxDepth = defaults.maxDepth, maxErrors = defaults.maxErrors } = options;
  if (maxDepth > DEEPEST) throw setupError(owner, `"maxDepth" can be at most ${DEEPEST}.`);
  return { maxDepth, maxErrors };
}

function wrongRoot(input: unknown, takesList: boolean): Issue {
  if (takesList) return { path: [], errorCode: 'Array', message: 'The input must be an array' };
  const message = `The input must be an object${isList(input) ? ', not an array' : ''}`;
  return { path: [], errorCode: 'Object', message };
}
