import { DATE_TIME, INTEGER, type Converter } from './convert';
import type { Field } from './plan';
import { Unreadable } from './unreadable';

const NOT_A_SCALAR = new Unreadable('SingleValue', 'must be a single value, not an object');

export function isScalarType(type: unknown): boolean {
  return type === String || type === Number || type === Boolean || type === Date || type === Buffer;
}

/** Reads a value that is neither a list nor an object. Blank text for another type is `undefined`. */
export function readScalar(field: Field, value: unknown, isText: boolean): unknown {
  const { converter, declaredType } = field;
  if (typeof value === 'string') {
    if (declaredType === Buffer) return Buffer.from(value);
    const converts = isText || converter === DATE_TIME || declaredType !== undefined;
    return converter && converts ? convert(converter, value, isText) : value;
  }
  if (declaredType === String && (typeof value === 'number' || typeof value === 'boolean'))
    return String(value);
  if (typeof value !== 'number') return value;
  // JSON.parse has rounded it already, so it may well name another record.
  if (converter === INTEGER && Math.abs(value) > Number.MAX_SAFE_INTEGER)
    return unreadable(converter);
  if (declaredType === Boolean && (value === 0 || value === 1)) return value === 1;
  return declaredType === Date ? new Date(value) : value;
}

/** `{ "$ne": 1 }` must not pass for the string that `@Type(() => String)` promises. */
export function objectForScalar({ converter }: Field): Unreadable {
  return (converter && unreadable(converter)) ?? NOT_A_SCALAR;
}

function convert(converter: Converter, text: string, blankIsAbsent: boolean): unknown {
  const trimmed = text.trim();
  if (trimmed === '' && blankIsAbsent) return undefined;
  return converter.read(trimmed) ?? unreadable(converter) ?? text;
}

function unreadable({ failure }: Converter): Unreadable | undefined {
  return failure && new Unreadable(failure.errorCode, `must be ${failure.acceptedForm}`);
}
