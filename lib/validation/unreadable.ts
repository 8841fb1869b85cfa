import type { Path } from './issues';
import type { Field, Instance } from './plan';

/** A value that could not be read. It is reported in place of the field's rules, if those apply. */
export class Unreadable {
  constructor(
    readonly errorCode: string,
    /** Follows the field's name. */
    readonly complaint: string,
    /** Where it is, if it is inside the field's list or object. */
    readonly path: Path = [],
  ) {}

  inside(key: string | number): Unreadable {
    return new Unreadable(this.errorCode, this.complaint, [key, ...this.path]);
  }
}

export const REPEATED = new Unreadable('SingleValue', 'must be given once, as a single value');
export const NOT_TRANSFORMED = new Unreadable('Transform', 'is not in a form that can be read');

/** What binding found out about one instance, for the checker. */
export interface BindingNotes {
  readonly unreadable: Map<Field, { readonly reason: Unreadable; readonly sent: unknown }>;
  /** Fields that were blank text before their `@Transform` ran. */
  readonly blank: Set<Field>;
  unknownKeys: readonly string[];
}

/**
 * Whether a field that could not be read has to be checked. It is missing from the instance, which
 * would satisfy `@ValidateIf((o, value) => value !== undefined)`. So the conditions are also shown
 * what was sent, and the NaN or invalid date that class-transformer would have made of it.
 */
export function conditionsApply(field: Field, object: Instance, notes: BindingNotes): boolean {
  const holdFor = (view: Instance): boolean =>
    field.conditions.every((applies) => applies(view, view[field.property]));
  const viewWith = (standIn: (other: Field, sent: unknown) => unknown): Instance => {
    const properties = Object.getOwnPropertyDescriptors(object);
    for (const [other, { sent }] of notes.unreadable)
      properties[other.property] = { value: standIn(other, sent), enumerable: true };
    return Object.create(Object.getPrototypeOf(object) as object, properties) as Instance;
  };
  try {
    return (
      holdFor(viewWith((_, sent) => sent)) ||
      holdFor(viewWith(({ converter }, sent) => converter?.failure?.standIn ?? sent)) ||
      holdFor(object)
    );
  } catch {
    // A condition that cannot cope with the value has not excused it.
    return true;
  }
}
