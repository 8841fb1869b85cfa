import 'reflect-metadata';
import Ajv7 from 'ajv';
import Ajv from 'ajv/dist/2020';
import { Transform, Type } from 'class-transformer';
import * as rules from 'class-validator';
import { NestedType, schemaOf } from 'express-gatehouse';
import fc from 'fast-check';

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 400) };
// In JSON Schema 2020-12, a `format` is a note and refuses nothing.
const OPTIONS = { validateFormats: false, strictTypes: false, strictRequired: false };
const [ajv, ajv7] = [new Ajv(OPTIONS), new Ajv7(OPTIONS)];

/** Each with its arguments, before the options. */
const EXACT = [
  ['IsString'],
  ['IsInt'],
  ['IsBoolean'],
  ['IsNumber', {}],
  ['IsArray'],
  ['IsObject'],
  ['IsDefined'],
  ['IsNotEmpty'],
  ['IsEmpty'],
  ['Min', 1],
  ['Max', 5],
  ['IsPositive'],
  ['IsNegative'],
  ['IsDivisibleBy', 2],
  ['MinLength', 2],
  ['MaxLength', 3],
  ['Length', 1, 2],
  ['Contains', 'a.'],
  ['NotContains', 'b'],
  ['IsAlpha', undefined],
  ['IsHexColor'],
  ['IsMilitaryTime'],
  ['IsBooleanString'],
  ['IsAscii'],
  ['Equals', 'a'],
  ['NotEquals', 0],
  ['IsIn', ['a', 2]],
  ['IsNotIn', ['a', null]],
  ['IsEnum', { A: 'a', B: 'ab' }],
  ['Matches', /^a+b?$/],
  ['ArrayMinSize', 1],
  ['ArrayMaxSize', 1],
  ['ArrayNotEmpty'],
  ['ArrayContains', ['a']],
  ['ArrayNotContains', [2]],
];
const INEXACT = [
  ['Matches', /^A/i],
  ['IsEmail', {}],
  ['IsDate'],
  ['IsDateString', {}],
  ['IsUrl', {}],
  ['IsJSON'],
  ['IsLowercase'],
  ['IsLatitude'],
  ['IsTimeZone'],
  ['ArrayUnique', undefined],
  ['IsNotEmptyObject', {}],
  ['IsByteLength', 2, 3],
  ['IsNumber', { maxDecimalPlaces: 0 }],
  ['IsNumberString', undefined],
];
const OWN = [
  rules.ValidateBy({ name: 'isString', validator: { validate: (value) => value !== 'a' } }),
  rules.ValidateIf((object) => object.a === 'a'),
  Transform(({ value }) => String(value)),
];
const SCALARS = [
  '',
  'a',
  'ab',
  'A',
  'aab',
  'a.c',
  '#abc',
  '12:30',
  'true',
  '1',
  'é',
  '😀😀',
  'a@example.com',
  '2030-01-31',
  'UTC',
  0,
  1,
  2,
  4,
  7,
  -2,
  1.5,
  true,
  false,
  null,
];
const scalar = fc.constantFrom(...SCALARS);
const anything = fc.oneof(
  { weight: 5, arbitrary: scalar },
  fc.array(scalar, { maxLength: 2 }),
  fc.constantFrom({}, { a: 'a' }, [{}, {}], [[]]),
);

function classOf(fields) {
  class Dto {
    constructor() {
      for (const [key, { preset }] of Object.entries(fields))
        if (preset !== undefined) this[key] = preset;
    }
  }
  for (const [key, { used, extra = [], isOptional, inner, isList, variants }] of Object.entries(
    fields,
  )) {
    const kinds = variants?.map((each, n) => ({ name: `k${n}`, value: classOf(each) }));
    const Inner = inner && classOf(inner);
    const decorators = [
      ...(used ?? []).map(([[name, ...args], each, groups]) =>
        rules[name](...args, { each, groups }),
      ),
      ...extra,
      isOptional && rules.IsOptional(),
      (inner ?? variants) && rules.ValidateNested({ each: isList }),
      inner && NestedType(() => Inner),
      kinds && Type(() => Object, { discriminator: { property: 'kind', subTypes: kinds } }),
      rules.Allow(),
    ];
    for (const decorate of decorators) if (decorate) decorate(Dto.prototype, key);
  }
  return Dto;
}

