import type { Field, Instance, Plan } from './plan';

export const AMBIGUOUS = Symbol('ambiguous');

export interface LooseKeys {
  /** Values sent under another spelling of a field's key. */
  readonly values: ReadonlyMap<Field, unknown>;
  readonly unknown: readonly string[];
}

const NONE: LooseKeys = { values: new Map(), unknown: [] };

/** `tag[]`, `address[city]`, `address.city`: Express 5 leaves such keys flat, as do plain forms. */
const COMPOUND_KEY = /^([^.[]+)(?:\[([^\]]*)\]|\.([^.[]+))((?:[.[].*)?)$/s;

/** Matches the keys that are not exactly a field's: other letter case, and in text, compound keys. */
export function looseKeys(plan: Plan, input: Record<string, unknown>, isText: boolean): LooseKeys {
  const others = Object.keys(input).filter((key) => !plan.byKey.has(key));
  if (others.length === 0) return NONE;

  const values = new Map<Field, unknown>();
  const parts = new Map<Field, Record<string, unknown>>();
  const unknown: string[] = [];
  const fieldFor = (key: string): Field | undefined =>
    plan.byKey.get(key) ?? plan.byLowerKey.get(key.toLowerCase());
  const offer = (field: Field, value: unknown): void => {
    values.set(field, values.has(field) ? AMBIGUOUS : value);
  };

  for (const key of others) {
    const field = fieldFor(key);
    if (field && input[field.key] === undefined) {
      offer(field, input[key]);
      continue;
    }
    const [, head = '', bracketed, dotted = '', rest = ''] =
      (isText && COMPOUND_KEY.exec(key)) || [];
    const owner = fieldFor(head);
    if (!owner) {
      unknown.push(key);
      continue;
    }
    const members = parts.get(owner) ?? (Object.create(null) as Record<string, unknown>);
    const member = (bracketed ?? dotted) + rest;
    if (member in members) values.set(owner, AMBIGUOUS);
    members[member] = input[key];
    parts.set(owner, members);
  }

  for (const [field, members] of parts) {
    const exact = input[field.key];
    const { '': items } = members;
    // `tag=a&tag[]=b` is a list of two, as Express 4 reads it.
    if (items !== undefined && Object.keys(members).length === 1)
      offer(field, [exact ?? [], items].flat());
    else offer(field, exact === undefined ? members : AMBIGUOUS);
  }
  return { values, unknown };
}

/** The input, with each value that was sent under another spelling also under its field's key. */
export function respelt(input: Instance, loose: LooseKeys | undefined): Instance {
  if (!loose?.values.size) return input;
  const found = [...loose.values].filter(([, value]) => value !== AMBIGUOUS);
  return { ...input, ...Object.fromEntries(found.map(([{ key }, value]) => [key, value])) };
}

// Rails and others number a new row by the time in milliseconds.
const INDEXED_KEY = /^(\d{1,15})(?:(?:\[([^\]]*)\]|\.([^.[]+))((?:[.[].*)?))?$/s;

/** `{ 0: a, 1: b }` or `{ '0.qty': a }` as a list; `undefined` if any key is not an index. */
export function indexedItems(members: Record<string, unknown>): unknown[] | undefined {
  const plain = new Map<number, unknown>();
  const compound = new Map<number, Record<string, unknown>>();
  for (const [key, value] of Object.entries(members)) {
    const [, digits, bracketed, dotted, rest = ''] = INDEXED_KEY.exec(key) ?? [];
    if (digits === undefined) return undefined;
    const index = Number(digits);
    const member = bracketed ?? dotted;
    if (member === undefined) {
      plain.set(index, value);
    } else {
      const item = compound.get(index) ?? (Object.create(null) as Record<string, unknown>);
      item[member + rest] = value;
      compound.set(index, item);
    }
  }
  return [...plain, ...compound].sort(([a], [b]) => a - b).map(([, item]) => item);
}
