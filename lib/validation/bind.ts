import { HttpError } from '../errors/http-error';
import { isList, isRecord } from '../values';
import { DATE_TIME, INTEGER, type Converter } from './convert';
import { AMBIGUOUS, indexedItems, looseKeys, type LooseKeys } from './input-keys';
import { isPlainObject, safeCopy, TooDeep } from './plain-data';
import type { Field, Instance, Nested, Plan } from './plan';

/** A value that could not be read. It is reported in place of the field's rules, if those apply. */
export class Unreadable {
  constructor(
    readonly errorCode: string,
    /** Follows the field's name. */
    readonly complaint: string,
    readonly index?: number,
  ) {}
}

export interface BindingNotes {
  readonly unreadable: Map<Field, Unreadable>;
  unknownKeys: readonly string[];
}

const REPEATED = new Unreadable('SingleValue', 'must be given once, as a single value');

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
    const needsAllKeys = this.isText || this.rejectsUnknown;
    if (plan.unrolled && !partial && !needsAllKeys) return plan.unrolled.bind(this, input, levels);

    // The constructor is what adds defaults.
    const target = (
      partial ? Object.create(plan.Dto.prototype as object) : new plan.Dto()
    ) as Instance;
    let loose = needsAllKeys ? looseKeys(plan, input, this.isText) : undefined;
    for (const field of plan.fields) {
      if (field.isBound) loose = this.bindField(plan, field, input, target, levels, partial, loose);
    }
    if (this.rejectsUnknown && loose?.unknown.length) {
      this.notesOf(target).unknownKeys = loose.unknown.filter((key) => key !== allowedKey);
    }
    return target;
  }

  /** Takes and returns the input's other spellings, which are looked for only once a key is missing. */
  bindField(
    plan: Plan,
    field: Field,
    input: Instance,
    target: Instance,
    levels: number,
    partial: boolean,
    loose: LooseKeys | undefined,
  ): LooseKeys | undefined {
    let raw = input[field.key];
    if (raw === undefined) loose ??= looseKeys(plan, input, false);
    if (loose?.values.has(field)) raw = loose.values.get(field);
    if (raw === undefined && (partial || !field.transformsAbsent)) return loose;

    const value = raw === AMBIGUOUS ? REPEATED : this.read(field, raw, input, levels - 1);
    if (value instanceof Unreadable) this.notesOf(target).unreadable.set(field, value);
    else if (value !== undefined) target[field.property] = value;
    return loose;
  }

  private read(field: Field, raw: unknown, input: Instance, levels: number): unknown {
    if (this.isText && !field.isArray && typeof raw === 'object' && raw !== null) {
      const takesObject = field.nested !== undefined || field.isFreeForm;
      if (!takesObject && (isList(raw) || isPlainObject(raw))) return REPEATED;
    }
    const value = field.transform
      ? this.transformed(field, field.transform, raw, input, levels)
      : raw;
    if (value === undefined || value instanceof Unreadable) return value;

    const items = this.itemsOf(field, value);
    if (!items) return this.readOne(field, value, levels);
    if (levels === 0) throw new TooDeep();
    return mapItems(items, (item) => this.readOne(field, item, levels - 1));
  }

  private itemsOf(field: Field, value: unknown): readonly unknown[] | undefined {
    if (!field.isArray || isList(value)) return field.isArray ? (value as unknown[]) : undefined;
    if (!this.isText) return undefined;
    // Express 4 turns a list of more than 20 into an object with numbered keys.
    if (isPlainObject(value)) return indexedItems(value);
    return value === '' ? [] : [value];
  }

  private readOne(field: Field, value: unknown, levels: number): unknown {
    if (typeof value !== 'object' || value === null) return this.readScalar(field, value);
    const { nested } = field;
    if (nested && isRecord(value)) return this.readNested(field, nested, value, levels);
    return safeCopy(value, levels);
  }

  private readScalar({ converter, declaredType }: Field, value: unknown): unknown {
    if (typeof value === 'string') {
      const converts = this.isText || converter === DATE_TIME || declaredType !== undefined;
      return converter && converts ? convert(converter, value, this.isText) : value;
    }
    if (declaredType === String && (typeof value === 'number' || typeof value === 'boolean'))
      return String(value);
    if (typeof value !== 'number') return value;
    // JSON.parse has rounded it already, so it may well name another record.
    if (converter === INTEGER && Math.abs(value) > Number.MAX_SAFE_INTEGER)
      return unreadable(converter);
    return declaredType === Date ? new Date(value) : value;
  }

  private readNested(
    field: Field,
    { plan, variants }: Nested,
    value: Instance,
    levels: number,
  ): unknown {
    if (field.transform && value instanceof plan.Dto && !isPlainObject(value)) return value;
    const chosen = variants ? variants.plans.get(value[variants.property]) : plan;
    if (chosen) return this.bind(chosen, value, levels, false, variants?.property);
    const names = [...(variants?.plans.keys() ?? [])].join(', ');
    return new Unreadable(
      'In',
      `must have a "${variants?.property ?? ''}" that is one of: ${names}`,
    );
  }

  /** As in class-transformer, `@Transform` sees what `@Type` converted, and otherwise the raw value. */
  private transformed(
    field: Field,
    transform: NonNullable<Field['transform']>,
    raw: unknown,
    input: Instance,
    levels: number,
  ): unknown {
    const typed = (value: unknown): unknown => {
      const read = field.declaredType === undefined ? value : this.readScalar(field, value);
      return read instanceof Unreadable ? value : read;
    };
    const value = safeCopy(raw, levels);
    try {
      return transform(isList(value) ? value.map(typed) : typed(value), input);
    } catch (error) {
      if (error instanceof HttpError) throw error;
      // A transform runs before the rules, so `value.trim()` meets numbers and nulls.
      return new Unreadable('Transform', 'is not in a form that can be read');
    }
  }

  private notesOf(target: object): BindingNotes {
    this.notes ??= new Map();
    const notes = this.notes.get(target) ?? { unreadable: new Map(), unknownKeys: [] };
    this.notes.set(target, notes);
    return notes;
  }
}

/** Blank items are dropped, as an empty input in a row of them. */
function mapItems(
  items: readonly unknown[],
  read: (item: unknown) => unknown,
): unknown[] | Unreadable {
  const values: unknown[] = [];
  for (let index = 0; index < items.length; index++) {
    const value = read(items[index]);
    if (value instanceof Unreadable) return new Unreadable(value.errorCode, value.complaint, index);
    if (value !== undefined || items[index] === undefined) values.push(value);
  }
  return values;
}

function convert(converter: Converter, text: string, blankIsAbsent: boolean): unknown {
  const trimmed = text.trim();
  if (trimmed === '' && blankIsAbsent) return undefined;
  return converter.read(trimmed) ?? unreadable(converter) ?? text;
}

function unreadable({ failure }: Converter): Unreadable | undefined {
  return failure && new Unreadable(failure.errorCode, `must be ${failure.acceptedForm}`);
}
