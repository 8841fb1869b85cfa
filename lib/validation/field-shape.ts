import { isList } from '../values';
import { BOOLEAN, choiceOf, DATE_TIME, DECIMAL, INTEGER, type Converter } from './convert';
import type { Metadata } from './decorators';

/** What a field holds, read from its rules: compilers such as esbuild record no types. */
export interface FieldShape {
  readonly isArray: boolean;
  /** An object that no class describes. */
  readonly isFreeForm: boolean;
  /** For the value, or for each item of an array. Absent for text. */
  readonly converter: Converter | undefined;
}

const NUMBER_RULES = ['isNumber', 'min', 'max', 'isPositive', 'isNegative', 'isDivisibleBy'];
const DATE_RULES = ['isDate', 'minDate', 'maxDate'];
const ARRAY_RULE = /^(isArray|array(MinSize|MaxSize|NotEmpty|Unique|Contains|NotContains))$/;

export function shapeOf(rules: readonly Metadata[], declaredType: unknown): FieldShape {
  const has = (...names: string[]): boolean => rules.some(({ name = '' }) => names.includes(name));
  const isNumber = declaredType === Number || (!has('isString') && has('isInt', ...NUMBER_RULES));

  let converter: Converter | undefined;
  if (isNumber) converter = has('isInt') ? INTEGER : DECIMAL;
  else if (declaredType === Boolean || has('isBoolean')) converter = BOOLEAN;
  else if (declaredType === Date || has(...DATE_RULES)) converter = DATE_TIME;
  else if (!has('isString')) converter = choiceConverter(rules);

  return {
    isArray: rules.some(({ name = '', each }) => each || ARRAY_RULE.test(name)),
    isFreeForm: has('isObject', 'isNotEmptyObject'),
    converter,
  };
}

function choiceConverter(rules: readonly Metadata[]): Converter | undefined {
  const choices = rules.flatMap(({ name, constraints }): readonly unknown[] => {
    if (name === 'equals') return [constraints[0]];
    const list: unknown = name === 'isIn' ? constraints[0] : name === 'isEnum' && constraints[1];
    return isList(list) ? list : [];
  });
  const isNotText = (choice: unknown): boolean =>
    typeof choice === 'number' || typeof choice === 'boolean';
  return choices.some(isNotText) ? choiceOf(choices) : undefined;
}
