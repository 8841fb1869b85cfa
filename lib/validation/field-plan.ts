import { HttpError } from '../errors/http-error';
import { setupError } from '../options/check';
import { classValidator } from '../packages';
import type { Metadata } from './decorators';
import { isOwnClass, shapeOf, typeRuleOf } from './field-shape';
import { nestedTypeOf, type DtoClass } from './nested-type';
import { isAssignable } from './plain-data';
import type { Field, Plan, Variants } from './plan';
import { reportingOf } from './reporting';
import { rulesOf } from './rules';
import type { TypeFunction, TypeFunctionOptions } from './transformer-copies';
import type { TransformerHints } from './transformer-metadata';

export interface PlanOptions {
  readonly mayBeEmpty?: boolean;
  /** The field that holds the class, for an error message. */
  readonly where?: string;
}

/** Gives the plans of the classes that a field holds. */
export interface PlanSource {
  planOf(Dto: DtoClass, options?: PlanOptions): Plan;
  uncheckedPlanOf(Dto: DtoClass): Plan;
  planOfInstance(item: object): Plan | undefined;
}

/** All that decorators say about one property. */
export interface Declaration {
  readonly Dto: DtoClass;
  readonly property: string;
  readonly metadata: readonly Metadata[];
  readonly hints: TransformerHints;
}

const OWNER = 'schemaOf';

export function fieldPlanOf(plans: PlanSource, declaration: Declaration): Field {
  const { Dto, property, metadata, hints } = declaration;
  const prototype = Dto.prototype as object;
  const where = `${Dto.name}.${property}`;
  const key = hints.name ?? property;
  const { ValidationTypes } = classValidator();
  const ofType = (wanted: string): Metadata[] => metadata.filter(({ type }) => type === wanted);
  const conditionals = ofType(ValidationTypes.CONDITIONAL_VALIDATION);
  const [nesting] = ofType(ValidationTypes.NESTED_VALIDATION);
  const nestedType = nestedTypeOf(prototype, property);
  const isBound = !hints.isExcluded && isAssignable(prototype, property);

  if (metadata.length > 0 && (property in Object.prototype || key in Object.prototype))
    throw setupError(OWNER, `${where} has a name that every object inherits. Rename it.`);
  if (nestedType && !nesting && metadata.length > 0)
    throw setupError(
      OWNER,
      `${where} has @NestedType but would go unchecked. Add @ValidateNested().`,
    );

  // Input holds no promise unless a transform makes one.
  if (hints.transform && ofType(ValidationTypes.PROMISE_VALIDATION).length > 0)
    throw setupError(
      OWNER,
      `${where} has @ValidatePromise, but a @Transform's promise is not awaited. Check the value in an async rule.`,
    );

  const rules = [ValidationTypes.IS_DEFINED, ValidationTypes.CUSTOM_VALIDATION]
    .flatMap(ofType)
    .flatMap(rulesOf);
  const nested = nesting && {
    ...reportingOf(nesting, 'object'),
    planOfInstance: (item: object) => plans.planOfInstance(item),
  };
  const designType = designTypeOf(prototype, property) ?? hints.designType;
  const variants = hints.discriminator && variantsOf(plans, hints, nested !== undefined);

  const withType = (declaredType: unknown, plan: Plan | undefined): Field => ({
    ...shapeOf(metadata, { declaredType, designType, isNested: nested !== undefined }),
    property,
    key,
    isBound,
    isOptional: conditionals.some(({ name }) => name === 'isOptional'),
    conditions: conditionals
      .filter(({ name }) => name !== 'isOptional')
      .map(({ constraints }) => constraints[0] as Field['conditions'][number]),
    rules,
    typeRule: nested ?? typeRuleOf(rules),
    nested,
    plan,
    variants,
    declaredType,
    typedFor: undefined,
    transform: hints.transform,
    transformsAbsent: hints.isExposed,
  });
  const planFor = (type: unknown, mayBeEmpty: boolean): Plan | undefined => {
    if (isOwnClass(type))
      return nested ? plans.planOf(type, { mayBeEmpty, where }) : plans.uncheckedPlanOf(type);
    // Nothing is known of the object, so none of its keys is kept.
    return nested && mayBeEmpty ? plans.planOf(Object, { mayBeEmpty }) : undefined;
  };

  const typeFunction = nestedType ?? hints.type;
  const probed = typeFunction && probe(typeFunction);
  if (typeFunction && probed === READS_INPUT) {
    const typedFor = perType(typeFunction, property, (type) => withType(type, planFor(type, true)));
    return { ...withType(Object, undefined), typedFor };
  }

  const declaredType = typeFunction || !nested ? probed : designType;
  const plan = planFor(declaredType, variants !== undefined);
  // A transform may give instances, and each is then checked as its own class.
  if (nested && !plan && !hints.transform) {
    throw setupError(
      OWNER,
      `${where} has @ValidateNested, but its class is not known. Add @NestedType(() => TheClass), or class-transformer's @Type.`,
    );
  }
  return withType(declaredType, plan);
}

function variantsOf(plans: PlanSource, hints: TransformerHints, isChecked: boolean): Variants {
  const { property = '', subTypes = [] } = hints.discriminator ?? {};
  const planOf = (Dto: DtoClass): Plan =>
    isChecked ? plans.planOf(Dto) : plans.uncheckedPlanOf(Dto);
  return {
    property,
    plans: new Map(subTypes.map(({ name, value }) => [name, planOf(value)])),
    // A checked class keeps the property only by giving it a rule, which says that it is wanted.
    dropsProperty: isChecked ? hints.keepsDiscriminator === false : !hints.keepsDiscriminator,
  };
}

const READS_INPUT = Symbol('reads input');

/** The number of parameters does not tell, since many write `@Type((type) => Line)`. */
function probe(typeFunction: TypeFunction): unknown {
  const seen = new Set<unknown>();
  const options = new Proxy({} as TypeFunctionOptions, { get: (_, name) => void seen.add(name) });
  try {
    const type = typeFunction(options);
    return seen.size > 0 ? READS_INPUT : type;
  } catch (error) {
    if (seen.size > 0) return READS_INPUT;
    throw error;
  }
}

function perType(
  typeFunction: TypeFunction,
  property: string,
  fieldFor: (type: unknown) => Field,
): Field['typedFor'] {
  const fields = new WeakMap<object, Field>();
  return (newObject, object) => {
    let picked: unknown;
    try {
      picked = typeFunction({ newObject, object, property });
    } catch (error) {
      // It runs before the rules, so it meets siblings that are missing or of the wrong type.
      if (error instanceof HttpError) throw error;
      return undefined;
    }
    const type = typeof picked === 'function' ? picked : Object;
    const field = fields.get(type) ?? fieldFor(type);
    fields.set(type, field);
    return field;
  };
}

/** What `emitDecoratorMetadata` recorded, if the app has loaded reflect-metadata. */
function designTypeOf(prototype: object, property: string): unknown {
  const reflect = Reflect as { getMetadata?: (key: string, on: object, name: string) => unknown };
  return reflect.getMetadata?.('design:type', prototype, property);
}
