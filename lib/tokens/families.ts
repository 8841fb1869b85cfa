import type { Clock } from '../clock';
import type { User } from '../identity';
import type { Realm, RealmInStore, RealmMark } from '../realm';
import { deleteAll, fewAtATime } from '../stores/batches';
import { EndedLogins } from '../stores/ended-logins';
import { jsonEntry, type Store } from '../stores/store';
import { UNCHANGED, update } from '../stores/update';
import { UserIndex } from '../stores/user-index';
import type { Validity } from '../stores/validity';
import type { Rotation } from './refresh-token';

/** All the tokens that descend from one grant. They are good only while this entry exists. */
export interface Family extends RealmMark {
  readonly v: 1;
  /** A fingerprint of the issuer, so that another on the same store cannot refresh it. */
  readonly issuer: string;
  readonly user: User;
  readonly scopes: readonly string[];
  /** The scopes are the user's own, and are read again at each refresh. */
  readonly followsUser: boolean;
  readonly authTime?: number;
  readonly method?: string;
  /** The stamp of the account that logged in. */
  readonly stamp?: string;
  /** Only for a login whose session is in the app's own store, where its handle finds nothing. */
  readonly sessionId?: string;
  readonly createdAt: number;
  readonly refreshedAt: number;
  readonly expiresAt: number;
  /** Access tokens of an earlier generation carry roles that have changed. */
  readonly generation: number;
  readonly rotation: Rotation;
  readonly isRemembered?: boolean;
  readonly ip?: string;
  readonly userAgent?: string;
}

const FAMILIES = 'token-families';
const MAX_PER_USER = 1_000;

/** A family's id starts with the handle of the login that it came from. */
export const loginOf = (familyId: string): string => familyId.split('~', 1)[0] ?? '';

/** The user's tokens that were made up to this time are revoked. */
export type RevokedAt = (userId: string) => Promise<number | undefined>;

/** An allow-list: a store that loses entries refuses tokens, and never revives one. */
export class TokenFamilies {
  private readonly index: UserIndex;
  private readonly own: RealmInStore | undefined;

  constructor(
    readonly store: Store,
    private readonly clock: Clock,
    readonly realm?: Realm,
    private readonly revokedAt?: RevokedAt,
  ) {
    this.index = new UserIndex(store, clock, 'user-tokens', MAX_PER_USER, realm?.mark);
    this.own = realm?.in(store);
  }

  async find(id: string): Promise<Family | undefined> {
    const family = this.live(await this.store.get(FAMILIES, id));
    if (!family || !this.revokedAt) return family;
    const userId = String(family.user.id);
    if (family.createdAt > ((await this.revokedAt(userId)) ?? 0)) return family;
    await this.end(userId, [id]);
    return undefined;
  }

  async create(id: string, family: Family): Promise<void> {
    await this.store.swap(
      FAMILIES,
      id,
      undefined,
      jsonEntry({ ...family, ...this.realm?.mark }, family.expiresAt, this.clock()),
    );
    const pushedOut = await this.index.add(String(family.user.id), id, family.expiresAt);
    await deleteAll(this.store, FAMILIES, pushedOut);
  }

  /** `edit` gives the new state, or nothing to leave it. A family that has ended stays ended. */
  async change(
    id: string,
    edit: (family: Family) => Family | undefined,
  ): Promise<Family | undefined> {
    const text = await update(this.store, FAMILIES, id, (current) => {
      const family = this.live(current);
      const next = family && edit(family);
      return next ? jsonEntry(next, next.expiresAt, this.clock()) : UNCHANGED;
    });
    return this.live(text);
  }

  list(userId: string): Promise<[id: string, family: Family][]> {
    return this.index.found(userId, (id) => this.find(id));
  }

  end(userId: string, ids: readonly string[]): Promise<void> {
    return this.index.end(FAMILIES, userId, ids);
  }

  /** Whether the family's account has ended its login, although the family is still stored. */
  async hasEnded(
    id: string,
    { user, stamp }: Family,
    present: Validity | undefined,
  ): Promise<boolean> {
    const login = { userId: String(user.id), handle: loginOf(id), stamp };
    return new EndedLogins(this.store, this.clock).has(login, present);
  }

  /** Each of the user's logins that has tokens, with their end. */
  async logins(userId: string): Promise<[handle: string, expiresAt: number][]> {
    return (await this.index.read(userId)).entries.map(([id, expiresAt]) => [
      loginOf(id),
      expiresAt,
    ]);
  }

  /** Ends the families of the logins that `isEnding` picks, and says whether there were any. */
  async endLogins(userId: string, isEnding: (login: string) => boolean): Promise<boolean> {
    const ids = (await this.index.ids(userId)).filter((id) => isEnding(loginOf(id)));
    await this.end(userId, ids);
    return ids.length > 0;
  }

  /** Ends the user's oldest logins beyond `max`. Tokens from `issue` have no `authTime`, and stay. */
  async keepNewestLogins(userId: string, max: number): Promise<void> {
    const listed = (await this.list(userId)).filter(([, { authTime }]) => authTime !== undefined);
    const ending = [...new Set(listed.map(([id]) => loginOf(id)))].slice(0, -max);
    if (ending.length > 0) await this.endLogins(userId, (login) => ending.includes(login));
  }

  /** Refuses the user's present access tokens, and lets their refresh tokens fetch new ones. */
  async outdate(userId: string): Promise<void> {
    const ids = await this.index.ids(userId);
    await fewAtATime(ids, (id) =>
      this.change(id, (family) => ({ ...family, generation: family.generation + 1 })),
    );
  }

  private live(text: string | undefined): Family | undefined {
    const family = text === undefined ? undefined : (JSON.parse(text) as Family);
    if (!family || this.own?.accepts(family) === false) return undefined;
    return family.expiresAt > this.clock() ? family : undefined;
  }
}
