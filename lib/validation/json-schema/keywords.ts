// What JSON Schema can say of each class-validator rule. Where it cannot say all, it says less.
// The server takes a little more: keys in another case, text for `@Type(() => Number)`, and a numeric enum's names.
import { isList, isRecord } from '../../values';
import type { Rule } from '../rules';
import type { JsonSchema } from './combine';

export interface Setting {
  readonly isOutput: boolean;
  /** The value, or each of its items, is an instance whose keys are not those that were sent. */
  readonly isInstance: boolean;
  /** JSON Schema finds two objects equal where the rule does not. */
  readonly hasScalarItems: boolean;
}

type Keywords = (constraints: readonly unknown[], setting: Setting) => JsonSchema;

const isScalar = (value: unknown): boolean =>
  value === null ||
  typeof value === 'string' ||
  typeof value === 'boolean' ||
  Number.isFinite(value);
const scalarsIn = (list: unknown): unknown[] => [
  ...new Set(isList(list) ? list.filter(isScalar) : []),
];
const optionsIn = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});
const escaped = (text: unknown): string => String(text).replace(/[\\^$.*+?()[\]{}|/]/g, '\\$&');

const text = (more?: JsonSchema | false): JsonSchema => ({ type: 'string', ...more });
const number = (more?: JsonSchema | false): JsonSchema => ({ type: 'number', ...more });
const list = (more?: JsonSchema | false): JsonSchema => ({ type: 'array', ...more });
const limit = (keyword: string, value: unknown): JsonSchema =>
  Number.isFinite(value) ? { [keyword]: value } : {};
const count = (keyword: string, value: unknown): JsonSchema =>
  Number.isInteger(value) && Number(value) >= 0 ? { [keyword]: value } : {};
const like =
  (pattern: string): Keywords =>
  () =>
    text({ pattern });
const inEnglish =
  (pattern: string): Keywords =>
  ([locale = 'en-US']) =>
    text(locale === 'en-US' && { pattern });
const noneOf = (values: unknown[]): JsonSchema =>
  values.length > 0 ? { not: { enum: values } } : {};

function oneOf(given: unknown): JsonSchema {
  const values = scalarsIn(given);
  // A choice that JSON cannot hold, such as a date, may still be reached by conversion.
  if (!isList(given) || given.some((each) => typeof each === 'object' && each !== null)) return {};
  if (values.length === 0) return { not: {} };
  const [type, another] = new Set(values.map((each) => (each === null ? 'null' : typeof each)));
  return { ...(!another && { type }), enum: values };
}

