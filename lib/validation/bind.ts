import { isList } from '../values';
import { stripUndeclared } from './defaults';
import { isBlank, singleValue, textItems } from './form-values';
import { AMBIGUOUS, looseKeys, respelt, type LooseKeys } from './input-keys';
import { shortKey } from './issues';
import { isAssignable, isPlainObject, safeCopy, safeEntries, TooDeep } from './plain-data';
import type { Field, Instance, Nested, Plan } from './plan';
import { isScalarType, objectForScalar, readScalar } from './scalars';
import { transformed, untransformed } from './transforms';
import { NOT_TRANSFORMED, REPEATED, Unreadable, type BindingNotes } from './unreadable';

/** Builds instances from input: picks the known keys, and converts text by each field's shape. */
export class Binder {
  /** Only for the instances that have something to report. */
  notes: Map<object, BindingNotes> | undefined;

  constructor(
    private readonly isText: boolean,
    private readonly rejectsUnknown: boolean,
  ) {}

  bind(
    plan: Plan,
    input: Instance,
    levels: number,
    partial = false,
    allowedKey?: string,
  ): Instance {
    if (levels === 0) throw new TooDeep();
    const { unrolled } = plan;
    const needsAllKeys = this.isText || this.rejectsUnknown;
    if (unrolled && !partial && (!needsAllKeys || unrolled.hasOnlyKnownKeys(input)))
      return this.isText
        ? unrolled.bindText(this, input, levels)
        : unrolled.bindJson(this, input, levels);

    // The constructor is what adds defaults.
    const target = (
      partial ? Object.create(plan.Dto.prototype as object) : new plan.Dto()
    ) as Instance;
    let loose = needsAllKeys || plan.unchecked ? looseKeys(plan, input, this.isText) : undefined;
    for (const field of plan.fields) {
      if (field.isBound) loose = this.bindField(plan, field, input, target, levels, partial, loose);
    }
    const others = loose?.unknown.filter((key) => key !== allowedKey) ?? [];
    if (plan.unchecked?.keepsOtherKeys) copyOthers(plan, others, input, target, levels - 1);
    else if (!plan.unchecked) this.noteUnknown(target, others);
    return target;
  }

  /** Takes and returns the input's other spellings, which are looked for only once they are needed. */
  bindField(
    plan: Plan,
    field: Field,
    input: Instance,
    target: Instance,
    levels: number,
    partial: boolean,
    loose: LooseKeys | undefined,
  ): LooseKeys | undefined {
    let sent = input[field.key];
    if (sent === undefined || field.typedFor) loose ??= looseKeys(plan, input, false);
    if (loose?.values.has(field)) sent = loose.values.get(field);
    if (sent === undefined && (partial || !field.transformsAbsent)) return loose;

    // With the keys respelt, or `KIND=card` would be bound as a card and typed as something else.
    const typed = field.typedFor ? field.typedFor(target, respelt(input, loose)) : field;
    let value: unknown = NOT_TRANSFORMED;
    if (sent === AMBIGUOUS) value = REPEATED;
    else if (typed) value = this.read(typed, sent, input, levels - 1);

    if (value instanceof Unreadable)
      this.notesOf(target).unreadable.set(field, { reason: value, sent });
    else if (value !== undefined) target[field.property] = value;
    if (field.transform && this.isText && isBlank(sent)) this.notesOf(target).blank.add(field);
    return loose;
  }

  private read(field: Field, sent: unknown, input: Instance, levels: number): unknown {
    let value = this.isText && typeof sent === 'object' ? singleValue(field, sent) : sent;
    let reader = field;
    if (field.transform && !(value instanceof Unreadable))
      ({ value, reader } = transformed(field, safeCopy(value, levels), input, this.isText));
    if (value === undefined || value instanceof Unreadable) return value;

    if (field.collection === 'map' && isPlainObject(value)) value = new Map(safeEntries(value));
    const holdsInstances = field.nested !== undefined || field.collection !== undefined;
    if (holdsInstances && value instanceof Map) return this.readMap(reader, value, levels);
    if (holdsInstances && value instanceof Set)
      return asSet(this.readList(reader, [...value], levels));

    const items = field.isArray && this.isText ? textItems(value) : value;
    if (!isList(items)) return this.readOne(reader, value, levels);
    const list = this.readList(reader, items, levels);
    return field.collection === 'set' ? asSet(list) : list;
  }

