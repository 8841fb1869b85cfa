import { isList } from '../values';
import { BOOLEAN } from './convert';
import { defaultsOf, NO_DEFAULTS, resetTo } from './defaults';
import { indexedItems } from './input-keys';
import { isPlainObject } from './plain-data';
import type { Field, Instance, Plan } from './plan';
import { REPEATED } from './unreadable';

export function isBlank(value: unknown): boolean {
  return typeof value === 'string' && value.trim() === '';
}

/** What text sent for a field that holds one value, or `REPEATED` if it sent more. */
export function singleValue(field: Field, sent: unknown): unknown {
  if (field.isArray || field.nested || field.isFreeForm || field.collection) return sent;
  if (isPlainObject(sent)) return field.plan || field.typedFor ? sent : REPEATED;
  if (!isList(sent) || field.mayRepeat) return sent;
  return (field.converter?.read === BOOLEAN.read ? tickedBox(sent) : undefined) ?? REPEATED;
}

/**
 * A browser sends nothing for an empty checkbox, so frameworks add a hidden twin that says "no":
 * Rails before the box, ASP.NET after it. Both arrive when the box is ticked.
 */
function tickedBox(sent: readonly unknown[]): unknown {
  if (sent.length !== 2) return undefined;
  const states = sent.map((text) =>
    typeof text === 'string' ? !isBlank(text) && BOOLEAN.read(text) : undefined,
  );
  return states.includes(false) ? sent[states.indexOf(true)] : undefined;
}

/** The items that text sent for a list, or `undefined` if it is no list. */
export function textItems(sent: unknown): readonly unknown[] | undefined {
  // multer leaves holes where row numbers are missing.
  if (isList(sent)) return Object.values(sent);
  // Express 4 turns a list of more than 20 into an object with numbered keys.
  if (isPlainObject(sent)) return indexedItems(sent);
  return sent === '' ? [] : [sent];
}

/**
 * A form cannot leave a text box out, so one that is blank and may not be was not filled in. Gives
 * the field its default, or drops a list's blank items, and says whether it did.
 */
export function dropBlanks(
  plan: Plan,
  field: Field,
  object: Instance,
  { partial, wasBlank }: { partial: boolean; wasBlank: boolean | undefined },
): boolean {
  if (!field.isBound) return false;
  const value = object[field.property];
  if (!wasBlank && isList(value) && value.some(isBlank)) {
    object[field.property] = value.filter((item) => !isBlank(item));
    return true;
  }
  if (!wasBlank && !isBlank(value)) return false;
  const defaults = partial ? NO_DEFAULTS : defaultsOf(plan);
  if (!field.isOptional && defaults[field.property] === undefined) return false;
  resetTo(defaults, object, field.property);
  return true;
}
