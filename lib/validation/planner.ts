import { setupError } from '../options/check';
import { decoratorsOf, type Metadata } from './decorators';
import { fieldPlanOf, type PlanOptions, type PlanSource } from './field-plan';
import { refuseStandardDecorator, type DtoClass } from './nested-type';
import type { Plan } from './plan';
import { transformerCopies } from './transformer-copies';
import {
  excludesAll,
  transformedProperties,
  transformerHints,
  type Selection,
} from './transformer-metadata';
import { unroll } from './unrolled';

/** Plans a class and those nested in it for one set of groups, or for all rules if given none. */
export class Planner implements PlanSource {
  readonly groupsSeen = new Set<string>();
  /** Whether some class is known only once there is an input, so that its groups are not yet seen. */
  hasLateClasses = false;
  private readonly transformers = transformerCopies();
  private readonly plans = new Map<DtoClass, Plan>();
  private readonly uncheckedPlans = new Map<DtoClass, Plan>();

  constructor(private readonly selection: Selection) {}

  planOf(Dto: DtoClass, { mayBeEmpty = false, where }: PlanOptions = {}): Plan {
    const known = this.plans.get(Dto);
    if (known) return known;
    const metadata = decoratorsOf(Dto, this.selection.groups);
    if (metadata.length === 0 && !this.selection.groups && !mayBeEmpty) {
      throw setupError(
        'schemaOf',
        `${Dto.name} has no class-validator rules, so it would accept nothing. Decorate its fields, and compile with "experimentalDecorators".${where ? ` It is the class of ${where}.` : ''}`,
      );
    }
    for (const { propertyName } of metadata) refuseStandardDecorator('schemaOf', propertyName);
    this.see(metadata.flatMap(({ groups }) => (groups as string[] | undefined) ?? []));
    return this.build(
      Dto,
      undefined,
      metadata.map(({ propertyName }) => propertyName),
      metadata,
    );
  }

  uncheckedPlanOf(Dto: DtoClass): Plan {
    const known = this.uncheckedPlans.get(Dto);
    if (known) return known;
    const keepsOtherKeys = !excludesAll(this.transformers, Dto);
    return this.build(Dto, { keepsOtherKeys }, transformedProperties(this.transformers, Dto), []);
  }

  planOfInstance(item: object): Plan | undefined {
    const Dto = (Object.getPrototypeOf(item) as { constructor?: DtoClass } | null)?.constructor;
    if (typeof Dto !== 'function') return undefined;
    return (
      this.plans.get(Dto) ??
      (decoratorsOf(Dto, undefined).length > 0 ? this.planOf(Dto) : undefined)
    );
  }

  private build(
    Dto: DtoClass,
    unchecked: Plan['unchecked'],
    properties: readonly string[],
    metadata: readonly Metadata[],
  ): Plan {
    const plan: Plan = {
      Dto,
      fields: [],
      byKey: new Map(),
      byLowerKey: new Map(),
      unchecked,
      unrolled: undefined,
    };
    // Registered before it is filled, because a class may contain itself.
    (unchecked ? this.uncheckedPlans : this.plans).set(Dto, plan);
    try {
      for (const property of new Set(properties)) {
        const hints = transformerHints(this.transformers, Dto, property, this.selection);
        const rules = metadata.filter(({ propertyName }) => propertyName === property);
        const field = fieldPlanOf(this, { Dto, property, metadata: rules, hints });
        this.see(hints.groups);
        this.hasLateClasses ||= Boolean(field.typedFor ?? (field.nested && field.transform));
        plan.fields.push(field);
      }
    } catch (error) {
      // A class may be planned during a request. The next one must not find half of its rules.
      this.plans.clear();
      this.uncheckedPlans.clear();
      throw error;
    }
    indexKeys(plan);
    if (!unchecked) plan.unrolled = unroll(plan);
    return plan;
  }

  private see(groups: readonly string[]): void {
    for (const group of groups) this.groupsSeen.add(group);
  }
}

function indexKeys(plan: Plan): void {
  const bound = plan.fields.filter(({ isBound }) => isBound);
  for (const field of bound) {
    const lowerKey = field.key.toLowerCase();
    plan.byKey.set(field.key, field);
    if (bound.every((other) => other === field || other.key.toLowerCase() !== lowerKey))
      plan.byLowerKey.set(lowerKey, field);
  }
}
