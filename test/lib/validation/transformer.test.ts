import 'reflect-metadata';
import { Exclude, Expose, plainToInstance, Transform, Type } from 'class-transformer';
import {
  Allow,
  ArrayMinSize,
  IsArray,
  IsDate,
  IsIn,
  IsInt,
  IsObject,
  IsOptional,
  IsString,
  ValidateIf,
  ValidateNested,
} from 'class-validator';
import { NestedType, schemaOf } from 'express-gatehouse';

const TEXT = { source: 'text' };
const fieldsOf = ({ issues = [] }) => issues.map(({ path }) => path.join('.'));
/** What `emitDecoratorMetadata` records. It comes last, so that it runs first, as the compiler's does. */
const Compiled = (type) => Reflect.metadata('design:type', type);

class Line {
  @IsInt() qty;
}

describe('a value that cannot be converted', () => {
  test.each([
    ['is present', (o, value) => value !== undefined],
    ['is truthy', (o) => Boolean(o.page)],
    ['is a number', (o) => typeof o.page === 'number'],
    ['is an own key', (o) => Object.hasOwn(o, 'page')],
  ])('is refused under a condition that it %s', (_, condition) => {
    class Query {
      @ValidateIf(condition) @Type(() => Number) @IsInt() page;
    }
    for (const options of [TEXT, undefined])
      expect(fieldsOf(schemaOf(Query).validate({ page: 'abc' }, options))).toEqual(['page']);
  });

  test('is dropped where the condition excuses the field', () => {
    class Query {
      @IsString() mode;
      @ValidateIf((o) => o.mode === 'paged') @IsInt() page;
    }
    const { value } = schemaOf(Query).validate({ mode: 'all', page: 'abc' }, TEXT);
    expect(value).toEqual({ mode: 'all' });
  });

  test("gets its rule's own message, code and status", () => {
    class Query {
      @IsInt({ message: '$property: whole numbers', context: { errorCode: 'Whole', status: 422 } })
      page;
    }
    expect(schemaOf(Query).validate({ page: 'abc' }, TEXT).issues).toEqual([
      { path: ['page'], message: 'page: whole numbers', errorCode: 'Whole', status: 422 },
    ]);
  });
});

describe('a @Transform that returns instances', () => {
  class Order {
    @ValidateNested() @Transform(({ value }) => plainToInstance(Line, value)) one;
    @IsArray()
    @ValidateNested()
    @Transform(({ value }) => plainToInstance(Line, JSON.parse(value)))
    many;
  }
  const input = { one: { qty: 1, isAdmin: true }, many: '[{"qty":2,"isAdmin":true}]' };

  test('loses the keys that have no rule', () => {
    expect(schemaOf(Order).validate(input).value).toEqual({ one: { qty: 1 }, many: [{ qty: 2 }] });
  });

  test("is refused for them under unknown: 'reject'", () => {
    const result = schemaOf(Order, { unknown: 'reject' }).validate(input);
    expect(fieldsOf(result)).toEqual(['one.isAdmin', 'many.0.isAdmin']);
  });

  test('has its rules checked', () => {
    const result = schemaOf(Order).validate({ one: { qty: 'x' }, many: '[{}]' });
    expect(fieldsOf(result)).toEqual(['one.qty', 'many.0.qty']);
  });
});

describe("class-transformer's options give what plainToInstance gives", () => {
  const shout = ({ value }) => value?.toUpperCase();
  const CASES = [
    Expose({ groups: ['admin'] }),
    Expose({ groups: ['admin', 'user'] }),
    Expose({ since: 2 }),
    Expose({ until: 2 }),
    Expose({ name: 'other' }),
    Expose({ name: 'other', toClassOnly: true }),
    Exclude(),
    Exclude({ toClassOnly: true }),
    Exclude({ toPlainOnly: true }),
    Transform(shout, { groups: ['admin'] }),
    Transform(shout, { since: 2 }),
    Transform(shout, { until: 2 }),
    Transform(shout, { toClassOnly: true }),
    Transform(shout, { toPlainOnly: true }),
  ];

  test.each([{}, { groups: ['admin'] }, { groups: ['user'] }, { version: 1 }, { version: 2 }])(
    'with %j',
    (options) => {
      for (const decorate of CASES) {
        class Dto {
          @Allow() @decorate role;
        }
        const input = { role: 'a', other: 'b' };
        const { value } = schemaOf(Dto, options).validate(input);
        expect([CASES.indexOf(decorate), value.role]).toEqual([
          CASES.indexOf(decorate),
          plainToInstance(Dto, input, options).role,
        ]);
      }
    },
  );

  test('@Exclude on a class keeps only what is exposed', () => {
    @Exclude()
    class Dto {
      @Allow() @Expose() name;
      @Allow() role;
    }
    expect(schemaOf(Dto).validate({ name: 'a', role: 'b' }).value).toEqual({ name: 'a' });
  });
});

