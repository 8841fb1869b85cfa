import * as v from 'class-validator';
import { NestedType, schemaOf } from 'express-gatehouse';
import fc from 'fast-check';
import { holds } from '../../support/random';

const Colour = { Red: 'red', Blue: 'blue' };

class Even {
  validate = (value) => value % 2 === 0;
  defaultMessage = () => '$property of $target is odd: $constraint1';
}
v.ValidatorConstraint({ name: 'even' })(Even);

/** The arguments of each built-in decorator that needs some; its options follow them. */
const ARGUMENTS = {
  Equals: ['a'],
  NotEquals: [1],
  IsIn: [['a', 1]],
  IsNotIn: [['a', 1]],
  IsEnum: [Colour],
  IsDivisibleBy: [2],
  Min: [1],
  Max: [5],
  MinDate: [new Date(0)],
  MaxDate: [new Date(0)],
  Contains: ['a'],
  NotContains: ['a'],
  Length: [2, 4],
  MinLength: [2],
  MaxLength: [3],
  IsByteLength: [1, 3],
  Matches: [/^a/],
  IsHash: ['md5'],
  IsPassportNumber: ['US'],
  IsPostalCode: ['US'],
  IsIdentityCard: ['ES'],
  ArrayContains: [['a']],
  ArrayNotContains: [['a']],
  ArrayMinSize: [2],
  ArrayMaxSize: [1],
  IsInstance: [Array],
  IsNumber: [{}],
  IsNotEmptyObject: [{}],
  Validate: [Even, ['x']],
  IsMobilePhone: ['en-US', {}],
  IsTaxId: ['en-US'],
};
const BUILT_INS = Object.keys(v).filter(
  (name) => /^(Is[A-Z]|Array[A-Z])/.test(name) || name in ARGUMENTS,
);
const COMMON = [
  'IsString',
  'IsInt',
  'IsNumber',
  'IsOptional',
  'IsNotEmpty',
  'IsDefined',
  'Length',
  'MinLength',
  'MaxLength',
  'Min',
  'Max',
  'IsIn',
];

const SCALARS = [
  undefined,
  null,
  true,
  false,
  0,
  1,
  2,
  -1,
  2.5,
  6,
  '',
  ' ',
  'a',
  'red',
  'abc',
  'abcde',
  'ABC',
  '12',
  '12345',
  '😀😀',
  'a\ufe0f',
  'true',
  'a@example.com',
  'https://example.com',
  '192.0.2.1',
  '#fff',
  '{}',
  '4b1d0c6e-8f3a-4b5c-9d2e-1a2b3c4d5e6f',
];
const scalars = fc.constantFrom(...SCALARS);
const values = fc.oneof(
  { weight: 5, arbitrary: scalars },
  fc.array(
    scalars.map((value) => value ?? null),
    { maxLength: 3 },
  ),
  fc.constantFrom({}, { a: 1 }),
);

const rules = fc.record({
  name: fc.oneof(fc.constantFrom(...COMMON), fc.constantFrom(...BUILT_INS, 'ValidateIf')),
  each: fc.constantFrom(false, false, true),
  groups: fc.constantFrom(undefined, undefined, ['x'], ['y']),
  message: fc.constantFrom(
    undefined,
    undefined,
    '$property of $target: $value, $constraint1',
    (args) => `${args.property}!`,
  ),
});
const FIELDS = ['a', 'b', 'c'];
const byField = (arbitrary) =>
  fc.record(Object.fromEntries(FIELDS.map((name) => [name, arbitrary])), { noNullPrototype: true });
const classes = byField(fc.uniqueArray(rules, { maxLength: 3, selector: ({ name }) => name }));

function decoratorOf({ name, ...options }) {
  if (name === 'ValidateIf') return v.ValidateIf((object) => object.a !== 1, options);
  const given = ARGUMENTS[name] ?? [];
  const padding = Array(Math.max(0, v[name].length - 1 - given.length)).fill(undefined);
  return name === 'Matches' ? v.Matches(...given, options) : v[name](...given, ...padding, options);
}

function classOf(fields, Base = class {}) {
  class Dto extends Base {}
  for (const [field, list] of Object.entries(fields)) {
    v.Allow()(Dto.prototype, field);
    for (const rule of list) decoratorOf(rule)(Dto.prototype, field);
  }
  return Dto;
}

const flatten = (errors, path = []) =>
  errors.flatMap(({ property, constraints = {}, children = [] }) => [
    ...Object.values(constraints).map((message) => `${[...path, property].join('.')}: ${message}`),
    ...flatten(children, [...path, property]),
  ]);

function expectSameVerdict(Dto, instance, input) {
  let theirs;
  try {
    theirs = flatten(v.validateSync(instance, { groups: ['x'], always: true, strictGroups: true }));
  } catch (error) {
    // Some of the library's rules throw on a value of another type.
    expect(() => schemaOf(Dto, { groups: 'x' }).validate(input)).toThrow(error.message);
    return;
  }
  const { issues = [], value } = schemaOf(Dto, { groups: 'x' }).validate(input);
  // The library keeps one message for each rule name, so a rule that is inherited twice shows once.
  const theirKind = issues.filter(({ message }) => !message.endsWith('must be a number, not text'));
  expect(
    [...new Set(theirKind.map(({ path, message }) => `${path.join('.')}: ${message}`))].sort(),
  ).toEqual([...new Set(theirs)].sort());
  if (value) expect(value).toEqual(instance);
}

const instanceOf = (Dto, input) => Object.assign(new Dto(), input);
// Here text for a date is read as a date, which is a deliberate difference.
const readsDates = (list) => list.some(({ name }) => /^(Is|Min|Max)Date$/.test(name));
const isComparable = (fields, input) =>
  FIELDS.every(
    (name) =>
      !readsDates(fields[name]) || ![input[name]].flat().some((value) => typeof value === 'string'),
  );

afterEach(() => {
  v.getMetadataStorage().validationMetadatas.clear();
});

test.each(BUILT_INS)("%s gives class-validator's verdict and message", (name) => {
  for (const each of [false, true]) {
    const fields = { a: [{ name, each }], b: [], c: [] };
    const Dto = classOf(fields);
    for (const a of [...SCALARS, [], ['a'], ['a', 'a'], [1, 'abc'], {}, new Date(5)]) {
      if (isComparable(fields, { a })) expectSameVerdict(Dto, instanceOf(Dto, { a }), { a });
    }
  }
});

test('generated classes, with groups, conditions and message templates, give the same errors', () =>
  holds(
    fc.property(classes, byField(values), (fields, input) => {
      fc.pre(isComparable(fields, input));
      v.getMetadataStorage().validationMetadatas.clear();
      const Dto = classOf(fields);
      expectSameVerdict(Dto, instanceOf(Dto, input), input);
    }),
    2000,
  ));

test('so do inherited and nested ones', () =>
  holds(
    fc.property(
      classes,
      classes,
      fc.array(byField(values), { minLength: 2, maxLength: 4 }),
      (base, own, [one, ...many]) => {
        fc.pre(
          [one, ...many].every((input) => isComparable(base, input) && isComparable(own, input)),
        );
        v.getMetadataStorage().validationMetadatas.clear();
        const Item = classOf(own, classOf(base));
        class Parent {
          @v.ValidateNested() @NestedType(() => Item) one;
          @v.ValidateNested({ each: true }) @NestedType(() => Item) many;
        }
        const instance = instanceOf(Parent, {
          one: instanceOf(Item, one),
          many: many.map((input) => instanceOf(Item, input)),
        });
        expectSameVerdict(Parent, instance, { one, many });
      },
    ),
    1000,
  ));