function designs(isExact) {
  const use = fc.tuple(
    fc.constantFrom(...EXACT, ...(isExact ? [] : INEXACT)),
    fc.constantFrom(false, false, false, true),
    fc.constantFrom(undefined, undefined, undefined, ['POST']),
  );
  const plain = fc.record({
    used: fc.array(use, { minLength: 1, maxLength: 2 }),
    isOptional: fc.boolean(),
    // Whether a default passes is known for some rules only.
    preset: isExact ? fc.constant(undefined) : fc.option(scalar, { nil: undefined, freq: 2 }),
    extra: fc.subarray(isExact ? [] : OWN, { maxLength: isExact ? 0 : 1 }),
  });
  const flat = fc.record({ a: plain });
  const nested = fc.record({ inner: flat, isList: fc.boolean(), isOptional: fc.boolean() });
  const tagged = fc.record({
    variants: fc.tuple(flat, flat),
    isList: fc.boolean(),
    isOptional: fc.boolean(),
  });
  return fc.record({ a: plain, b: fc.oneof(plain, nested, tagged) }, { requiredKeys: ['a'] });
}

const item = fc.record(
  { a: anything, kind: fc.constantFrom('k0', 'k1', 'other') },
  { requiredKeys: [] },
);
const input = fc.record(
  { a: anything, b: fc.oneof(anything, item, fc.array(item, { maxLength: 2 })), c: scalar },
  { requiredKeys: [] },
);
const options = fc.record({
  partial: fc.boolean(),
  unknown: fc.constantFrom('strip', 'strip', 'reject'),
});

/** Gives how many inputs were accepted and refused. */
function compare(isExact, judge) {
  const counts = { true: 0, false: 0 };
  fc.assert(
    fc.property(
      designs(isExact),
      options,
      fc.constantFrom('POST', 'PUT'),
      fc.array(input, { minLength: 40, maxLength: 40 }),
      (design, settings, method, inputs) => {
        const schema = schemaOf(classOf(design), settings);
        const [modern, old] = ['draft-2020-12', 'draft-07'].map((target) =>
          schema['~standard'].jsonSchema.input({ target, libraryOptions: { method } }),
        );
        const checks = [ajv.compile(modern), ajv7.compile(old)];
        for (const each of inputs) {
          const isAccepted = !schema.validate(structuredClone(each), { method }).issues;
          counts[isAccepted]++;
          for (const fits of checks)
            if (!judge(isAccepted, fits(each)))
              throw new Error(
                `validate says ${isAccepted} of ${JSON.stringify(each)}, and the schema is ${JSON.stringify(modern)}`,
              );
        }
      },
    ),
    { ...RUNS, endOnFailure: true },
  );
  return Math.min(counts.true, counts.false);
}

test('Ajv agrees with validate, for the rules that JSON Schema can say', () => {
  expect(compare(true, (isAccepted, fits) => isAccepted === fits)).toBeGreaterThan(1000);
});

test('with any other rule, Ajv refuses nothing that validate accepts', () => {
  expect(compare(false, (isAccepted, fits) => !isAccepted || fits)).toBeGreaterThan(1000);
});

test("no rule of class-validator's makes a schema that is stricter than it", () => {
  const names = Object.keys(rules).filter(
    (name) => /^Is[A-Z]/.test(name) && !/^Is(Instance|Enum|In|NotIn)$/.test(name),
  );
  const stricter = names.flatMap((name) => {
    class Dto {}
    rules[name]()(Dto.prototype, 'a');
    const schema = schemaOf(Dto);
    const fits = ajv.compile(schema['~standard'].jsonSchema.input({ target: 'draft-2020-12' }));
    return [...SCALARS, undefined, [], {}].flatMap((a) => {
      try {
        return !schema.validate({ a }).issues && !fits({ a }) ? [[name, a]] : [];
      } catch {
        // The rule needs an argument.
        return [];
      }
    });
  });
  expect([names.length > 70, stricter]).toEqual([true, []]);
});

test('a target that we cannot write is refused', () => {
  const { jsonSchema } = schemaOf(classOf({ a: {} }))['~standard'];
  expect(() => jsonSchema.input({ target: 'openapi-3.0' })).toThrow('draft-2020-12 or draft-07');
});
