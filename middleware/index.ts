// Brings the types of `req.session`, `req.user` and `req.login` to programs that use the package.
/// <reference types="express-session" preserve="true" />
/// <reference types="passport" preserve="true" />

export { gatehouse, type GatehouseOptions } from './gatehouse';
export type { Middleware } from './support/types';
export { onAudit, type AuditEvent } from '../lib/audit';
export type { Clock } from '../lib/clock';
export type { Logger } from '../lib/logging';
export type { Duration } from '../lib/options/duration';

// Identify
export { apiKey, type ApiKeyAuth, type ApiKeyOptions } from './api-key';
export { authRoutes } from './auth-routes';
export { basicAuth, type BasicAuthOptions } from './basic-auth';
export { opaqueBearer, type OpaqueBearerOptions } from './opaque-bearer';
export type { LoginProvider } from './providers/options';
export type { AuthRoutesOptions } from './routes/options';
export { signedIdentity, type SignedIdentityOptions } from './signed-identity';
export { userFetch, type UserFetch, type UserFetchOptions } from './user-fetch';
export type { OutsideIdentity } from '../lib/federation/provider';
export type { ApiKeySummary } from '../lib/schemes/api-key';
export { tokenIssuer } from '../lib/tokens/issuer';
export type { TokenIssuer, TokenIssuerOptions, TokenPair } from '../lib/tokens/issuer-options';
export { ignoreActivity } from './ignore-activity';
export { jwtBearer, type JwtBearerOptions } from './jwt-bearer';
export { sessionAuth, type SessionAuth } from './session-auth';
export type { SessionAuthOptions } from './session/options';
export type { Identity, User } from '../lib/identity';
export type { SessionSummary } from '../lib/sessions/repository';
export { memoryStore, type MemoryStoreOptions } from '../lib/stores/memory';
export type { Entry as StoreEntry, Store } from '../lib/stores/store';

// Guard
export { authorize, type AuthorizeOptions } from './authorize';
export {
  requireAuth,
  requirePermission,
  requireRole,
  requireScope,
  type RequireAuthOptions,
} from './guards';
export type { Guard } from './support/guarded-types';
export { requireRecentLogin } from './require-recent-login';

// Validate
export { parseBody, type ParseBodyOptions } from './parse-body';
export type { InvalidForm } from './support/invalid-form';
export { requestOf, validate, type ValidateOptions } from './validate';
export { NestedType } from '../lib/validation/nested-type';
export { schemaOf, type DtoSchema, type SchemaOptions } from '../lib/validation/schema-of';

// Answer a failure
export { asyncHandler } from './async-handler';
export { errorHandler, type ErrorHandlerOptions } from './error-handler';
export { handleUncaught, type HandleUncaughtOptions } from './handle-uncaught';
export { loginForm, type LoginForm } from './login-form';
export { loginRedirect, type LoginRedirectOptions } from './login-redirect';
export { notFound } from './not-found';
export {
  ArgumentException,
  AuthenticationException,
  NotImplementedException,
  TokenException,
  ValidationException,
} from '../lib/errors/exceptions';
export type { PublicError } from '../lib/errors/formats';
export { HttpError, type FieldError, type HttpErrorOptions } from '../lib/errors/http-error';