  /** Blank items are dropped, as an empty input in a row of them. */
  private readList(
    field: Field,
    items: readonly unknown[],
    levels: number,
  ): unknown[] | Unreadable {
    if (levels === 0) throw new TooDeep();
    const values: unknown[] = [];
    for (let index = 0; index < items.length; index++) {
      const value = this.readOne(field, items[index], levels - 1);
      if (value instanceof Unreadable) return value.inside(index);
      if (value !== undefined || items[index] === undefined) values.push(value);
    }
    return values;
  }

  private readMap(field: Field, entries: Map<unknown, unknown>, levels: number): unknown {
    if (levels === 0) throw new TooDeep();
    const values = new Map<unknown, unknown>();
    for (const [key, item] of entries) {
      const value = this.readOne(field, item, levels - 1);
      if (value instanceof Unreadable) return value.inside(shortKey(key));
      if (value !== undefined) values.set(key, value);
    }
    return values;
  }

  private readOne(field: Field, value: unknown, levels: number): unknown {
    if (typeof value !== 'object' || value === null) return readScalar(field, value, this.isText);
    if (isList(value)) {
      const isTyped = field.nested !== undefined || field.declaredType !== undefined;
      return isTyped
        ? this.readList(field, this.isText ? Object.values(value) : value, levels)
        : safeCopy(value, levels);
    }
    if (field.nested) return this.readNested(field, field.nested, value as Instance, levels);
    if (!isPlainObject(value)) return value;
    if (isScalarType(field.declaredType)) return objectForScalar(field);
    const plan = field.variants?.plans.get(value[field.variants.property]) ?? field.plan;
    return plan ? this.readUnchecked(field, plan, value, levels) : safeCopy(value, levels);
  }

  private readNested(field: Field, nested: Nested, value: Instance, levels: number): unknown {
    const own = field.transform && !isPlainObject(value) ? nested.planOfInstance(value) : undefined;
    if (own) return this.takeOver(own, value, levels);
    const { plan, variants } = field;
    if (!variants) return plan ? this.bind(plan, value, levels) : NOT_TRANSFORMED;

    const chosen = variants.plans.get(value[variants.property]);
    if (chosen) return this.bind(chosen, value, levels, false, variants.property);
    const names = [...variants.plans.keys()].join(', ');
    return new Unreadable('In', `must have a "${variants.property}" that is one of: ${names}`);
  }

  /** The checker does not enter such an object, so what cannot be read in it fails the whole field. */
  private readUnchecked({ variants }: Field, plan: Plan, value: Instance, levels: number): unknown {
    const dropped = variants?.dropsProperty ? variants.property : undefined;
    const target = this.bind(plan, value, levels, false, dropped);
    const [first] = this.notes?.get(target)?.unreadable ?? [];
    return first ? first[1].reason.inside(first[0].key) : target;
  }

  /** An instance that a `@Transform` built is converted already, but still has every key that was sent. */
  private takeOver(plan: Plan, object: Instance, levels: number): Instance {
    if (levels === 0) throw new TooDeep();
    this.noteUnknown(object, stripUndeclared(plan, object));
    for (const field of plan.fields) {
      const value = object[field.property];
      if (!field.isBound || typeof value !== 'object' || value === null) continue;
      const clean = this.read(untransformed(field), value, object, levels - 1);
      if (clean instanceof Unreadable)
        this.notesOf(object).unreadable.set(field, { reason: clean, sent: value });
      else object[field.property] = clean;
    }
    return object;
  }

  private noteUnknown(target: object, keys: readonly string[]): void {
    if (this.rejectsUnknown && keys.length > 0) this.notesOf(target).unknownKeys = keys;
  }

  private notesOf(target: object): BindingNotes {
    this.notes ??= new Map();
    const notes = this.notes.get(target) ?? {
      unreadable: new Map(),
      blank: new Set(),
      unknownKeys: [],
    };
    this.notes.set(target, notes);
    return notes;
  }
}

function asSet(list: unknown[] | Unreadable): Set<unknown> | Unreadable {
  return list instanceof Unreadable ? list : new Set(list);
}

function copyOthers(
  plan: Plan,
  keys: readonly string[],
  input: Instance,
  target: Instance,
  levels: number,
): void {
  for (const key of keys) {
    const isTaken = plan.fields.some(({ property }) => property === key) || key in Object.prototype;
    if (!isTaken && typeof target[key] !== 'function' && isAssignable(target, key))
      target[key] = safeCopy(input[key], levels);
  }
}
