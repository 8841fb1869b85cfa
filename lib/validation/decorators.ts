import type { MetadataStorage } from 'class-validator';
import { classValidator } from '../packages';
import type { DtoClass } from './nested-type';

/** One decorator, as class-validator recorded it. */
export type Metadata = ReturnType<MetadataStorage['getTargetValidationMetadatas']>[number];

/** A class's decorators for some groups, or for all if given none, as the newest class-validator records them. */
export function decoratorsOf(Dto: DtoClass, groups: string[] | undefined): Metadata[] {
  const storage = classValidator().getMetadataStorage();
  return storage
    .getTargetValidationMetadatas(Dto, '', true, groups !== undefined, groups)
    .map((metadata) => (metadata.name === undefined ? withName(metadata, storage) : metadata));
}

/** Before 0.14 no decorator records its name, and before 0.14.2 `@IsOptional` does not. */
function withName(metadata: Metadata, storage: MetadataStorage): Metadata {
  const { type, constraintCls, constraints } = metadata;
  if (type === classValidator().ValidationTypes.CONDITIONAL_VALIDATION)
    return isOptionalCheck(metadata) ? changed(metadata, { name: 'isOptional' }) : metadata;
  if ((constraintCls as typeof constraintCls | undefined)?.name !== 'CustomConstraint')
    return metadata;

  const name = storage.getTargetValidatorConstraints(constraintCls)[0]?.name;
  if (name !== 'isEnum') return changed(metadata, { name });
  const entity = constraints[0] as Record<string, unknown>;
  // A numeric enum also maps each number back to its name.
  const members = Object.keys(entity).filter((key) => Number.isNaN(Number.parseInt(key)));
  return changed(metadata, { name, constraints: [entity, members.map((key) => entity[key])] });
}

/** A copy, because the original belongs to the app's class-validator. */
function changed(metadata: Metadata, changes: Partial<Metadata>): Metadata {
  return Object.assign({}, metadata, changes);
}

/** Tells `@IsOptional` from `@ValidateIf` by what its condition does. */
function isOptionalCheck({ constraints, propertyName }: Metadata): boolean {
  const condition = constraints[0] as (object: object) => unknown;
  // Only a function that merely compares `object[key]` with null is safe to try out.
  const source = String(condition);
  if (/\.|\)[^]*\(/.test(source) || !/\w\[\w+\]/.test(source) || !source.includes('null'))
    return false;

  const holding = (value: unknown): object =>
    new Proxy(
      {},
      {
        get(_target, key) {
          if (key !== propertyName) throw new Error('The condition reads another property');
          return value;
        },
      },
    );
  try {
    return (
      [0, '', false, {}].every((value) => condition(holding(value)) === true) &&
      [null, undefined].every((value) => condition(holding(value)) === false)
    );
  } catch {
    return false;
  }
}
