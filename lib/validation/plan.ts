import type { FieldShape } from './field-shape';
import type { DtoClass } from './nested-type';
import type { Reporting, Rule } from './rules';
import type { TransformerHints } from './transformer-metadata';

/** A class's decorators, read once. */
export interface Plan {
  readonly Dto: DtoClass;
  readonly fields: Field[];
  readonly byKey: Map<string, Field>;
  /** Only keys that no other field shares in lower case. */
  readonly byLowerKey: Map<string, Field>;
  unrolled: Unrolled | undefined;
}

export interface Field extends FieldShape {
  readonly property: string;
  /** The name in the input, which `@Expose({ name })` can change. */
  readonly key: string;
  /** False for a getter, a method or an `@Exclude`d property: checked, but never set from input. */
  readonly isBound: boolean;
  readonly isOptional: boolean;
  readonly conditions: readonly ((object: object, value: unknown) => unknown)[];
  readonly rules: readonly Rule[];
  readonly nested: Nested | undefined;
  /** From `@Type`, which asks for conversion even in JSON. */
  readonly declaredType: unknown;
  readonly transform: TransformerHints['transform'];
  readonly transformsAbsent: boolean;
}

export interface Nested extends Reporting {
  readonly plan: Plan;
  /** From `@Type`'s discriminator: the property that names the class, and each name's plan. */
  readonly variants: { readonly property: string; readonly plans: Map<unknown, Plan> } | undefined;
}

export type Instance = Record<string, unknown>;

/**
 * A plan's two loops over its fields, written out as code so that V8 can specialise each property
 * access. Only plain, valid values are settled here; all else goes back to the binder or checker.
 */
export interface Unrolled {
  readonly bind: (binder: object, input: Instance, levels: number) => Instance;
  readonly check: (checker: object, object: Instance) => void;
}
