import type { Clock } from '../clock';
import { jsonEntry, type Store } from './store';
import { UNCHANGED, update } from './update';

interface Listing {
  readonly v: 1;
  /** Id and expiry, oldest first. */
  entries: [id: string, expiresAt: number][];
  /** Sessions from before the app adopted this package are unlisted; after a revocation they are refused. */
  noAdoptionUntil: number;
}

/** The ids of each user's sessions, tokens or keys in one entry, so that finding them never scans the store. */
export class UserIndex {
  constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly collection: string,
    private readonly maxPerUser: number,
  ) {}

  async ids(userId: string): Promise<string[]> {
    return this.parse(await this.store.get(this.collection, userId)).entries.map(([id]) => id);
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
      listing.entries = [...others, [id, expiresAt]];
      ending = listing.entries
        .splice(0, listing.entries.length - this.maxPerUser)
        .map(([old]) => old);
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

  /** Returns the ids listed at that moment. */
  async stopAdoption(userId: string, until: number): Promise<string[]> {
    const { entries } = await this.edit(userId, (listing) => {
      listing.noAdoptionUntil = Math.max(listing.noAdoptionUntil, until);
    });
    return entries.map(([id]) => id);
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
