import 'reflect-metadata';
import { Transform } from 'class-transformer';
import {
  getMetadataStorage,
  IsEmail,
  IsString,
  ValidateNested,
  ValidatePromise,
} from 'class-validator';
import { NestedType, schemaOf } from 'express-gatehouse';
import { transformSync } from 'esbuild';

// A standard decorator puts its rule on Object, from which every class inherits.
afterEach(() => getMetadataStorage().validationMetadatas.clear());

test('a class whose rules can never run names its groups', () => {
  class Signup {
    @IsEmail({}, { groups: ['default'] }) email;
  }
  expect(() => schemaOf(Signup)).toThrow('Set "groups" to one of: default');
  expect(() => schemaOf(Signup, { groups: 'defualt' })).toThrow('would accept nothing');
  expect(schemaOf(Signup, { groups: 'default' }).validate({}).issues).toHaveLength(1);
});

test('a nested class without rules is named with its field', () => {
  class Count {}
  class View {
    @ValidateNested() @NestedType(() => Count) count;
  }
  expect(() => schemaOf(View)).toThrow(/Count has no class-validator rules.*View\.count/);
});

test('a constructor that needs its argument is refused', () => {
  class Task {
    @IsString() id;
    constructor(row) {
      this.id = row.id;
    }
  }
  expect(() => schemaOf(Task)).toThrow('new Task() throws');
});

test('a promise from a transform is refused, since its value would go unchecked', () => {
  class Task {
    @ValidatePromise() @Transform(async ({ value }) => value) @IsString() id;
  }
  expect(() => schemaOf(Task)).toThrow('Task.id has @ValidatePromise');
});

test.each(['@NestedType(() => Object) line;', '@IsString() accessor name;'])(
  '%s as a standard decorator names the compiler option',
  (field) => {
    const { code } = transformSync(`class Order { ${field} }; schemaOf(Order);`, {
      loader: 'ts',
      target: 'es2022',
    });
    const run = new Function('NestedType', 'IsString', 'schemaOf', code);
    expect(() => run(NestedType, IsString, schemaOf)).toThrow('experimentalDecorators');
  },
);
