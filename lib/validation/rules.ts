import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import { isErrorStatus } from '../errors/http-error';
import { classValidator } from '../packages';
import { isRecord, pascalCase } from '../values';
import type { Metadata } from './decorators';
import { fastPathOf, type FastPath } from './fast-paths';

export interface Rule {
  readonly each: boolean;
  readonly constraints: unknown[];
  /** The decorator's own `validateIf` option. */
  readonly condition: ((object: object, value: unknown) => boolean) | undefined;
  readonly fastPath: FastPath | undefined;
  /** Also set once a rule that did not declare it has returned a promise. */
  isAsync: boolean;
  readonly validate: (value: unknown, args: ValidationArguments) => unknown;
  readonly message: (args: ValidationArguments) => string;
  readonly errorCode: string;
  readonly status: number | undefined;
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

export function rulesOf(metadata: Metadata): Rule[] {
  const constraints = classValidator()
    .getMetadataStorage()
    .getTargetValidatorConstraints(metadata.constraintCls);
  if (constraints.length === 0) {
    throw new TypeError(
      `schemaOf: ${metadata.constraintCls.name}, used on "${metadata.propertyName}", needs @ValidatorConstraint().`,
    );
  }
  return constraints.map((constraint) => {
    // Fetched at first use, because an app's container may be set up after its routes.
    let instance: ValidatorConstraintInterface | undefined;
    const validator = (): ValidatorConstraintInterface => (instance ??= constraint.instance);
    const method = (constraint.target.prototype as { validate?: object }).validate;
    return {
      ...reportingOf(metadata, constraint.name || metadata.type, (args) =>
        validator().defaultMessage?.(args),
      ),
      each: metadata.each,
      constraints: metadata.constraints,
      condition: metadata.validateIf,
      fastPath: fastPathOf(metadata),
      isAsync: constraint.async || method?.constructor.name === 'AsyncFunction',
      validate: (value, args) => validator().validate(value, args),
    };
  });
}

export type Reporting = Pick<Rule, 'message' | 'errorCode' | 'status' | 'constraints'>;

export function reportingOf(
  metadata: Metadata,
  name: string,
  defaultMessage?: (args: ValidationArguments) => string | undefined,
): Reporting {
  const context: unknown = metadata.context;
  const { errorCode, status } = isRecord(context)
    ? context
    : { errorCode: undefined, status: undefined };
  if (status !== undefined && !isErrorStatus(status)) {
    throw new TypeError(
      `schemaOf: the context.status of "${metadata.propertyName}" must be from 400 to 599.`,
    );
  }
  return {
    constraints: metadata.constraints,
    errorCode:
      typeof errorCode === 'string'
        ? errorCode
        : (FIELD_CODES.get(name) ?? pascalCase(name).replace(/^Is(?=[A-Z0-9])/, '')),
    status,
    message(args) {
      const own = metadata.message;
      const template = typeof own === 'function' ? own(args) : own || defaultMessage?.(args);
      return fillTemplate(template || '$property is not valid', args);
    },
  };
}

/** In one pass, so that a `$property` inside the user's text stays text. */
function fillTemplate(template: string, args: ValidationArguments): string {
  const value: unknown = args.value;
  const constraints = (args.constraints as unknown[] | undefined) ?? [];
  return template.replace(
    /\$(?:constraint([1-9])|value|property|target)/g,
    (token, position?: string) => {
      if (token === '$property') return args.property;
      if (token === '$target') return args.targetName;
      if (token === '$value')
        return ['string', 'number', 'boolean'].includes(typeof value) ? String(value) : token;
      if (Number(position) > constraints.length) return token;
      const constraint = constraints[Number(position) - 1];
      if (Array.isArray(constraint)) return constraint.join(', ');
      return String(typeof constraint === 'symbol' ? constraint.description : constraint);
    },
  );
}
