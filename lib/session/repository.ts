import { audit } from '../audit';
import { debugLog } from '../debug';
import { digest } from '../digest';
import type { Realm } from '../realm';
import { jsonEntry, SESSIONS, type Entry, type Store } from '../stores/store';
import { UNCHANGED, update } from '../stores/update';
import { UserIndex } from '../stores/user-index';
import { TokenFamilies } from '../tokens/families';
import type { Lifetimes } from './lifetimes';
import {
  isOfForeignRealm,
  metaOf,
  newMeta,
  parseRecord,
  type SessionMeta,
  type SessionRecord,
} from './record';

/** One signed-in browser or device. */
export interface SessionSummary {
  /** A handle for ending the session. It cannot be turned into a cookie. */
  readonly id: string;
  readonly createdAt: Date;
  readonly lastSeenAt: Date;
  readonly expiresAt: Date;
  readonly ip: string | undefined;
  readonly userAgent: string | undefined;
}

const KEPT_FOR_DEBUGGING = 86_400_000;

export function handleOf(sessionId: string): string {
  return digest('session', sessionId);
}

/**
 * Sessions in a store. Only `create` makes an entry, and only under a new id, so a session that
 * has ended stays ended. The writing methods give the stored text, or `undefined` once it has ended.
 */
export class SessionRepository {
  private readonly index: UserIndex;
  /** A session's tokens end with it: those in this store, and those of every issuer that joins. */
  private readonly families: TokenFamilies[];

  constructor(
    private readonly store: Store,
    readonly lifetimes: Lifetimes,
    readonly realm?: Realm,
    maxPerUser = 1_000,
  ) {
    this.index = new UserIndex(store, lifetimes.now, 'user-sessions', maxPerUser, realm);
    this.families = [new TokenFamilies(store, lifetimes.now, realm)];
  }

  alsoRevoke(families: TokenFamilies): void {
    if (
      !this.families.some(
        ({ store, realm }) => store === families.store && realm === families.realm,
      )
    )
      this.families.push(families);
  }

  read(id: string): Promise<string | undefined> {
    return this.store.get(SESSIONS, id);
  }

  async create(id: string, record: SessionRecord): Promise<string | undefined> {
    const entry = this.entryOf(record);
    if (!entry || !(await this.store.swap(SESSIONS, id, undefined, entry))) return undefined;
    // Stored first and listed second: a revocation that finds the id also finds the session.
    const meta = metaOf(record);
    return !meta || (await this.enlist(id, meta)) ? entry.value : undefined;
  }

  /** Merges changed keys into whatever is stored by now. */
  async merge(id: string, changes: SessionRecord, likely?: string): Promise<string | undefined> {
    const meta = metaOf(changes);
    if (meta) {
      const wasListed = meta.userId === metaOf(parseRecord(likely) ?? {})?.userId;
      if (!(await (wasListed ? this.extend(id, meta) : this.enlist(id, meta)))) return undefined;
    }
    return this.change(id, (record) => ({ ...record, ...changes }), likely);
  }

  change(
    id: string,
    edit: (record: SessionRecord) => SessionRecord,
    likely?: string,
  ): Promise<string | undefined> {
    const change = (current: string | undefined): Entry | undefined | typeof UNCHANGED => {
      const record = this.liveRecord(current);
      return record ? this.entryOf(edit(record)) : UNCHANGED;
    };
    return update(this.store, SESSIONS, id, change, likely).then(
      (text) => this.liveRecord(text) && text,
    );
  }

  async recordActivity(
    id: string,
    known: SessionMeta,
    likely?: string,
  ): Promise<string | undefined> {
    const seenAt = this.lifetimes.now();
    if (!(await this.extend(id, { ...known, seenAt }))) return undefined;
    return this.change(
      id,
      (record) => ({ ...record, gatehouse: { ...(metaOf(record) ?? known), seenAt } }),
      likely,
    );
  }

