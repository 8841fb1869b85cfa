import { OidcProvider, type OidcOptions } from '../../../../lib/providers/oidc';
import type { LoginProvider } from '../../options';

export type { OidcOptions };

/**
 * An OpenID Connect provider, for the `providers` of `authRoutes`.
 *
 * @example
 * const company = oidc({ name: 'company', issuer, clientId, clientSecret, callbackUrl });
 */
export function oidc(options: OidcOptions): LoginProvider {
  return new OidcProvider({ ...options });
}