/** A pattern has no flags, and is read as Unicode. */
function patternOf(given: unknown, modifiers: unknown): JsonSchema | false {
  try {
    const { source, flags } =
      given instanceof RegExp ? given : new RegExp(String(given), modifiers as string);
    const meansOtherwise =
      /[imsvy]/.test(flags) || (!flags.includes('u') && /\\[pPu]\{/.test(source));
    return !meansOtherwise && { pattern: new RegExp(source, 'u').source };
  } catch {
    return false;
  }
}

const date: Keywords = (_, { isOutput }) =>
  isOutput
    ? text({ format: 'date-time' })
    : // Generators take a branch without a type for anything.
      text({ anyOf: [text({ format: 'date-time' }), text({ format: 'date' })] });
/** ISO 8601 has many forms that no `format` allows. */
const isoDate: Keywords = () => text({ examples: ['2030-01-31T09:00:00Z'] });
const degrees =
  (most: number): Keywords =>
  () => ({ type: ['number', 'string'], minimum: -most, maximum: most });
const HEX = '[0-9A-Fa-f]';

const KEYWORDS: Partial<Record<string, Keywords>> = {
  isDefined: () => ({ not: { type: 'null' } }),
  isEmpty: () => ({ enum: ['', null] }),
  isNotEmpty: () => noneOf(['', null]),
  equals: ([value]) => (isScalar(value) ? { const: value } : {}),
  notEquals: ([value]) => noneOf(scalarsIn([value])),
  isIn: ([values]) => oneOf(values),
  isNotIn: ([values]) => noneOf(scalarsIn(values)),
  // A numeric enum also holds its members' names, under their numbers.
  isEnum: ([members]) =>
    oneOf(
      isList(members)
        ? members
        : Object.values(optionsIn(members)).filter(
            (each) => typeof optionsIn(members)[String(each)] !== 'number',
          ),
    ),
  isInstance: () => ({}),
  isTimeZone: () => ({ examples: ['Europe/Paris'] }),

  isBoolean: () => ({ type: 'boolean' }),
  isInt: () => ({ type: 'integer' }),
  isNumber: () => number(),
  isPositive: () => number({ exclusiveMinimum: 0 }),
  isNegative: () => number({ exclusiveMaximum: 0 }),
  min: ([least]) => number(limit('minimum', least)),
  max: ([most]) => number(limit('maximum', most)),
  isDivisibleBy: ([divisor]) => number(Number(divisor) > 0 && count('multipleOf', divisor)),
  isLatitude: degrees(90),
  isLongitude: degrees(180),
  isDate: date,
  minDate: date,
  maxDate: date,

  minLength: ([least]) => text(count('minLength', least)),
  maxLength: ([most]) => text(count('maxLength', most)),
  isLength: ([least, most]) => text({ ...count('minLength', least), ...count('maxLength', most) }),
  isByteLength: ([, most]) => text(count('maxLength', most)),
  matches: ([pattern, modifiers]) => text(patternOf(pattern, modifiers)),
  contains: ([part]) => text({ pattern: escaped(part) }),
  notContains: ([part]) => text({ not: { pattern: escaped(part) } }),
  isEmail: ([options]) => text(Object.keys(optionsIn(options)).length === 0 && { format: 'email' }),
  isUrl: ([options]) =>
    text(
      optionsIn(options).require_protocol === true
        ? { format: 'uri' }
        : { examples: ['https://example.com/'] },
    ),
  isUuid: () => text({ format: 'uuid' }),
  isFqdn: ([options]) => text(options === undefined && { format: 'idn-hostname' }),
  isIp: ([version]) => text(String(version) === '4' && { format: 'ipv4' }),
  isRFC3339: () => text({ format: 'date-time' }),
  isIso8601: isoDate,
  isDateString: isoDate,
  isJson: () => text({ contentMediaType: 'application/json' }),
  isBase64: () => text({ contentEncoding: 'base64' }),
  isBooleanString: () => text({ enum: ['true', 'false', '1', '0'] }),
  isNumberString: ([options]) =>
    text(options === undefined && { pattern: '^[+-]?([0-9]*\\.)?[0-9]+$' }),
  isAlpha: inEnglish('^[A-Za-z]+$'),
  isAlphanumeric: inEnglish('^[0-9A-Za-z]+$'),
  isAscii: like('^[\\x00-\\x7F]+$'),
  isLowercase: like('^[^A-Z]*$'),
  isUppercase: like('^[^a-z]*$'),
  isHexColor: like(`^#?(${HEX}{3,4}|${HEX}{6}|${HEX}{8})$`),
  isHexadecimal: like(`^(0[xXhH])?${HEX}+$`),
  isOctal: like('^(0[oO])?[0-7]+$'),
  isMongoId: () => text({ minLength: 24, maxLength: 24, pattern: `^(0[xXhH])?${HEX}+$` }),
  isEthereumAddress: like(`^0[xX]${HEX}{40}$`),
  isMilitaryTime: like('^([01][0-9]|2[0-3]):?[0-5][0-9]$'),

  isArray: () => list(),
  arrayNotEmpty: () => list({ minItems: 1 }),
  arrayMinSize: ([least]) => list(count('minItems', least)),
  arrayMaxSize: ([most]) => list(count('maxItems', most)),
  arrayUnique: (_, { hasScalarItems }) => list(hasScalarItems && { uniqueItems: true }),
  arrayContains: ([values]) => {
    const each = scalarsIn(values).map((value) => ({ contains: { const: value } }));
    return list(each.length > 0 && { allOf: each });
  },
  arrayNotContains: ([values]) => list({ items: noneOf(scalarsIn(values)) }),
  isObject: () => ({ type: 'object' }),
  isNotEmptyObject: (_, { isInstance }) => ({
    type: 'object',
    ...(!isInstance && { minProperties: 1 }),
  }),
};

/** These pass, or may pass, a value that is absent. */
const LENIENT = ['isEmpty', 'notEquals', 'isNotIn', 'isTimeZone'];

/** Nothing is known of an app's own rule, nor of when a rule with a condition runs. */
export const isKnown = (rule: Rule): boolean => !rule.condition && rule.isBuiltIn();

/** Every rule that is not listed is about text. */
export function keywordsOf({ name, constraints }: Rule, setting: Setting): JsonSchema {
  return KEYWORDS[name]?.(isList(constraints) ? constraints : [], setting) ?? text();
}

export function needsValue({ name, constraints }: Rule): boolean {
  const allowed = name === 'equals' ? constraints : name === 'isIn' ? constraints[0] : [];
  return !LENIENT.includes(name) && !(isList(allowed) && allowed.includes(undefined));
}
