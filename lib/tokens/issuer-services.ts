import type { Clock } from '../clock';
import { setupError } from '../options/check';
import type { Realm } from '../realm';
import type { Services } from '../services';
import { isMemoryStore, memoryStore } from '../stores/memory';
import type { Store } from '../stores/store';
import { TokenFamilies } from './families';

const OWNER = 'tokenIssuer';

/** An issuer's store and `loadUser`: its own options first, and then those of the parts around it. */
export class IssuerServices {
  /** Absent until there is a store. */
  families: TokenFamilies | undefined;
  private ofRealm: Services | undefined;
  private ofRoutes: Services | undefined;
  private fellBackToMemory = false;

  constructor(
    private readonly own: Services,
    private readonly clock: Clock,
  ) {
    this.useStore(own.store);
  }

  get realm(): Realm | undefined {
    return this.ofRealm?.realm;
  }

  /** The realm's comes before that of the accounts, because it may refuse users that they know. */
  get loadUser(): Services['loadUser'] {
    return this.own.loadUser ?? this.ofRealm?.loadUser ?? this.ofRoutes?.loadUser;
  }

  get identify(): Services['identify'] {
    return this.ofRealm?.identify;
  }

  /** @param services Those that `authRoutes` was given, itself or through its `accounts`. */
  joinRoutes(services: Services): void {
    this.useStore(services.store);
    if (services.loadUser) this.ofRoutes ??= services;
  }

  joinRealm(services: Services): void {
    const [own, other] = [this.realm, services.realm];
    if (own && other && own.name !== other.name && own.compareUsers(other) === 'other') {
      throw setupError(
        OWNER,
        `it serves two realms with different users, "${own.name}" and "${other.name}". Give each its own tokenIssuer. If their users are the same, give both the same loadUser function.`,
      );
    }
    this.ofRealm ??= services;
    this.useStore(services.store);
  }

  /** For issuing, which falls back to this process's memory. */
  familiesOrMemory(): TokenFamilies {
    this.fellBackToMemory ||= !this.families;
    const { clock, realm } = this;
    return (this.families ??= new TokenFamilies(memoryStore({ clock }), clock, realm));
  }

  /** For revoking, which must not pretend. */
  needFamilies(): TokenFamilies {
    if (this.families) return this.families;
    throw setupError(
      OWNER,
      'it has no store yet, so there is nothing it could revoke. Give it the "store" option.',
    );
  }

  private useStore(offered: Store | undefined): void {
    if (offered && this.fellBackToMemory && !isMemoryStore(offered)) {
      throw setupError(
        OWNER,
        'it was used before it met the sessions\' store, so its tokens are in this process alone. Give it the "store" option.',
      );
    }
    const store = this.families?.store ?? offered;
    if (store) this.families = new TokenFamilies(store, this.clock, this.realm);
  }
}
