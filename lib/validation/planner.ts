import { setupError } from '../options/check';
import { classValidator } from '../packages';
import { decoratorsOf, type Metadata } from './decorators';
import { shapeOf } from './field-shape';
import { nestedTypeOf, type DtoClass } from './nested-type';
import type { Field, Nested, Plan } from './plan';
import { reportingOf, rulesOf } from './rules';
import { transformerCopies } from './transformer-copies';
import { transformerHints, type TransformerHints } from './transformer-metadata';
import { unroll } from './unrolled';

const OWNER = 'schemaOf';

/** Plans a class and those nested in it for one set of groups, or for all rules if given none. */
export class Planner {
  readonly groupsSeen = new Set<string>();
  private readonly transformers = transformerCopies();
  private readonly plans = new Map<DtoClass, Plan>();

  constructor(private readonly groups?: string[]) {}

  planOf(Dto: DtoClass, { mayBeEmpty = false } = {}): Plan {
    const known = this.plans.get(Dto);
    if (known) return known;
    // Registered before it is filled, because a class may contain itself.
    const plan: Plan = {
      Dto,
      fields: [],
      byKey: new Map(),
      byLowerKey: new Map(),
      unrolled: undefined,
    };
    this.plans.set(Dto, plan);

    const metadata = decoratorsOf(Dto, this.groups);
    if (metadata.length === 0 && !this.groups && !mayBeEmpty) {
      throw setupError(
        OWNER,
        `${Dto.name} has no class-validator rules, so it would accept nothing. Decorate its fields, and compile with "experimentalDecorators".`,
      );
    }
    for (const group of metadata.flatMap(({ groups }) => (groups as string[] | undefined) ?? [])) {
      this.groupsSeen.add(group);
    }

    for (const property of new Set(metadata.map(({ propertyName }) => propertyName))) {
      plan.fields.push(
        this.fieldOf(
          Dto,
          property,
          metadata.filter(({ propertyName }) => propertyName === property),
        ),
      );
    }
    const bound = plan.fields.filter(({ isBound }) => isBound);
    for (const field of bound) {
      const lowerKey = field.key.toLowerCase();
      plan.byKey.set(field.key, field);
      if (bound.every((other) => other === field || other.key.toLowerCase() !== lowerKey))
        plan.byLowerKey.set(lowerKey, field);
    }
    plan.unrolled = unroll(plan);
    return plan;
  }

  private fieldOf(Dto: DtoClass, property: string, metadata: Metadata[]): Field {
    const hints = transformerHints(this.transformers, Dto, property);
    const key = hints.name ?? property;
    if (property in Object.prototype || key in Object.prototype) {
      throw setupError(
        OWNER,
        `${Dto.name}.${property} has a name that every object inherits. Rename it.`,
      );
    }
    const { ValidationTypes } = classValidator();
    const ofType = (wanted: string): Metadata[] => metadata.filter(({ type }) => type === wanted);
    const conditionals = ofType(ValidationTypes.CONDITIONAL_VALIDATION);
    const declaredType = (nestedTypeOf(Dto.prototype as object, property) ?? hints.type)?.();
    const [nesting] = ofType(ValidationTypes.NESTED_VALIDATION);
    if (!nesting && nestedTypeOf(Dto.prototype as object, property)) {
      throw setupError(
        OWNER,
        `${Dto.name}.${property} has @NestedType but would go unchecked. Add @ValidateNested().`,
      );
    }

    return {
      ...shapeOf(metadata, declaredType),
      property,
      key,
      isBound: !hints.isExcluded && isAssignable(Dto.prototype as object, property),
      isOptional: conditionals.some(({ name }) => name === 'isOptional'),
      conditions: conditionals
        .filter(({ name }) => name !== 'isOptional')
        .map(({ constraints }) => constraints[0] as Field['conditions'][number]),
      rules: [ValidationTypes.IS_DEFINED, ValidationTypes.CUSTOM_VALIDATION]
        .flatMap(ofType)
        .flatMap(rulesOf),
      nested: nesting && this.nestedOf(`${Dto.name}.${property}`, nesting, declaredType, hints),
      declaredType,
      transform: hints.transform,
      transformsAbsent: hints.isExposed === true,
    };
  }

  private nestedOf(
    where: string,
    nesting: Metadata,
    type: unknown,
    { discriminator }: TransformerHints,
  ): Nested {
    if (typeof type !== 'function') {
      throw setupError(
        OWNER,
        `${where} has @ValidateNested, but its class is not known. Add @NestedType(() => TheClass), or class-transformer's @Type.`,
      );
    }
    const plan = this.planOf(type as DtoClass, { mayBeEmpty: discriminator !== undefined });
    const variants = discriminator && {
      property: discriminator.property,
      plans: new Map<unknown, Plan>(
        discriminator.subTypes.map(({ name, value }) => [name, this.planOf(value)]),
      ),
    };
    return { ...reportingOf(nesting, 'object'), plan, variants };
  }
}

function isAssignable(prototype: object | null, property: string): boolean {
  if (prototype === null) return true;
  const descriptor = Object.getOwnPropertyDescriptor(prototype, property);
  if (descriptor)
    return 'get' in descriptor
      ? descriptor.set !== undefined
      : typeof descriptor.value !== 'function';
  return isAssignable(Object.getPrototypeOf(prototype) as object | null, property);
}
