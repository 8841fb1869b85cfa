import type { StandardSchemaV1 } from '@standard-schema/spec';
import { isErrorStatus, type FieldError, type RuleParams } from '../errors/http-error';
import { isList, isRecord, pascalCase } from '../values';

/** What we and other libraries add to the standard's fields. */
export interface AnyIssue extends StandardSchemaV1.Issue {
  readonly errorCode?: unknown;
  readonly code?: unknown;
  readonly type?: unknown;
  readonly status?: unknown;
  readonly received?: unknown;
  readonly params?: unknown;
}

/** The members of zod's, valibot's, ArkType's and Joi's issues that describe the rule and not the input. */
const RULE_MEMBERS = [
  'minimum',
  'maximum',
  'inclusive',
  'exact',
  'divisor',
  'format',
  'pattern',
  'values',
  'origin',
  'expected',
  'requirement',
  'rule',
  'limit',
  'valids',
];

/**
 * How Yup, Joi, Effect and ArkType quote the rejected value, which may be a password, and what takes
 * its place. That value can be long, so each pattern runs in linear time.
 */
const ECHOES: [RegExp, string][] = [
  [/(?:, but the final value was:|\. The validated value was:| for value:) `.*/s, ''],
  [/^("[^"]*"|\S*) with value ".*" (?=fails to match|matches the inverted)/s, '$1 '],
  [/^(Expected .*?), (?:actual|got) .*/s, '$1'],
  [/^Unable to decode .* into /s, 'Unable to decode the value into '],
  [/^([^(]*)\(.*\) (?=must be\.\.\.\n)/s, '$1'],
  [/^(?=.*\)$)(.*?) \(was .*/s, '$1'],
];

/** `input` tells an index from a key where a library, such as Yup, gives both as text. */
export function toFieldError(issue: AnyIssue, input?: unknown): FieldError {
  const { errorCode, code = issue.type, path = [] } = issue;
  const isOurs = typeof errorCode === 'string';
  const keys = keysOf(path, input);
  const error = {
    errorCode: isOurs ? errorCode : typeof code === 'string' ? pascalCase(code) : 'Invalid',
    fieldName: keys
      .map((key, position) =>
        typeof key === 'number' ? `[${key}]` : `${position > 0 ? '.' : ''}${String(key)}`,
      )
      .join(''),
    message: isOurs ? issue.message : withoutRejectedValue(issue),
  };
  const property = keys.findLast((key) => typeof key === 'string');
  return Object.defineProperty(error, 'params', { value: { property, ...paramsIn(issue) } });
}

export function statusOf(issue: AnyIssue | undefined): number {
  return isErrorStatus(issue?.status) ? issue.status : 400;
}

function keysOf(path: NonNullable<AnyIssue['path']>, input: unknown): PropertyKey[] {
  let holder = input;
  // Array.from, because ArkType's paths are of a subclass that `map` cannot build.
  return Array.from(path, (segment) => {
    const given = typeof segment === 'object' ? segment.key : segment;
    const key =
      isList(holder) && typeof given === 'string' && /^\d+$/.test(given) ? Number(given) : given;
    holder = (Object(holder) as Record<PropertyKey, unknown>)[key];
    return key;
  });
}

function paramsIn(issue: AnyIssue): RuleParams {
  const members = issue as unknown as Record<string, unknown>;
  const found = [
    ...RULE_MEMBERS.map((name): [string, unknown] => [name, members[name]]),
    ...Object.entries(isRecord(issue.params) ? issue.params : {}),
  ];
  return Object.fromEntries(found.filter(([, value]) => value !== undefined));
}

function withoutRejectedValue({ message, received }: AnyIssue): string {
  // valibot says what it quotes.
  const quotes =
    typeof received === 'string' ? [` but received ${received}`, `: Received ${received}`] : [];
  const quote = quotes.find((end) => message.endsWith(end));
  if (quote) return message.slice(0, -quote.length);
  const [echo, replacement = ''] = ECHOES.find(([pattern]) => pattern.test(message)) ?? [];
  return echo ? message.replace(echo, replacement) : message;
}
