import { checkOptions } from '../../lib/options/check';
import { Issuer } from '../../lib/tokens/issuer';
import {
  ISSUER_OPTIONS,
  type TokenIssuer,
  type TokenIssuerOptions,
} from '../../lib/tokens/issuer-options';
import { givenRealm } from '../request/descriptions';

/**
 * Issues short-lived access tokens and rotating refresh tokens.
 *
 * @example
 * const tokens = tokenIssuer({ secret, issuer: 'https://example.com', audience: 'api' });
 * app.use(gatehouse({ secret, verify, loadUser, tokens }));
 */
export function tokenIssuer<Id = string>(
  options: TokenIssuerOptions<Id, object>,
): TokenIssuer<object> {
  checkOptions('tokenIssuer', options, ISSUER_OPTIONS, ['issuer', 'audience']);
  const realm = givenRealm('tokenIssuer', options.auth);
  const issuer = new Issuer({ ...options, clock: options.clock ?? realm?.services.clock });
  realm?.connect(issuer);
  return issuer;
}
