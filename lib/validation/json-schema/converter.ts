import type { StandardJSONSchemaV1 } from '@standard-schema/spec';
import { setupError } from '../../options/check';
import type { Plan } from '../plan';
import type { JsonSchema } from './combine';
import { Describer } from './describer';

interface Source {
  readonly planFor: (method?: string) => Plan;
  readonly takesList: boolean;
  readonly partial: boolean;
  readonly rejectsUnknown: boolean;
}

const DRAFTS: Partial<Record<string, readonly [url: string, defsKeyword: string]>> = {
  'draft-2020-12': ['https://json-schema.org/draft/2020-12/schema', '$defs'],
  'draft-07': ['http://json-schema.org/draft-07/schema#', 'definitions'],
};

/** Standard JSON Schema for a class. Its `libraryOptions` are `method`, `source` and `isForOpenApi`. */
export function converterOf({
  planFor,
  takesList,
  partial,
  rejectsUnknown,
}: Source): StandardJSONSchemaV1.Converter {
  function convert(
    isOutput: boolean,
    { target, libraryOptions = {} }: StandardJSONSchemaV1.Options,
  ): JsonSchema {
    const [$schema, defsKeyword] = DRAFTS[target] ?? [];
    if (!defsKeyword)
      throw setupError(
        'schemaOf',
        `the JSON Schema's "target" must be ${Object.keys(DRAFTS).join(' or ')}.`,
      );
    const plan = planFor(libraryOptions.method as string | undefined);
    const isText = libraryOptions.source === 'text';
    const isForOpenApi = libraryOptions.isForOpenApi === true;
    const describer = new Describer({
      isOutput,
      isText,
      rejectsUnknown,
      isForOpenApi,
      defsKeyword,
    });
    // In a document, a body is a named component.
    const object =
      takesList || (isForOpenApi && !isText)
        ? describer.refTo(plan, { partial })
        : describer.objectOf(plan, partial);
    const { defs } = describer;
    return {
      $schema,
      ...(takesList ? { type: 'array', items: object } : object),
      ...(Object.keys(defs).length > 0 && { [defsKeyword]: defs }),
    };
  }
  return {
    input: (options) => convert(false, options),
    output: (options) => convert(true, options),
  };
}
