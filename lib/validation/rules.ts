import type { ValidationArguments, ValidatorConstraintInterface } from 'class-validator';
import { classValidator } from '../packages';
import { once } from '../values';
import type { Metadata } from './decorators';
import { fastPathOf, isBuiltIn, type FastPath } from './fast-paths';
import { reportingOf, type Reporting } from './reporting';

export interface Rule extends Reporting {
  readonly name: string;
  readonly each: boolean;
  /** The decorator's own `validateIf` option. */
  readonly condition: ((object: object, value: unknown) => boolean) | undefined;
  readonly fastPath: FastPath | undefined;
  readonly isBuiltIn: () => boolean;
  /** Also set once a rule that did not declare it has returned a promise. */
  isAsync: boolean;
  readonly validate: (value: unknown, args: ValidationArguments) => unknown;
}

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
    const name = constraint.name || metadata.type;
    return {
      ...reportingOf(metadata, name, (args) => validator().defaultMessage?.(args)),
      name,
      each: metadata.each,
      condition: metadata.validateIf,
      fastPath: fastPathOf(metadata),
      isBuiltIn: once(() => isBuiltIn(metadata, name)),
      isAsync: constraint.async || method?.constructor.name === 'AsyncFunction',
      validate: (value, args) => validator().validate(value, args),
    };
  });
}
