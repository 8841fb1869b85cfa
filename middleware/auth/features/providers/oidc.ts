import type { Request } from 'express';
import type { OidcOptions as OptionsFor } from '../../../../lib/providers/oidc/options';
import { OidcProvider } from '../../../../lib/providers/oidc/provider';
import type { LoginProvider } from '../../options';

export type OidcOptions = OptionsFor<Request>;

/**
 * An OpenID Connect provider, for the `providers` of `authRoutes`.
 *
 * @example
 * const google = oidc({ preset: 'google', clientId, clientSecret, callbackUrl });
 * const company = oidc({ name: 'company', issuer, clientId, clientSecret, callbackUrl });
 */
export function oidc(options: OidcOptions): LoginProvider {
  return new OidcProvider({ ...options });
}
