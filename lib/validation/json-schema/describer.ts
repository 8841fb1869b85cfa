import { isDeepStrictEqual } from 'node:util';
import { defaultsOf } from '../defaults';
import { isPlainObject } from '../plain-data';
import type { Field, Plan, Variants } from '../plan';
import type { Rule } from '../rules';
import { allOf, orAnything, orNull, type JsonSchema } from './combine';
import { isKnown, keywordsOf, needsValue } from './keywords';

export interface Describing {
  /** The value that `validate` gives, as JSON, and not the input that it takes. */
  readonly isOutput: boolean;
  /** A query or params, which have no `null`, and in which one value is a list of one. */
  readonly isText: boolean;
  readonly rejectsUnknown: boolean;
  /** Adds OpenAPI's `discriminator`, which plain JSON Schema lacks. */
  readonly isForOpenApi: boolean;
  readonly defsKeyword: string;
}

/** The discriminator's property and value. */
type Tag = readonly [property: string, value: unknown];

const SCALARS = ['string', 'number', 'integer', 'boolean'];
const TYPES = new Map<unknown, string>([
  [String, 'string'],
  [Number, 'number'],
  [Boolean, 'boolean'],
]);

/** Turns the plans that `validate` runs into JSON Schema, with one definition for each class. */
export class Describer {
  readonly defs: Record<string, JsonSchema> = {};
  private readonly names: { plan: Plan; variant: unknown; name: string }[] = [];

  constructor(private readonly describing: Describing) {}

  refTo(plan: Plan, { partial = false, tag }: { partial?: boolean; tag?: Tag } = {}): JsonSchema {
    const variant = [partial, tag];
    let name = this.names.find(
      (each) => each.plan === plan && isDeepStrictEqual(each.variant, variant),
    )?.name;
    if (name === undefined) {
      const wanted =
        (plan.Dto.name.replace(/[^\w.-]/g, '') || 'Object') + (partial ? 'Partial' : '');
      name = wanted;
      for (let n = 2; name in this.defs; n++) name = `${wanted}${n}`;
      // Named before it is filled, because a class may contain itself.
      this.names.push({ plan, variant, name });
      Object.assign((this.defs[name] = {}), this.objectOf(plan, partial, tag));
    }
    return { $ref: `#/${this.describing.defsKeyword}/${name}` };
  }

  objectOf(plan: Plan, partial: boolean, tag?: Tag): JsonSchema {
    const { isOutput, rejectsUnknown } = this.describing;
    const [defaults, again] = partial ? [] : [defaultsOf(plan), defaultsOf(plan)];
    const properties: Record<string, JsonSchema> = {};
    const required = new Set<string>();
    for (const field of plan.fields.filter(({ isBound }) => isBound)) {
      const key = isOutput ? field.property : field.key;
      const preset = defaults?.[field.property];
      const isNeeded = !partial && this.isRequired(field, preset);
      // One that differs each time, such as a new id, is no value to show.
      const showsDefault =
        !isOutput &&
        !isNeeded &&
        isJson(preset) &&
        isDeepStrictEqual(preset, again?.[field.property]);
      properties[key] = { ...this.fieldOf(field), ...(showsDefault && { default: preset }) };
      if (isNeeded) required.add(key);
    }
    if (tag) {
      properties[tag[0]] = allOf([properties[tag[0]] ?? {}, { const: tag[1] }]);
      required.add(tag[0]);
    }
    return {
      type: 'object',
      properties,
      ...(required.size > 0 && { required: [...required] }),
      ...(rejectsUnknown && !isOutput && { additionalProperties: false }),
    };
  }

  private isRequired(field: Field, preset: unknown): boolean {
    const { isOutput } = this.describing;
    const rules = field.rules.filter(isKnown);
    if (isOutput && preset !== undefined) return true;
    if (field.conditions.length > 0 || (field.transform && field.transformsAbsent && !isOutput))
      return false;
    if (preset === undefined) return !field.isOptional && rules.some(needsValue);
    // A default that breaks a rule must be replaced.
    return (
      !(preset === null && field.isOptional) &&
      rules.some(({ each, fastPath }) => !each && fastPath?.(preset) === false)
    );
  }

