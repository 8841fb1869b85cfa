// Generated DTOs with conditions, transforms and defaults, against NestJS's ValidationPipe.
import 'reflect-metadata';
import { ValidationPipe } from '@nestjs/common';
import { Expose, Transform, Type } from 'class-transformer';
import * as v from 'class-validator';
import { schemaOf } from 'express-gatehouse';
import fc from 'fast-check';
import { holds } from '../../support/random';

const DAY = '2026-02-28T10:00:00.000Z';

/**
 * Each kind's rules, default, and inputs. NestJS converts text only under `@Type`, and there reads
 * much that is refused here, such as "0x10" for a number. Such `lax` input is only checked for
 * never passing here when it fails there.
 */
const KINDS = {
  text: {
    rules: () => [v.IsString(), v.MaxLength(3)],
    initial: 'abc',
    text: ['a', ' b ', 'too long'],
    json: [5, true, null, {}, ['a']],
    lax: [],
  },
  number: {
    rules: () => [Type(() => Number), v.IsInt(), v.Min(1)],
    initial: 7,
    text: ['1', '42', ' 3 ', '0', '-1', '2.5', 'abc', '12abc', 'NaN', 'Infinity'],
    json: [1, 0, 2.5, null, {}, [1]],
    lax: ['0x10', '9007199254740993', '1e3'],
  },
  date: {
    rules: () => [Type(() => Date), v.IsDate()],
    initial: new Date(0),
    text: [DAY, '2026-02-28', 'soon', '2026-13-01'],
    json: [0, null, [DAY]],
    lax: ['03/04/2026', '2026-02-30', 'May 1'],
  },
  choice: {
    rules: () => [v.IsIn(['a', 'b'])],
    initial: 'a',
    text: ['a', 'b', ' a', 'c'],
    json: [1, null, ['a']],
    lax: [],
  },
};
const CONDITIONS = {
  none: () => [],
  optional: () => [v.IsOptional()],
  present: () => [v.ValidateIf((object, value) => value !== undefined)],
  notNull: (name) => [v.ValidateIf((object) => object[name] !== null)],
  sibling: () => [v.ValidateIf((object) => object.mode === 'on')],
};
const TRANSFORMS = {
  none: () => [],
  trim: () => [Transform(({ value }) => (typeof value === 'string' ? value.trim() : value))],
  nullToAbsent: () => [Transform(({ value }) => value ?? undefined)],
  exposed: () => [Expose(), Transform(({ value }) => value)],
};

const oneOf = (table) => fc.constantFrom(...Object.keys(table));
const fieldsFrom = (inputsOf) =>
  fc.array(
    oneOf(KINDS).chain((kind) =>
      fc.record({
        kind: fc.constant(kind),
        condition: oneOf(CONDITIONS),
        transform: oneOf(TRANSFORMS),
        hasDefault: fc.boolean(),
        sent: fc.constantFrom(undefined, KINDS[kind].text[0], ...inputsOf(KINDS[kind])),
      }),
    ),
    { minLength: 1, maxLength: 3 },
  );

function classOf(fields) {
  class Dto {
    @v.Allow() mode;
    constructor() {
      fields.forEach(({ kind, hasDefault }, n) => {
        if (hasDefault) this[`f${n}`] = KINDS[kind].initial;
      });
    }
  }
  fields.forEach(({ kind, condition, transform }, n) => {
    const name = `f${n}`;
    const all = [
      ...KINDS[kind].rules(),
      ...CONDITIONS[condition](name),
      ...TRANSFORMS[transform](),
    ];
    for (const decorate of all) decorate(Dto.prototype, name);
  });
  return Dto;
}

const pipe = new ValidationPipe({
  transform: true,
  whitelist: true,
  // As here, a transform that gives nothing leaves the default.
  transformOptions: { exposeDefaultValues: true, exposeUnsetFields: false },
  exceptionFactory: (errors) => ({ failed: errors.map(({ property }) => property) }),
});

async function bothVerdicts(fields, mode, source) {
  v.getMetadataStorage().validationMetadatas.clear();
  const metatype = classOf(fields);
  const sent = fields.flatMap((field, n) =>
    field.sent === undefined ? [] : [[`f${n}`, field.sent]],
  );
  const input = () => ({ mode, isAdmin: 'true', ...Object.fromEntries(sent) });
  const { value, issues = [] } = schemaOf(metatype).validate(input(), { source });
  const theirs = await pipe.transform(input(), { type: 'body', metatype }).then(
    (accepted) => ({ value: accepted, failed: [] }),
    (refusal) => refusal,
  );
  return [{ value, failed: [...new Set(issues.map(({ path }) => path[0]))] }, theirs];
}

const modes = fc.constantFrom('on', 'off');
// A value that its condition excuses is NaN or the like there, and is left out here if it cannot be read.
const checkedPart = (value, fields, mode) =>
  value && {
    keys: Object.keys(value).filter((key) => !/^f\d$/.test(key)),
    values: fields.map(({ condition }, n) =>
      condition === 'sibling' && mode === 'off' ? 'unchecked' : value[`f${n}`],
    ),
  };

test.each([
  ['text', ({ text }) => text],
  ['json', ({ text, json }) => [...text, ...json]],
])('the same fields fail and the same values come out, for %s', (source, inputsOf) =>
  holds(
    fc.asyncProperty(fieldsFrom(inputsOf), modes, async (fields, mode) => {
      const [ours, theirs] = await bothVerdicts(fields, mode, source);
      expect(ours.failed.sort()).toEqual(theirs.failed.sort());
      expect(checkedPart(ours.value, fields, mode)).toEqual(
        checkedPart(theirs.value, fields, mode),
      );
    }),
    2000,
  ),
);

test.each(['text', 'json'])('what NestJS refuses never passes, for %s', (source) =>
  holds(
    fc.asyncProperty(
      fieldsFrom(({ text, lax }) => [...text, ...lax, { a: '1' }, ['x', 'y']]),
      modes,
      async (fields, mode) => {
        const [ours, theirs] = await bothVerdicts(fields, mode, source);
        expect(ours.failed).toEqual(expect.arrayContaining(theirs.failed));
      },
    ),
    2000,
  ),
);
