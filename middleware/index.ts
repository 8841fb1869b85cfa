// Brings the types of `req.session`, `req.user` and `req.login` to programs that use the package.
/// <reference types="express-session" preserve="true" />
/// <reference types="passport" preserve="true" />

export { gatehouse, type GatehouseOptions } from './gatehouse';
export type { Middleware } from './request/middleware';
export { onAudit, type AuditEvent } from '../lib/audit';
export { withActor } from '../lib/actor';
export type { Auth } from '../lib/services';
export type { Clock } from '../lib/clock';
export type { Duration } from '../lib/options/duration';

// Identify
export { apiKey, type ApiKeyAuth, type ApiKeyOptions } from './schemes/api-key';
export { authRoutes, type AuthRoutes } from './auth/auth-routes';
export { basicAuth, type BasicAuthOptions } from './schemes/basic-auth';
export { opaqueBearer, type OpaqueBearerOptions } from './schemes/opaque-bearer';
export type { LoginProof } from './auth/proof';
export type { AuthRoutesOptions, LoginProvider } from './auth/options';
export { signedIdentity, type SignedIdentityOptions } from './schemes/signed-identity';
export { userFetch, type UserFetch, type UserFetchOptions } from './schemes/user-fetch';
export type { OutsideIdentity, ProviderTokens } from '../lib/providers/provider';
export type { ApiKeySummary } from '../lib/schemes/api-key';
export { tokenIssuer } from './schemes/token-issuer';
export type { TokenIssuer, TokenIssuerOptions, TokenPair } from '../lib/tokens/issuer-options';
export { ignoreActivity } from './session/ignore-activity';
export { jwtBearer, type JwtBearerOptions } from './schemes/jwt-bearer';
export { sessionAuth, type SessionAuth } from './session/session-auth';
export type { SessionAuthOptions } from './session/options';
export type { Claims, Identity, User } from '../lib/identity';
export type { SessionSummary } from '../lib/session/repository';
export { memoryStore, type MemoryStoreOptions } from '../lib/stores/memory';
export type { Entry as StoreEntry, Store } from '../lib/stores/store';

// Guard
export { authorize, type AuthorizeOptions } from './guards/authorize';
export {
  requireAuth,
  requirePermission,
  requireRole,
  requireScope,
  type RequireAuthOptions,
} from './guards/require';
export type { Guard } from './request/route-types';
export {
  membership,
  type MemberRights,
  type Membership,
  type MembershipOptions,
} from './guards/membership';
export { requireRecentLogin } from './guards/require-recent-login';

// Validate
export {
  NestedType,
  schemaOf,
  type DtoSchema,
  type SchemaOptions,
  type InvalidForm,
  parseBody,
  type ParseBodyOptions,
  requestOf,
  validate,
  type ValidateOptions,
} from './validation';

// Answer a failure
export {
  ArgumentException,
  AuthenticationException,
  NotImplementedException,
  TokenException,
  ValidationException,
  type PublicError,
  HttpError,
  type FieldError,
  type HttpErrorOptions,
  type RuleParams,
  type Logger,
  asValidationException,
  loginForm,
  type LoginForm,
  loginRedirect,
  type LoginRedirectOptions,
  asyncHandler,
  errorHandler,
  type ErrorHandlerOptions,
  handleUncaught,
  type HandleUncaughtOptions,
  notFound,
} from './errors';

// Pages
export { authPages, type AuthPagesOptions } from './auth/auth-pages';
export { accountForm, type AccountForm } from './request/flash';
export type { PageContent, PagesOptions } from './pages/options';
export { DEFAULT_TEXTS, type PageTexts } from './auth/default-texts';
