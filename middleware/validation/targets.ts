import type { StandardSchemaV1 } from '@standard-schema/spec';
import { checkOptions, refuseUncalled, setupError } from '../../lib/options/check';
import type { DEFAULT_LIMITS } from '../../lib/validation/issues';
import type { DtoClass } from '../../lib/validation/nested-type';
import {
  compileSchema,
  limitsOf,
  type DtoSchema,
  type ListOf,
  type SchemaOptions,
} from '../../lib/validation/schema-of';
import { isList } from '../../lib/values';
import type { InputPart } from './request-input';

/** A class-validator class, `[Item]` for a list of one, or any Standard Schema such as zod's. */
export type Validator = DtoClass | ListOf | StandardSchemaV1;

export type Validators = { readonly [Name in InputPart]?: Validator };

type Output<Given> = Given extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Given>
  : Given extends DtoClass<infer Instance>
    ? Instance
    : Given extends ListOf<infer Item>
      ? Item[]
      : never;

type PartialOutput<Value> = Value extends (infer Item)[] ? Partial<Item>[] : Partial<Value>;

type ByPart<Given> = Given extends Validator ? { body: Given } : Given;

/** An ordinary handler on the same route takes these parts as dictionaries. */
type OtherKeys<Name> = Name extends 'query'
  ? Record<string, undefined>
  : Name extends 'params'
    ? Record<string, string>
    : unknown;

/** The parts of the request as the handler will find them. */
export type Validated<Given, IsPartial> = {
  -readonly [Name in keyof ByPart<Given>]: [Name, IsPartial] extends ['body', true]
    ? PartialOutput<Output<ByPart<Given>[Name]>>
    : Output<ByPart<Given>[Name]> & OtherKeys<Name>;
};

export interface Target {
  readonly part: InputPart;
  readonly schema: StandardSchemaV1;
  readonly limits: typeof DEFAULT_LIMITS;
}

const OWNER = 'validate';
const PARTS: readonly InputPart[] = ['params', 'query', 'body'];

export function targetsOf(given: Validator | Validators, options: SchemaOptions): Target[] {
  refuseUncalled(OWNER, given);
  const validators = isValidator(given) ? { body: given } : given;
  checkOptions<Validators>(OWNER, validators, {
    params: 'parsed',
    query: 'parsed',
    body: 'parsed',
  });
  const parts = PARTS.filter((part) => part in Object(validators));
  if (parts.length === 0)
    throw setupError(OWNER, 'pass a class or schema, or { body, query, params }.');

  const isClass = (part: InputPart): boolean => !isSchema(validators[part]);
  const needsClass = (options.unknown ?? options.groups ?? options.version) !== undefined;
  if (
    (needsClass && !parts.some(isClass)) ||
    (options.partial && !(parts.includes('body') && isClass('body')))
  ) {
    throw setupError(
      OWNER,
      '"version", "unknown" and "groups" apply to classes, and "partial" to a class for the body. A schema carries its own.',
    );
  }

  return parts.map((part) => {
    const validator = validators[part];
    if (!isValidator(validator)) {
      throw setupError(
        OWNER,
        `"${part}" must be a class or a Standard Schema. ${
          validators[part] === undefined
            ? 'It is undefined: look for a circular import.'
            : "A schema's library may need an upgrade, as Joi does before 18."
        }`,
      );
    }
    const schema = isSchema(validator)
      ? validator
      : compileSchema(validator, { ...options, partial: part === 'body' && options.partial });
    return {
      part,
      schema,
      limits: limitsOf(OWNER, options, (schema as Partial<DtoSchema<unknown>>).limits),
    };
  });
}

function isValidator(value: unknown): value is Validator {
  return typeof value === 'function' || isList(value) || isSchema(value);
}

function isSchema(value: unknown): value is StandardSchemaV1 {
  return '~standard' in Object(value);
}
