import type { SamlOptions } from '../../../../lib/providers/saml/options';
import { SamlProvider } from '../../../../lib/providers/saml/provider';
import type { LoginProvider } from '../../options';

export type { SamlOptions };

/**
 * A SAML 2.0 identity provider, for the `providers` of `authRoutes`.
 *
 * @example
 * const campus = saml({ name: 'campus', providerMetadata: xml, callbackUrl });
 */
export function saml(options: SamlOptions): LoginProvider {
  return new SamlProvider({ ...options });
}
