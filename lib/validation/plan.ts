import type { FieldShape } from './field-shape';
import type { DtoClass } from './nested-type';
import type { Reporting } from './reporting';
import type { Rule } from './rules';
import type { TransformerHints } from './transformer-metadata';

/** A class's decorators, read once. */
export interface Plan {
  readonly Dto: DtoClass;
  readonly fields: Field[];
  readonly byKey: Map<string, Field>;
  /** Only keys that no other field shares in lower case. */
  readonly byLowerKey: Map<string, Field>;
  /** For a class that `@Type` names without `@ValidateNested`. None of its rules run. */
  readonly unchecked: { readonly keepsOtherKeys: boolean } | undefined;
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
  /** The rule whose own message, code and status are given to a value that cannot be read. */
  readonly typeRule: Reporting | undefined;
  readonly nested: Nested | undefined;
  /** The class that an object in this field becomes. */
  readonly plan: Plan | undefined;
  readonly variants: Variants | undefined;
  /** From `@Type`, which asks for conversion even in JSON. */
  readonly declaredType: unknown;
  /** Where `@Type`'s function reads the input: this field with the type that it picks. */
  readonly typedFor: ((target: object, input: object) => Field | undefined) | undefined;
  readonly transform: TransformerHints['transform'];
  readonly transformsAbsent: boolean;
}

/** From `@ValidateNested`. */
export interface Nested extends Reporting {
  /** The plan of an object's own class, if that class has rules. */
  readonly planOfInstance: (item: object) => Plan | undefined;
}

/** From `@Type`'s discriminator: the property that names the class, and each name's plan. */
export interface Variants {
  readonly property: string;
  readonly plans: Map<unknown, Plan>;
  readonly dropsProperty: boolean;
}

export type Instance = Record<string, unknown>;

/**
 * A plan's loops over its fields, written out as code so that V8 can specialise each property
 * access. Only plain values are settled here; all else goes back to the binder or checker.
 */
export interface Unrolled {
  readonly hasOnlyKnownKeys: (input: Instance) => boolean;
  readonly bindJson: (binder: object, input: Instance, levels: number) => Instance;
  /** Only for an input that `hasOnlyKnownKeys`. */
  readonly bindText: (binder: object, input: Instance, levels: number) => Instance;
  readonly checkJson: (checker: object, object: Instance) => void;
  readonly checkText: (checker: object, object: Instance) => void;
}
