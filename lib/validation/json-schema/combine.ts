import { isDeepStrictEqual } from 'node:util';

export type JsonSchema = Record<string, unknown>;

const NOTHING = { not: {} };
const TIGHTER: Partial<Record<string, (...limits: number[]) => number>> = {
  minimum: Math.max,
  exclusiveMinimum: Math.max,
  minLength: Math.max,
  minItems: Math.max,
  maximum: Math.min,
  exclusiveMaximum: Math.min,
  maxLength: Math.min,
  maxItems: Math.min,
};

const typesOf = (type: unknown): string[] => [type].flat() as string[];

function commonTypes(a: unknown, b: unknown): string[] {
  const isIn = (type: string, types: string[]): boolean =>
    types.includes(type) || (type === 'integer' && types.includes('number'));
  const [left, right] = [typesOf(a), typesOf(b)];
  return [...new Set([...left, ...right])].filter((type) => isIn(type, left) && isIn(type, right));
}

/** One schema that needs all of these, as flat as it can be. */
export function allOf(parts: readonly JsonSchema[]): JsonSchema {
  const whole: JsonSchema = {};
  const others: JsonSchema[] = [];
  for (const [keyword, value] of parts.flatMap((part) => Object.entries(part))) {
    const [present, tighter] = [whole[keyword], TIGHTER[keyword]];
    if (keyword === 'allOf') others.push(...(value as JsonSchema[]));
    else if (!(keyword in whole) || isDeepStrictEqual(present, value)) whole[keyword] = value;
    else if (tighter) whole[keyword] = tighter(present as number, value as number);
    else if (keyword !== 'type') others.push({ [keyword]: value });
    else {
      const types = commonTypes(present, value);
      if (types.length === 0) return { ...NOTHING };
      whole.type = types.length === 1 ? types[0] : types;
    }
  }
  return others.length > 0 ? { ...whole, allOf: others } : whole;
}

export function orNull(schema: JsonSchema): JsonSchema {
  if (Object.keys(schema).length === 0) return schema;
  const judgesNull = ['const', 'not', 'allOf', 'anyOf', 'oneOf', '$ref'].some(
    (keyword) => keyword in schema,
  );
  if (judgesNull || !schema.type) return { anyOf: [schema, { type: 'null' }] };
  const choices = schema.enum as unknown[] | undefined;
  return {
    ...schema,
    type: [...new Set([...typesOf(schema.type), 'null'])],
    ...(choices && { enum: [...new Set([...choices, null])] }),
  };
}

/** Shows what is meant, and refuses nothing. */
export const orAnything = (schema: JsonSchema): JsonSchema =>
  Object.keys(schema).length === 0 ? schema : { anyOf: [schema, {}] };
