import type { StandardJSONSchemaV1, StandardSchemaV1 } from '@standard-schema/spec';
import type { JsonSchema } from '../../lib/validation/json-schema/combine';
import { isList, isRecord } from '../../lib/values';

export interface Use {
  readonly direction: 'input' | 'output';
  readonly method: string;
  readonly source: 'json' | 'text';
  /** For a schema that refers to itself, and has no name. */
  readonly fallbackName: string;
}

const ROOT = '#';
const DEFS = '#/$defs/';
const COMPONENTS = '#/components/schemas/';
/** The root, and what zod and valibot call a definition that the app has not named. */
const NAMELESS = /^(#|(__schema)?\d+)$/;
/** Their values are data, in which "$ref" is only a word. */
const DATA = ['const', 'enum', 'default', 'examples'];

/** A copy in which each reference is what `change` makes of it. */
function withRefs(node: unknown, change: (ref: string) => string, isMap = false): unknown {
  if (isList(node)) return node.map((each) => withRefs(each, change));
  if (!isRecord(node)) return node;
  const entries = Object.entries(node).map(([key, value]) => {
    if (isMap) return [key, typeof value === 'string' ? change(value) : withRefs(value, change)];
    if (key === '$ref' && typeof value === 'string') return [key, change(value)];
    return [
      key,
      DATA.includes(key)
        ? value
        : withRefs(value, change, key === 'properties' || key === 'mapping'),
    ];
  });
  return Object.fromEntries(entries);
}

const targetOf = (ref: string): string =>
  ref.startsWith(DEFS)
    ? decodeURIComponent(ref.slice(DEFS.length).split('/')[0] ?? '')
        .replaceAll('~1', '/')
        .replaceAll('~0', '~')
    : ROOT;

/** The document's named schemas. Equal ones are shared, and different ones never share a name. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};
  private readonly names = new Map<string, string>();

  /** Throws if the schema's library cannot describe it. */
  add(schema: StandardSchemaV1, { direction, method, source, fallbackName }: Use): JsonSchema {
    const { vendor, jsonSchema } = schema['~standard'] as StandardSchemaV1.Props &
      Partial<StandardJSONSchemaV1.Props>;
    if (!jsonSchema)
      throw new Error(
        `This ${vendor} schema has no Standard JSON Schema. Upgrade the library, or use its adapter.`,
      );
    const libraryOptions =
      vendor === 'express-gatehouse'
        ? { method, source, isForOpenApi: true }
        : lenient(direction === 'output')[vendor];
    const whole = jsonSchema[direction]({ target: 'draft-2020-12', libraryOptions });
    const root = Object.fromEntries(
      Object.entries(whole).filter(([key]) => key !== '$schema' && key !== '$defs'),
    );
    const defs = new Map(Object.entries({ ...(whole.$defs as object), [ROOT]: root }));
    const suffix =
      direction === 'output' ? 'Output' : method.charAt(0) + method.slice(1).toLowerCase();

    const moved = (node: unknown): JsonSchema =>
      withRefs(node, (ref) => {
        if (!ref.startsWith(ROOT)) return ref;
        const target = targetOf(ref);
        const below = ref.split('/').slice(target === ROOT ? 1 : 3);
        return [COMPONENTS + place(target), ...below].join('/');
      }) as JsonSchema;
    const place = (target: string): string => {
      const signature = signatureOf(target, defs);
      const known = this.names.get(signature);
      if (known) return known;
      const name = this.freeName(NAMELESS.test(target) ? fallbackName : target, suffix);
      // Taken before it is filled, because it may refer to itself.
      this.names.set(signature, name);
      Object.assign((this.schemas[name] = {}), moved(defs.get(target)));
      return name;
    };
    return moved(root);
  }

  /** For a schema of our own. */
  named(wanted: string, schema: JsonSchema): JsonSchema {
    const name = this.names.get(wanted) ?? this.freeName(wanted, '');
    this.names.set(wanted, name);
    this.schemas[name] = schema;
    return { $ref: COMPONENTS + name };
  }

  /** The schema that a reference stands for. */
  resolved(schema: JsonSchema): JsonSchema {
    return this.schemas[String(schema.$ref).slice(COMPONENTS.length)] ?? schema;
  }

  private freeName(given: string, suffix: string): string {
    const wanted = given.replace(/[^\w.-]/g, '_');
    let name = wanted in this.schemas ? wanted + suffix : wanted;
    for (let n = 2; name in this.schemas; n++) name = `${wanted}${suffix}${n}`;
    return name;
  }
}

const DATE = { type: 'string', format: 'date-time' };

interface ZodPart {
  readonly zodSchema: { readonly _zod: { readonly def: { type: string; coerce?: boolean } } };
  readonly jsonSchema: object;
}

/** Without these, one date or custom check would cost the whole schema. JSON can send a date only to a schema that converts text. */
const lenient = (isOutput: boolean): Partial<Record<string, Record<string, unknown>>> => ({
  zod: {
    unrepresentable: 'any',
    override({
      zodSchema: {
        _zod: { def },
      },
      jsonSchema,
    }: ZodPart) {
      if (def.type === 'date' && (isOutput || def.coerce)) Object.assign(jsonSchema, DATE);
    },
  },
  arktype: {
    fallback: ({ base, code }: { base: object; code: string }) =>
      code === 'date' && isOutput ? { ...base, ...DATE } : base,
  },
});

/** A definition with all that it refers to. */
function signatureOf(target: string, defs: ReadonlyMap<string, unknown>): string {
  const reached = new Set([target]);
  for (const each of reached) withRefs(defs.get(each), (ref) => (reached.add(targetOf(ref)), ref));
  return JSON.stringify([...reached].map((each) => [each, defs.get(each)]));
}
