import 'reflect-metadata';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import {
  IsArray,
  IsDate,
  IsInt,
  IsOptional,
  IsString,
  ValidateBy,
  ValidateNested,
} from 'class-validator';
import { NestedType, schemaOf } from 'express-gatehouse';
import { execFileSync } from 'node:child_process';
import { ROOT } from '../../support/servers';

const fieldsOf = ({ issues }) => issues.map(({ path }) => path.join('.'));

class Line {
  @IsInt() qty;
}

test('it answers at once, unless an async rule has to run', async () => {
  class Code {
    @IsString()
    @ValidateBy({
      name: 'isFree',

      validator: { validate: async (code) => code === 'free' },
    })
    code;
  }
  expect(schemaOf(Line).validate({ qty: 1 }).value).toBeInstanceOf(Line);
  expect(fieldsOf(schemaOf(Code).validate({ code: 1 }))).toEqual(['code']);
  await expect(schemaOf(Code).validate({ code: 'free' })).resolves.toEqual({
    value: { code: 'free' },
  });
});

test('a DTO written for NestJS works unchanged', () => {
  class Order {
    @Expose({ name: 'customer_name' }) @Transform(({ value }) => value.trim()) @IsString() name;
    @Type(() => Number) @IsInt() page;
    @Type(() => Date) @IsDate() when;
    @ValidateNested({ each: true }) @Type(() => Line) lines;
    @Exclude() @IsOptional() isAdmin;
  }
  const input = {
    customer_name: ' x ',
    page: '2',
    when: '2026-01-02',
    lines: [{ qty: 1 }],
    isAdmin: true,
  };
  const { value } = schemaOf(Order).validate(input);
  expect(value).toEqual({ name: 'x', page: 2, when: new Date('2026-01-02'), lines: [{ qty: 1 }] });
  expect(value.lines[0]).toBeInstanceOf(Line);
  expect(fieldsOf(schemaOf(Order).validate({ ...input, customer_name: 5 }))).toEqual([
    'customer_name',
  ]);
});

test("@Type's discriminator picks the class", () => {
  class Note {
    @IsString() text;
  }
  const subTypes = [
    { name: 'line', value: Line },
    { name: 'note', value: Note },
  ];
  class Entry {
    @ValidateNested() @Type(() => Object, { discriminator: { property: 'kind', subTypes } }) item;
  }
  const schema = schemaOf(Entry);
  expect(schema.validate({ item: { kind: 'note', text: 'x' } }).value.item).toBeInstanceOf(Note);
  expect(fieldsOf(schema.validate({ item: { kind: 'line', text: 'x' } }))).toEqual(['item.qty']);
  expect(fieldsOf(schema.validate({ item: { kind: 'other' } }))).toEqual(['item']);
});

test('@ValidateNested with no known class throws at setup', () => {
  class Order {
    @ValidateNested() line;
  }
  expect(() => schemaOf(Order)).toThrow('@NestedType');
});

test('a key with quotes in it is only a key', () => {
  class Odd {
    @Expose({ name: '"]; throw 1; //\u2028' }) @IsInt() 'a"b';
  }
  expect(schemaOf(Odd).validate({ '"]; throw 1; //\u2028': 1 }).value).toEqual({ 'a"b': 1 });
});

test('it works where code generation is forbidden', () => {
  const script = `const { Order, orderWith } = require('./test/bench/order');
    const { validate } = require('express-gatehouse').schemaOf(Order);
    console.log(validate(orderWith(2)).value.lines.length, validate({ ...orderWith(1), gift: 1 }).issues[0].errorCode);`;
  const output = execFileSync(
    process.execPath,
    ['--disallow-code-generation-from-strings', '-e', script],
    { cwd: ROOT, env: { FORCE_COLOR: '0' } },
  );
  expect(String(output)).toBe('2 Boolean\n');
});

describe('limits', () => {
  class Tree {
    @IsOptional() @ValidateNested() @NestedType(() => Tree) child;
    @IsOptional() @IsArray() @ValidateNested({ each: true }) @NestedType(() => Line) lines;
  }
  const nested = (levels) =>
    JSON.parse(`${'{"child":'.repeat(levels - 1)}{}${'}'.repeat(levels - 1)}`);

  test('nesting ends at 32 levels, or where the option says', () => {
    expect(schemaOf(Tree).validate(nested(32)).issues).toBeUndefined();
    for (const [levels, options] of [
      [33, {}],
      [50_000, {}],
      [4, { maxDepth: 3 }],
    ]) {
      expect(schemaOf(Tree, options).validate(nested(levels)).issues).toMatchObject([
        { errorCode: 'MaximumDepth' },
      ]);
    }
  });

  test('at most 100 errors are reported, or what the option says', () => {
    const input = { lines: Array(5000).fill({}) };
    expect(schemaOf(Tree).validate(input).issues).toHaveLength(100);
    expect(schemaOf(Tree, { maxErrors: 3 }).validate(input).issues).toHaveLength(3);
  });
});