  async end(id: string, userId: string | undefined): Promise<void> {
    if (userId === undefined) await this.store.delete(SESSIONS, id);
    else {
      await this.endListed(userId, [id]);
      await this.endTokens(userId, (login) => login === handleOf(id));
    }
  }

  async list(userId: string): Promise<SessionSummary[]> {
    const ids = await this.index.ids(userId);
    const texts = await Promise.all(ids.map((id) => this.read(id)));
    return ids.flatMap((id, position) => {
      const meta = metaOf(this.liveRecord(texts[position]) ?? {});
      if (meta?.userId !== userId) return [];
      return {
        id: handleOf(id),
        createdAt: new Date(meta.createdAt),
        lastSeenAt: new Date(meta.seenAt),
        expiresAt: new Date(this.lifetimes.expiresAt(meta)),
        ip: meta.ip,
        userAgent: meta.userAgent,
      };
    });
  }

  async revoke(userId: string, handle: string): Promise<boolean> {
    const id = (await this.index.ids(userId)).find((each) => handleOf(each) === handle);
    if (id !== undefined) await this.endListed(userId, [id]);
    const hadTokens = await this.endTokens(userId, (login) => login === handle);
    return hadTokens || id !== undefined;
  }

  async revokeAll(userId: string, exceptHandle?: string): Promise<void> {
    const ids = await this.index.stopAdoption(
      userId,
      this.lifetimes.now() + this.lifetimes.longest,
    );
    await this.endListed(
      userId,
      ids.filter((id) => handleOf(id) !== exceptHandle),
    );
    await this.endTokens(userId, (login) => login !== exceptHandle);
    audit({ type: 'logout-everywhere', userId });
  }

  /** Always after the sessions: whoever trades a session for tokens checks it again afterwards. */
  private async endTokens(userId: string, isEnding: (login: string) => boolean): Promise<boolean> {
    const results = await Promise.all(
      this.families.map((each) => each.endLogins(userId, isEnding)),
    );
    return results.includes(true);
  }

  /** Unlists last, so that a revocation which fails half-way can be repeated. */
  private async endListed(userId: string, ids: readonly string[]): Promise<void> {
    await this.deleteAll(ids);
    await this.index.remove(userId, ids);
  }

  private async enlist(id: string, meta: SessionMeta): Promise<boolean> {
    if (meta.userId === undefined) return true;
    const isAdoption = meta.loggedInAt === undefined;
    const ending = await this.index.add(
      meta.userId,
      id,
      this.lifetimes.expiresAt(meta),
      isAdoption,
    );
    await this.deleteAll(ending);
    const handles = ending.map(handleOf);
    if (handles.length > 0) await this.endTokens(meta.userId, (login) => handles.includes(login));
    return !ending.includes(id);
  }

  /** A session that fell off its user's list could never be revoked, so it is ended. */
  private async extend(id: string, meta: SessionMeta): Promise<boolean> {
    if (meta.userId === undefined) return true;
    const isListed = await this.index.extend(meta.userId, id, this.lifetimes.expiresAt(meta));
    if (!isListed) await this.deleteAll([id]);
    return isListed;
  }

  private async deleteAll(ids: readonly string[]): Promise<void> {
    await Promise.all(ids.map((id) => this.store.delete(SESSIONS, id)));
  }

  liveRecord(text: string | undefined): SessionRecord | undefined {
    const record = parseRecord(text);
    if (isOfForeignRealm(record, this.realm)) return undefined;
    const meta = record && metaOf(record);
    return meta && this.lifetimes.isOver(meta) ? undefined : record;
  }

  private entryOf(record: SessionRecord): Entry | undefined {
    const now = this.lifetimes.now();
    const meta = metaOf(record) ?? newMeta(now, this.realm);
    const expiresAt = this.lifetimes.expiresAt(meta);
    // While debugging, a session is kept past its end, so that the log can say what ended it.
    const keptFor = debugLog().enabled && expiresAt > now ? KEPT_FOR_DEBUGGING : 0;
    return jsonEntry({ ...record, gatehouse: meta }, expiresAt + keptFor, now);
  }
}
