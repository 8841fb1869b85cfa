import type { Clock } from '../clock';
import { setupError } from '../options/check';
import type { Services } from '../services';
import { isMemoryStore, memoryStore } from '../stores/memory';
import { loaderOver } from '../stores/row-loader';
import type { Store } from '../stores/store';
import { TokenFamilies, type RevokedAt } from './families';

const OWNER = 'tokenIssuer';

/** An issuer's store and `loadUser`: its own options first, and then those of the parts around it. */
export class IssuerServices {
  /** Absent until there is a store. */
  families: TokenFamilies | undefined;
  ofRealm: Services | undefined;
  private revokedAt: RevokedAt | undefined;
  private ofRoutes: Services | undefined;
  private fellBackToMemory = false;

  constructor(
    private readonly own: Services,
    private readonly clock: Clock,
  ) {
    this.useStore(own.store);
  }

  /** The realm's comes before that of the accounts, because it may refuse users that they know. */
  get loadUser(): Services['loadUser'] {
    return loaderOver(this.ofRealm?.loadUser ?? this.ofRoutes?.loadUser, this.own.loadUser);
  }

  get identify(): Services['identify'] {
    return this.ofRealm?.identify;
  }

  /** @param services Those that `authRoutes` was given, itself or through its `accounts`. */
  joinRoutes(services: Services): void {
    this.useStore(services.store);
    if (services.loadUser) this.ofRoutes ??= services;
  }

  joinRealm(services: Services, revokedAt?: RevokedAt): void {
    this.ofRealm ??= services;
    this.revokedAt ??= revokedAt;
    this.useStore(services.store);
  }

  /** For issuing, which falls back to this process's memory. */
  familiesOrMemory(): TokenFamilies {
    this.fellBackToMemory ||= !this.families;
    const { clock } = this;
    return (this.families ??= new TokenFamilies(
      memoryStore({ clock }),
      clock,
      this.ofRealm?.realm,
    ));
  }

  /** For revoking, which must not pretend. */
  needFamilies(): TokenFamilies {
    if (this.families) return this.families;
    throw setupError(
      OWNER,
      'it has no store yet, so there is nothing it could revoke. Give it the "store" option, or pass "auth".',
    );
  }

  private useStore(offered: Store | undefined): void {
    if (offered && this.fellBackToMemory && !isMemoryStore(offered)) {
      throw setupError(
        OWNER,
        'it was used before it met the sessions\' store, so its tokens are in this process alone. Give it the "store" option, or pass "auth".',
      );
    }
    const store = this.families?.store ?? offered;
    const revokedAt = store === this.ofRealm?.store ? undefined : this.revokedAt;
    if (store) this.families = new TokenFamilies(store, this.clock, this.ofRealm?.realm, revokedAt);
  }
}
