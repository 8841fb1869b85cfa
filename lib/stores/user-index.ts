import type { Clock } from '../clock';
import { reaches, type RealmMark } from '../realm';
import { batchesOf, deleteAll, fewAtATime, readsAtOnce } from './batches';
import { jsonEntry, type Store } from './store';
import { UNCHANGED, update } from './update';

interface Listing {
  readonly v: 1;
  /** Oldest first. Two realms on one store may each have a user with this id. */
  entries: [id: string, expiresAt: number, mark?: RealmMark][];
  /** Sessions from before the app adopted this package are unlisted; after a revocation they are refused. */
  noAdoptionUntil: number;
  /** When the user was last logged out everywhere by a process that knew of no tokens in another store, by realm name. */
  missedTokensAt?: Partial<Record<string, number>>;
}

/** The ids of each user's sessions, tokens or keys in one entry, so that finding them never scans the store. */
export class UserIndex {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly collection: string,
    private readonly maxPerUser: number,
    /** Without it, the index reaches into every realm. */
    private readonly mark?: RealmMark,
  ) {}

  async ids(userId: string): Promise<string[]> {
    return this.ownIds(await this.read(userId));
  }

  async read(userId: string): Promise<Listing> {
    return this.parse(await this.store.get(this.collection, userId));
  }

  /** Returns the ids that must end: those pushed out by the cap, or this one if it is refused. */
  async add(userId: string, id: string, expiresAt: number, isAdoption = false): Promise<string[]> {
    let ending: string[] = [];
    await this.edit(userId, (listing) => {
      const others = listing.entries.filter(([other]) => other !== id);
      const isNew = others.length === listing.entries.length;
      if (isNew && isAdoption && listing.noAdoptionUntil > this.clock()) {
        ending = [id];
        return;
      }
      listing.entries = [...others, this.mark ? [id, expiresAt, this.mark] : [id, expiresAt]];
      ending = this.ownIds(listing).slice(0, -this.maxPerUser);
      listing.entries = listing.entries.filter(([each]) => !ending.includes(each));
    });
    return ending;
  }

  /** Returns whether the id is listed. */
  async extend(userId: string, id: string, expiresAt: number): Promise<boolean> {
    const { entries } = await this.edit(userId, (listing) => {
      const entry = listing.entries.find(([other]) => other === id);
      if (entry) entry[1] = Math.max(entry[1], expiresAt);
    });
    return entries.some(([other]) => other === id);
  }

  async remove(userId: string, ids: readonly string[]): Promise<void> {
    await this.edit(userId, (listing) => {
      listing.entries = listing.entries.filter(([id]) => !ids.includes(id));
    });
  }

  async deleteIfEmpty(userId: string): Promise<void> {
    await update(this.store, this.collection, userId, (current) =>
      current !== undefined && this.parse(current).entries.length === 0 ? undefined : UNCHANGED,
    );
  }

  /** The user's entries that `read` still finds. */
  async found<Found>(
    userId: string,
    read: (id: string) => Promise<Found | undefined>,
  ): Promise<[id: string, found: Found][]> {
    const ids = await this.ids(userId);
    const all = await fewAtATime(ids, read, readsAtOnce(this.store));
    return ids.flatMap((id, position) => (all[position] ? [[id, all[position]]] : []));
  }

  /** Deletes those entries and unlists them, in batches, so that a second try goes on where the first failed. */
  async end(collection: string, userId: string, ids: readonly string[]): Promise<void> {
    for (const batch of batchesOf(ids)) {
      await deleteAll(this.store, collection, batch);
      await this.remove(userId, batch);
    }
  }

  /** Returns the ids listed at that moment. */
  async noteRevocation(userId: string, until: number, missesTokens: boolean): Promise<string[]> {
    const listing = await this.edit(userId, (each) => {
      each.noAdoptionUntil = Math.max(each.noAdoptionUntil, until);
      if (missesTokens)
        each.missedTokensAt = { ...each.missedTokensAt, [this.realmKey()]: this.clock() };
    });
    return this.ownIds(listing);
  }

  async missedTokensAt(userId: string): Promise<number | undefined> {
    return (await this.read(userId)).missedTokensAt?.[this.realmKey()];
  }

  private realmKey(): string {
    return `realm:${this.mark?.realmName ?? ''}`;
  }

  private ownIds({ entries }: Listing): string[] {
    const { mark } = this;
    return entries.flatMap(([id, , found]) => (!mark || reaches(mark, found) ? id : []));
  }

  private async edit(userId: string, edit: (listing: Listing) => void): Promise<Listing> {
    const text = await update(this.store, this.collection, userId, (current) => {
      const listing = this.parse(current);
      edit(listing);
      const end = listing.entries.reduce(
        (last, [, at]) => Math.max(last, at),
        listing.noAdoptionUntil,
      );
      const entry = jsonEntry(listing, end, this.clock());
      return entry?.value === current ? UNCHANGED : entry;
    });
    return this.parse(text);
  }

  private parse(text: string | undefined): Listing {
    if (text === undefined) return { v: 1, entries: [], noAdoptionUntil: 0 };
    const listing = JSON.parse(text) as Listing;
    const now = this.clock();
    return { ...listing, entries: listing.entries.filter(([, expiresAt]) => expiresAt > now) };
  }
}