describe('a @Type that reads the input', () => {
  class Card {
    @IsString() number;
  }
  class Bank {
    @IsString() iban;
  }
  class Payment {
    @IsIn(['card', 'bank']) kind;
    @ValidateNested() @Type((o) => (o?.object.kind === 'card' ? Card : Bank)) details;
  }
  const schema = schemaOf(Payment);

  test('picks the class for each input', () => {
    const details = { number: '4', iban: 'DE' };
    expect(schema.validate({ kind: 'card', details }).value.details).toStrictEqual(
      plainToInstance(Card, { number: '4' }),
    );
    expect(schema.validate({ kind: 'bank', details }).value.details).toBeInstanceOf(Bank);
  });

  test.each(['kind', 'KIND'])('refuses the other shape, with the sibling spelt %s', (key) => {
    const result = schema.validate({ [key]: 'card', details: { iban: 'DE' } });
    expect(fieldsOf(result)).toEqual(['details.number']);
  });
});

describe('whether a nested field is a list', () => {
  const nested = (...decorators) => {
    class Order {}
    for (const decorate of [...decorators.toReversed(), Type(() => Line)])
      decorate(Order.prototype, 'lines');
    return schemaOf(Order);
  };
  const takes = (schema) =>
    [{ qty: 1 }, [{ qty: 1 }]].map((lines) => !schema.validate({ lines }).issues);

  test.each([
    ['@IsArray', [IsArray(), ValidateNested()], [false, true]],
    ['@ArrayMinSize', [ArrayMinSize(1), ValidateNested()], [false, true]],
    ['its compiled type', [ValidateNested(), Compiled(Array)], [false, true]],
    ['@IsObject', [IsObject(), ValidateNested({ each: true })], [true, false]],
    ['its compiled class', [ValidateNested({ each: true }), Compiled(Line)], [true, false]],
  ])('is told by %s, whatever "each" says', (_, decorators, expected) => {
    expect(takes(nested(...decorators))).toEqual(expected);
  });

  test('is otherwise told by "each", and the error names the decorator to add', () => {
    const [one] = nested(ValidateNested()).validate({ lines: [] }).issues;
    expect(one.message).toContain('add @IsArray() to Order.lines');
    const [many] = nested(ValidateNested({ each: true })).validate({ lines: {} }).issues;
    expect(many.message).toContain('add @IsObject() to Order.lines');
  });
});

test('@ValidateNested without @Type takes the compiled class', () => {
  class Order {
    @ValidateNested() @Compiled(Line) line;
  }
  const { value } = schemaOf(Order).validate({ line: { qty: 1, isAdmin: true } });
  expect(value.line).toStrictEqual(plainToInstance(Line, { qty: 1 }));
  expect(fieldsOf(schemaOf(Order).validate({ line: {} }))).toEqual(['line.qty']);
});

test('a missing nested object passes with @ValidateNested alone, as in class-validator', () => {
  class Order {
    @ValidateNested() @NestedType(() => Line) line;
  }
  expect(schemaOf(Order).validate({}).issues).toBeUndefined();
});

describe('collections', () => {
  class Stock {
    @IsOptional() @ValidateNested({ each: true }) @Type(() => Line) @Compiled(Map) bySku;
    @IsOptional() @IsInt({ each: true }) @Type(() => Number) @Compiled(Set) shelves;
    @IsOptional() @IsArray() @IsDate({ each: true }) @Type(() => Date) days;
    @IsOptional() @IsArray() @Type(() => Line) unchecked;
  }

  test('are converted as class-transformer does', () => {
    const input = {
      bySku: { a: { qty: 1 } },
      shelves: ['1', 2, 2],
      days: ['2026-02-28T10:00:00Z'],
      unchecked: [{ qty: 'any' }],
    };
    expect(schemaOf(Stock).validate(input).value).toStrictEqual(plainToInstance(Stock, input));
  });

  test('have each item checked', () => {
    const result = schemaOf(Stock).validate({ bySku: { a: {} }, shelves: [1.5], days: ['x'] });
    expect(fieldsOf(result)).toEqual(['bySku.a.qty', 'shelves', 'days.0']);
  });
});

test('an object does not pass for the text that @Type promises', () => {
  class Search {
    @IsString() @Type(() => String) name;
  }
  expect(fieldsOf(schemaOf(Search).validate({ name: { $ne: 1 } }))).toEqual(['name']);
});

test('a list of lists needs @IsArray({ each: true }), and the error says so', () => {
  class Flat {
    @ValidateNested({ each: true }) @Type(() => Line) rows;
  }
  class Grid {
    @IsArray({ each: true }) @ValidateNested({ each: true }) @Type(() => Line) rows;
  }
  const input = { rows: [[{ qty: 1 }]] };
  expect(schemaOf(Flat).validate(input).issues[0].message).toContain('@IsArray({ each: true })');
  expect(schemaOf(Grid).validate(input).value).toEqual(input);
});
