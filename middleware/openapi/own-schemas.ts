// The bodies of our own errors and of the auth routes.
import type { JsonSchema } from '../../lib/validation/json-schema/combine';
import type { RouteDescription } from '../request/descriptions';
import type { Components } from './components';

const TEXT = { type: 'string' };
const TEXTS = { type: 'array', items: TEXT };
const object = (
  needed: Record<string, JsonSchema>,
  others?: Record<string, JsonSchema>,
): JsonSchema => ({
  type: 'object',
  properties: { ...needed, ...others },
  required: Object.keys(needed),
});

const ERRORS = {
  type: 'array',
  items: object({ errorCode: TEXT, fieldName: TEXT, message: TEXT }),
};
const ENVELOPE = object({
  responseStatus: object({ errorCode: TEXT, message: TEXT, errors: ERRORS }),
});
const NAME = { type: ['string', 'null'] };
const USER = { userId: TEXT, userName: NAME, displayName: NAME, roles: TEXTS, permissions: TEXTS };

/** With `application/problem+json` beside it, every error of a generated client would be a union. */
export const errorContent = (components: Components): object => ({
  'application/json': { schema: components.named('ErrorResponse', ENVELOPE) },
});

const FIELDS: Partial<Record<string, JsonSchema>> = {
  rememberMe: { type: 'boolean' },
  mode: { type: 'string', enum: ['session', 'tokens'] },
  credential: { type: 'object' },
};

export function authBodyOf(
  { fields = [], gives }: RouteDescription,
  hasIssuer: boolean,
): JsonSchema | undefined {
  // Only a form has a use for `returnUrl`.
  const names = fields.filter((name) => name !== 'returnUrl');
  if (gives === 'login' && hasIssuer) names.push('mode');
  const schemaOf = (name: string): JsonSchema => ({
    ...(FIELDS[name] ?? TEXT),
    ...(/password/i.test(name) && { format: 'password' }),
  });
  return names.length > 0
    ? {
        type: 'object',
        properties: Object.fromEntries(names.map((name) => [name, schemaOf(name)])),
      }
    : undefined;
}

export function authAnswerOf(
  { gives }: RouteDescription,
  components: Components,
): JsonSchema | undefined {
  if (gives === 'user') return components.named('SignedInUser', object(USER));
  if (gives === 'login')
    return components.named('LoginAnswer', object(USER, { bearerToken: TEXT, refreshToken: TEXT }));
  if (gives === 'tokens')
    return components.named('Tokens', object({ accessToken: TEXT, refreshToken: TEXT }));
  const any = { type: 'object', additionalProperties: true };
  return gives && (gives === 'list' ? { type: 'array', items: any } : any);
}
