import type { ValidationArguments } from 'class-validator';
import { isErrorStatus, type RuleParams } from '../errors/http-error';
import { isRecord, pascalCase } from '../values';
import type { Metadata } from './decorators';

/** How a rule describes its failure. */
export interface Reporting {
  readonly constraints: unknown[];
  readonly message: (args: ValidationArguments) => string;
  readonly errorCode: string;
  readonly status: number | undefined;
  readonly params: RuleParams;
  /** Which of these the app chose itself. */
  readonly isOwn: { readonly message: boolean; readonly errorCode: boolean };
}

/** FluentValidation's names for the rules that it has too. */
const FIELD_CODES = new Map([
  ['isNotEmpty', 'NotEmpty'],
  ['isDefined', 'NotNull'],
  ['isPositive', 'GreaterThan'],
  ['isNegative', 'LessThan'],
  ['min', 'GreaterThanOrEqual'],
  ['max', 'LessThanOrEqual'],
  ['minLength', 'MinimumLength'],
  ['maxLength', 'MaximumLength'],
  ['matches', 'RegularExpression'],
  ['equals', 'Equal'],
  ['notEquals', 'NotEqual'],
]);

const PARAM_NAMES: [rule: RegExp, names: string[]][] = [
  [/^(min|minLength|minDate|arrayMinSize)$/, ['min']],
  [/^(max|maxLength|maxDate|arrayMaxSize)$/, ['max']],
  [/^(isLength|isByteLength)$/, ['min', 'max']],
  [/^(isIn|isNotIn|arrayContains|arrayNotContains)$/, ['values']],
  [/^isEnum$/, ['enum', 'values']],
];

/** `@ValidateNested` writes its default where the app's own message would be. */
const NESTED_DEFAULT =
  /^(each value in )?nested property \$property must be either object or array$/;

export function reportingOf(
  metadata: Metadata,
  name: string,
  defaultMessage?: (args: ValidationArguments) => string | undefined,
): Reporting {
  const context: unknown = metadata.context;
  const { errorCode, status, ...otherContext } = isRecord(context) ? context : {};
  if (status !== undefined && !isErrorStatus(status)) {
    throw new TypeError(
      `schemaOf: the context.status of "${metadata.propertyName}" must be from 400 to 599.`,
    );
  }
  const { constraints, message: own, propertyName } = metadata;
  const fill = templateFiller();
  return {
    constraints,
    errorCode: typeof errorCode === 'string' ? errorCode : errorCodeOf(name),
    status,
    params: Object.freeze({
      property: propertyName,
      ...paramsOf(name, constraints),
      ...otherContext,
    }),
    isOwn: {
      message: Boolean(own) && !NESTED_DEFAULT.test(String(own)),
      errorCode: typeof errorCode === 'string',
    },
    message(args) {
      const template = typeof own === 'function' ? own(args) : own || defaultMessage?.(args);
      return fill(template || '$property is not valid', args);
    },
  };
}

export function errorCodeOf(ruleName: string): string {
  return FIELD_CODES.get(ruleName) ?? pascalCase(ruleName).replace(/^Is(?=[A-Z0-9])/, '');
}

function paramsOf(name: string, constraints: readonly unknown[] = []): RuleParams {
  const [, names = []] = PARAM_NAMES.find(([rule]) => rule.test(name)) ?? [];
  return Object.fromEntries([
    ...constraints.map((value, index): [string, unknown] => [`constraint${index + 1}`, value]),
    ...names.map((each, index): [string, unknown] => [each, constraints[index]]),
  ]);
}

const TOKEN = /(\$(?:constraint[1-9]|value|property|target))/;

/** Fills in one pass, so that a `$property` inside the user's text stays text. */
function templateFiller(): (template: string, args: ValidationArguments) => string {
  let last = { template: '', pieces: [''] };
  return (template, args) => {
    if (template !== last.template) last = { template, pieces: template.split(TOKEN) };
    let message = '';
    // Every second piece is a token.
    last.pieces.forEach(
      (piece, index) => (message += index % 2 === 0 ? piece : textOf(piece, args)),
    );
    return message;
  };
}

function textOf(token: string, args: ValidationArguments): string {
  if (token === '$property') return args.property;
  if (token === '$target') return args.targetName;
  const value: unknown = args.value;
  if (token === '$value')
    return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : token;
  const constraints = (args.constraints as unknown[] | undefined) ?? [];
  const position = Number(token.at(-1));
  if (position > constraints.length) return token;
  const constraint = constraints[position - 1];
  if (Array.isArray(constraint)) return constraint.join(', ');
  return String(typeof constraint === 'symbol' ? constraint.description : constraint);
}
