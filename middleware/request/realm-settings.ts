import type { Clock } from '../../lib/clock';
import type { Realm } from '../../lib/realm';
import type { Services } from '../../lib/services';
import type { Issuer } from '../../lib/tokens/issuer';
import type { CsrfCheck } from './csrf';

/** What one `sessionAuth` offers to the other parts. */
export interface RealmSettings {
  readonly services: Services & { readonly realm: Realm; readonly clock: Clock };
  readonly csrf: CsrfCheck;
  readonly requireHttps: boolean | undefined;
  readonly maxSessionsPerUser: number | undefined;
  readonly cookiePath: string;
  /** The cookie's name, if the app chose one. */
  readonly cookieName: string | undefined;
  /** A digest of the secret. With the store, it tells whether two realms can read each other's sessions. */
  readonly signer: string;
  readonly givenStore: object | undefined;
  /** Gives the issuer this realm's services, and lets a revocation here reach its tokens. */
  connect(issuer: Issuer): void;
}