  private fieldOf(field: Field): JsonSchema {
    const { isOutput, isText } = this.describing;
    const schema = this.valueOf(field);
    // The rules see what the transform returns, and a condition may keep them from running.
    if (field.conditions.length > 0 || field.typedFor || (field.transform && !isOutput))
      return orAnything(schema);
    return field.isOptional && !isText ? orNull(schema) : schema;
  }

  private valueOf(field: Field): JsonSchema {
    const rules = field.rules.filter(isKnown);
    const nested = field.nested && this.nestedOf(field);
    const item = this.schemaFor(
      field,
      rules.filter(({ each }) => each),
      false,
    );
    const hasScalarItems = SCALARS.includes(item.type as string);
    const whole = this.schemaFor(
      field,
      rules.filter(({ each }) => !each),
      hasScalarItems,
    );
    const items = nested
      ? allOf([item, field.holdsLists ? { type: 'array', items: nested } : nested])
      : item;

    if (field.collection === 'map') return { type: 'object', additionalProperties: items };
    if (field.collection === 'set') return { type: 'array', items };
    if (nested && !field.isArray) return allOf([whole, items]);
    if (Object.keys(items).length === 0) return whole;
    if (nested ?? (whole.type === 'array' || this.describing.isText || this.describing.isOutput))
      return allOf([whole, { type: 'array', items }]);
    // Without @IsArray, `each` also passes one value by itself.
    return allOf([
      whole,
      {
        anyOf: [
          { type: 'array', items },
          allOf([items, items.type && items.type !== 'array' ? {} : { not: { type: 'array' } }]),
        ],
      },
    ]);
  }

  private schemaFor(field: Field, rules: readonly Rule[], hasScalarItems: boolean): JsonSchema {
    const setting = {
      isOutput: this.describing.isOutput,
      isInstance: field.plan !== undefined,
      hasScalarItems,
    };
    const keywordsFor = (some: readonly Rule[]): JsonSchema =>
      allOf(some.map((rule) => keywordsOf(rule, setting)));
    const isAboutPresence = ({ name }: Rule): boolean =>
      name === 'isNotEmpty' || name === 'isDefined';
    const typed = keywordsFor(rules.filter((rule) => !isAboutPresence(rule)));
    // Beside a type, those two are said more simply.
    if (typeof typed.type === 'string' && typed.type !== 'null') {
      const isFilled = typed.type === 'string' && rules.some(({ name }) => name === 'isNotEmpty');
      return allOf([typed, isFilled ? { minLength: 1 } : {}]);
    }
    const declared =
      this.describing.isText &&
      rules.length === field.rules.length &&
      !field.isArray &&
      TYPES.get(field.declaredType);
    return allOf([keywordsFor(rules), declared ? { type: declared } : {}]);
  }

  private nestedOf({ plan, variants }: Field): JsonSchema {
    if (variants) return this.variantsOf(variants);
    return plan ? this.refTo(plan) : { type: 'object' };
  }

  private variantsOf({ property, plans }: Variants): JsonSchema {
    const refs = [...plans].map(
      ([name, plan]) => [name, this.refTo(plan, { tag: [property, name] })] as const,
    );
    const mapping = Object.fromEntries(refs.map(([name, { $ref }]) => [String(name), $ref]));
    return {
      oneOf: refs.map(([, ref]) => ref),
      ...(this.describing.isForOpenApi && { discriminator: { propertyName: property, mapping } }),
    };
  }
}

function isJson(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(isJson);
  if (isPlainObject(value)) return Object.values(value).every(isJson);
  return (
    value === null ||
    typeof value === 'string' ||
    typeof value === 'boolean' ||
    Number.isFinite(value)
  );
}
