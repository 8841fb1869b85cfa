import { HttpError } from '../errors/http-error';
import { isList } from '../values';
import { isPlainObject } from './plain-data';
import type { Field, Instance } from './plan';
import { isScalarType, readScalar } from './scalars';
import { NOT_TRANSFORMED, Unreadable } from './unreadable';

interface Transformed {
  readonly value: unknown;
  /** The field as it reads that value: without the conversion that `@Type` has already made. */
  readonly reader: Field;
}

/** As in class-transformer, `@Transform` sees what `@Type` converted, and otherwise what was sent. */
export function transformed(
  field: Field,
  sent: unknown,
  input: Instance,
  isText: boolean,
): Transformed {
  const { declaredType, transform } = field;
  const failures: Unreadable[] = [];
  const typed = (value: unknown): unknown => {
    if (isList(value)) return value.map(typed);
    const read = declaredType === undefined ? value : readScalar(field, value, isText);
    if (!(read instanceof Unreadable)) return read;
    // The transform may know how to read it, as one that splits "1,2" does.
    failures.push(read);
    return value;
  };
  try {
    const value = transform?.(typed(sent), input);
    const isConverted = isScalarType(declaredType) && failures.length === 0 && !isPlainObject(sent);
    return { value, reader: isConverted ? withoutType(field) : field };
  } catch (error) {
    if (error instanceof HttpError) throw error;
    // A transform runs before the rules, so `value.trim()` meets numbers and nulls.
    return { value: NOT_TRANSFORMED, reader: field };
  }
}

function withoutType(field: Field): Field {
  const converter = field.declaredType === String ? field.converter : undefined;
  return { ...field, converter, declaredType: converter && Object };
}

/** The field as it reads a value that its own `@Transform` and `@Type` have been through. */
export function untransformed(field: Field): Field {
  return {
    ...field,
    declaredType: undefined,
    converter: undefined,
    mayRepeat: true,
    isFreeForm: true,
    transform: (value) => value,
  };
}
