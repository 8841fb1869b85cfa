import type { ValidatorConstraintInterface } from 'class-validator';
import { classValidator } from '../packages';
import { once } from '../values';
import type { Metadata } from './decorators';
import {
  isSurelyAsLong,
  sureEmail,
  sureIsoDate,
  sureMember,
  sureStrongPassword,
  sureUrl,
  sureUuid,
  type Sure,
} from './sure-formats';

/** A built-in rule's verdict, with no side effect and no need of `ValidationArguments`. */
export type FastPath = (value: unknown) => boolean;

type Maker = (...constraints: never[]) => FastPath;

/** Words of a rule's default message: one text, or one for each wording that its versions have. */
type MessageWords = string | readonly string[];

const either =
  (sure: Sure, library: FastPath): FastPath =>
  (value) =>
    sure(value) || library(value);

const builtInRules = once(() => checksFrom(classValidator()));

/** Each rule's name, the words of its default message, and its check. */
const checksFrom = ({
  isDate,
  isDateString,
  isEmail,
  isEnum,
  isIn,
  isISO8601,
  isStrongPassword,
  isURL,
  isNumber,
  isObject,
  isUUID,
  length,
  matches,
  maxLength,
  minLength,
}: ReturnType<typeof classValidator>): Record<string, [words: MessageWords, make: Maker]> => ({
  isDefined: ['not be null or undefined', () => (value) => value !== undefined && value !== null],
  isNotEmpty: [
    'not be empty',
    () => (value) => value !== '' && value !== undefined && value !== null,
  ],
  isString: [
    'must be a string',
    () => (value) => typeof value === 'string' || value instanceof String,
  ],
  isBoolean: [
    'must be a boolean value',
    () => (value) => typeof value === 'boolean' || value instanceof Boolean,
  ],
  isInt: ['must be an integer number', () => Number.isInteger],
  isNumber: [
    'must be a number conforming',
    (options?: { maxDecimalPlaces?: number }) => (value) =>
      (Number.isFinite(value) && options?.maxDecimalPlaces === undefined) ||
      isNumber(value, options),
  ],
  isArray: ['must be an array', () => Array.isArray],
  isObject: ['must be an object', () => isObject],
  isDate: ['must be a Date instance', () => isDate],
  isPositive: [
    'must be a positive number',
    () => (value) => typeof value === 'number' && value > 0,
  ],
  isNegative: [
    'must be a negative number',
    () => (value) => typeof value === 'number' && value < 0,
  ],
  min: [
    'must not be less than $constraint1',
    (min: unknown) => (value) =>
      typeof value === 'number' && typeof min === 'number' && value >= min,
  ],
  max: [
    'must not be greater than $constraint1',
    (max: unknown) => (value) =>
      typeof value === 'number' && typeof max === 'number' && value <= max,
  ],
  minLength: [
    'longer than or equal to $constraint1',
    (min: number) => (value) =>
      (typeof value === 'string' && isSurelyAsLong(value, min)) || minLength(value, min),
  ],
  maxLength: [
    'shorter than or equal to $constraint1',
    (max: number) => (value) =>
      (typeof value === 'string' && value.length <= max) || maxLength(value, max),
  ],
  isLength: [
    'than or equal to $constraint',
    (min: number, max?: number) => (value) =>
      (typeof value === 'string' &&
        isSurelyAsLong(value, min) &&
        (max === undefined || value.length <= max)) ||
      length(value, min, max),
  ],
  arrayNotEmpty: ['not be empty', () => (value) => Array.isArray(value) && value.length > 0],
  arrayMinSize: [
    'at least $constraint1 elements',
    (min: number) => (value) => Array.isArray(value) && value.length >= min,
  ],
  arrayMaxSize: [
    ['no more than $constraint1 elements', 'not more than $constraint1 elements'],
    (max: number) => (value) => Array.isArray(value) && value.length <= max,
  ],
  isIn: ['following values: $constraint1', (choices) => (value) => isIn(value, choices)],
  isEnum: [
    ['following values: $constraint2', 'a valid enum value'],
    (entity) => either(sureMember(entity), (value) => isEnum(value, entity)),
  ],
  isEmail: [
    'must be an email',
    (options) => either(sureEmail(options), (value) => isEmail(value, options)),
  ],
  isUuid: [
    ['must be a UUID', 'must be an UUID'],
    (version) => either(sureUuid(version), (value) => isUUID(value, version)),
  ],
  isUrl: [
    'URL address',
    (options) => either(sureUrl(options), (value) => isURL(value as string, options)),
  ],
  isIso8601: [
    'ISO 8601 date string',
    (options) => either(sureIsoDate(options), (value) => isISO8601(value, options)),
  ],
  isDateString: [
    'ISO 8601 date string',
    (options) => either(sureIsoDate(options), (value) => isDateString(value, options)),
  ],
  isStrongPassword: [
    'not strong enough',
    (options) =>
      either(sureStrongPassword(options, isStrongPassword), (value) =>
        isStrongPassword(value, options),
      ),
  ],
  matches: [
    'must match $constraint1 regular expression',
    (pattern, flags) => (value) => matches(value as string, pattern, flags),
  ],
});

function builtInRule(name: string): [MessageWords, Maker] | undefined {
  const rules = builtInRules();
  return Object.hasOwn(rules, name) ? rules[name] : undefined;
}

function hasWords(metadata: Metadata, words: MessageWords): boolean {
  const message = defaultMessageOf(metadata) ?? '';
  return [words].flat().some((each) => message.includes(each));
}

export function fastPathOf(metadata: Metadata): FastPath | undefined {
  const [words, make] = builtInRule(metadata.name ?? '') ?? [];
  if (!words || !make || !hasWords(metadata, words)) return undefined;
  return make(...((metadata.constraints as never[] | undefined) ?? []));
}

const libraryNames = once(
  () => new Set(Object.keys(classValidator()).map((name) => name.toLowerCase())),
);

/** Whether the rule is class-validator's own of that name. */
export function isBuiltIn(metadata: Metadata, name: string): boolean {
  const [words = '$property'] = builtInRule(name) ?? [];
  const isKnown = name === 'isLength' || libraryNames().has(name.toLowerCase());
  return isKnown && hasWords(metadata, words);
}

/** An app's own rule may borrow a built-in's name; its message gives it away. */
function defaultMessageOf(metadata: Metadata): string | undefined {
  const { constraintCls, propertyName: property } = metadata;
  if (constraintCls.name !== 'CustomConstraint') return undefined;
  const validator = new (constraintCls as new () => ValidatorConstraintInterface)();
  const constraints = (metadata.constraints as unknown[] | undefined) ?? [];
  try {
    return validator.defaultMessage?.({
      value: '',
      constraints,
      targetName: '',
      object: {},
      property,
    });
  } catch {
    return undefined;
  }
}
