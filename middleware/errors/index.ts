// `express-gatehouse/errors`. It declares no global types, so an app keeps its own `req.user`.
export {
  ArgumentException,
  AuthenticationException,
  NotImplementedException,
  TokenException,
  ValidationException,
} from '../../lib/errors/exceptions';
export type { PublicError } from '../../lib/errors/formats';
export {
  HttpError,
  type FieldError,
  type HttpErrorOptions,
  type RuleParams,
} from '../../lib/errors/http-error';
export type { Logger } from '../../lib/logging';
export { asValidationException } from '../../lib/validation/thrown-failures';
export { loginForm, type LoginForm } from '../signal/login-form';
export { loginRedirect, type LoginRedirectOptions } from '../signal/login-redirect';
export { asyncHandler } from './async-handler';
export { errorHandler, type ErrorHandlerOptions } from './error-handler';
export { handleUncaught, type HandleUncaughtOptions } from './handle-uncaught';
export { notFound } from './not-found';
