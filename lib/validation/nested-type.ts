import { setupError } from '../options/check';

export type DtoClass<T extends object = object> = new () => T;

const nestedTypes = new WeakMap<object, Map<string | symbol, () => DtoClass>>();

/**
 * Names the class of a `@ValidateNested` field, or of its items, without class-transformer.
 *
 * @example
 * class Order {
 *   @IsArray() @ValidateNested({ each: true }) @NestedType(() => Line) lines!: Line[];
 * }
 */
export function NestedType(type: () => DtoClass): PropertyDecorator {
  return (prototype, property) => {
    refuseStandardDecorator('NestedType', property);
    const types = nestedTypes.get(prototype) ?? new Map<string | symbol, () => DtoClass>();
    nestedTypes.set(prototype, types.set(property, type));
  };
}

export function nestedTypeOf(
  prototype: object | null,
  property: string,
): (() => DtoClass) | undefined {
  if (prototype === null) return undefined;
  return (
    nestedTypes.get(prototype)?.get(property) ??
    nestedTypeOf(Object.getPrototypeOf(prototype) as object | null, property)
  );
}

/** A standard decorator is given a context object where an experimental one is given the name. */
export function refuseStandardDecorator(owner: string, property: unknown): void {
  if (typeof property !== 'object') return;
  throw setupError(
    owner,
    'a class was compiled with standard decorators, which class-validator does not support. Set "experimentalDecorators": true in tsconfig.json.',
  );
}
