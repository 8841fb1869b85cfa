// `express-gatehouse/validation`. It declares no global types, so an app keeps its own `req.user`.
export { ValidationException } from '../../lib/errors/exceptions';
export { HttpError, type FieldError, type RuleParams } from '../../lib/errors/http-error';
export { NestedType } from '../../lib/validation/nested-type';
export { schemaOf, type DtoSchema, type SchemaOptions } from '../../lib/validation/schema-of';
export type { InvalidForm } from './invalid-form';
export { parseBody, type ParseBodyOptions } from './parse-body';
export { requestOf, validate, type ValidateOptions } from './validate';
