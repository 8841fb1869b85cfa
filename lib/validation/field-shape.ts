import { classValidator } from '../packages';
import { isList } from '../values';
import { BOOLEAN, choiceOf, DATE_TIME, DECIMAL, INTEGER, type Converter } from './convert';
import type { Metadata } from './decorators';
import type { DtoClass } from './nested-type';
import type { Rule } from './rules';

/** What a field holds. Its rules say most of it, because compilers such as esbuild record no types. */
export interface FieldShape {
  readonly isArray: boolean;
  /** Whether only `each`, or its absence, speaks for `isArray`. */
  readonly isGuessed: boolean;
  /** Text may repeat the field, although one value alone is not made a list. */
  readonly mayRepeat: boolean;
  /** Its items are lists themselves. */
  readonly holdsLists: boolean;
  /** What a list or an object is turned into. */
  readonly collection: 'set' | 'map' | undefined;
  /** An object that no class describes. */
  readonly isFreeForm: boolean;
  /** For the value, or for each item of an array. Absent for text. */
  readonly converter: Converter | undefined;
}

interface Types {
  /** From `@Type` or `@NestedType`. */
  readonly declaredType: unknown;
  /** From the compiler. */
  readonly designType: unknown;
  readonly isNested: boolean;
}

const NUMBER_RULES = ['isNumber', 'min', 'max', 'isPositive', 'isNegative', 'isDivisibleBy'];
const DATE_RULES = ['isDate', 'minDate', 'maxDate'];
const OBJECT_RULES = ['isObject', 'isNotEmptyObject'];
const ARRAY_RULE = /^(isArray|array(MinSize|MaxSize|NotEmpty|Unique|Contains|NotContains))$/;
const BUILT_IN_TYPES: unknown[] = [
  Object,
  Array,
  Map,
  Set,
  String,
  Number,
  Boolean,
  Date,
  BigInt,
  Symbol,
  Buffer,
  Function,
  Promise,
];

export function isOwnClass(type: unknown): type is DtoClass {
  return (
    typeof type === 'function' && !BUILT_IN_TYPES.includes(type) && type.prototype !== undefined
  );
}

export function shapeOf(rules: readonly Metadata[], types: Types): FieldShape {
  const { declaredType, designType, isNested } = types;
  const arrayRules = rules.filter(({ name = '' }) => ARRAY_RULE.test(name));
  // As in class-transformer, only a field with @Type is converted. No array rule would pass on the result.
  const converts = declaredType !== undefined && arrayRules.length === 0;
  const collection = (converts && COLLECTIONS.get(designType)) || undefined;
  const isTypedAsList = designType === Array || designType === Set;
  const hasEach = rules.some(({ each }) => each);

  let isArray: boolean | undefined;
  if (arrayRules.length > 0) isArray = true;
  else if (collection) isArray = collection === 'set';
  else if (!isNested) isArray = hasEach || (isTypedAsList && !rules.some(judgesValue));
  else if (rules.some(({ name = '', each }) => !each && OBJECT_RULES.includes(name)))
    isArray = false;
  else if (isTypedAsList) isArray = true;
  else if (isOwnClass(designType) && !(Symbol.iterator in designType.prototype)) isArray = false;

  return {
    isArray: isArray ?? hasEach,
    isGuessed: isArray === undefined,
    mayRepeat: isTypedAsList,
    holdsLists: arrayRules.some(({ each }) => each),
    collection,
    isFreeForm: rules.some(({ name = '' }) => OBJECT_RULES.includes(name)),
    converter: converterOf(rules, declaredType),
  };
}

const COLLECTIONS = new Map<unknown, FieldShape['collection']>([
  [Set, 'set'],
  [Map, 'map'],
]);

/** Such a rule without `each` may pass one value, and would fail it once it was made a list. */
function judgesValue({ type, name }: Metadata): boolean {
  return type === classValidator().ValidationTypes.CUSTOM_VALIDATION && name !== 'isNotEmpty';
}

function converterOf(rules: readonly Metadata[], declaredType: unknown): Converter | undefined {
  const has = (...names: string[]): boolean => rules.some(({ name = '' }) => names.includes(name));
  if (declaredType === Number || (!has('isString') && has('isInt', ...NUMBER_RULES)))
    return has('isInt') ? INTEGER : DECIMAL;
  if (declaredType === Boolean || has('isBoolean')) return BOOLEAN;
  if (declaredType === Date || has(...DATE_RULES)) return DATE_TIME;
  return has('isString') ? undefined : choiceConverter(rules);
}

/** The rule that class-validator would fail first for a value of the wrong type. */
export function typeRuleOf(rules: readonly Rule[]): Rule | undefined {
  const named = [
    'isInt',
    'isNumber',
    'isBoolean',
    'isDate',
    'isString',
    'isEnum',
    'isIn',
    ...NUMBER_RULES,
    ...DATE_RULES,
  ].flatMap((wanted) => rules.filter(({ name }) => name === wanted));
  return (
    named[0] ??
    rules.find(({ name }) => !['isDefined', 'isNotEmpty'].includes(name) && !ARRAY_RULE.test(name))
  );
}

function choiceConverter(rules: readonly Metadata[]): Converter | undefined {
  const choices = rules.flatMap(({ name, constraints }): readonly unknown[] => {
    if (name === 'equals') return [constraints[0]];
    const list: unknown = name === 'isIn' ? constraints[0] : name === 'isEnum' && constraints[1];
    return isList(list) ? list : [];
  });
  // `@Equals(true)` on a checkbox, which sends "on".
  if (choices.length > 0 && choices.every((choice) => typeof choice === 'boolean'))
    return { read: BOOLEAN.read };
  const isNotText = (choice: unknown): boolean =>
    typeof choice === 'number' || typeof choice === 'boolean';
  return choices.some(isNotText) ? choiceOf(choices) : undefined;
}
