import { audit } from '../audit';
import { debugLog } from '../debug';
import { digest } from '../digest';
import { listOf } from '../options/check';
import type { Realm, RealmInStore } from '../realm';
import { deleteAll } from '../stores/batches';
import { EndedLogins } from '../stores/ended-logins';
import { jsonEntry, SESSIONS, type Entry, type Store } from '../stores/store';
import { UNCHANGED, update } from '../stores/update';
import { UserIndex } from '../stores/user-index';
import { hasEndedByStamp, type Validity } from '../stores/validity';
import { TokenFamilies } from '../tokens/families';
import type { Lifetimes } from './lifetimes';
import {
  dataOf,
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

export interface SessionLimits {
  /** A login beyond this many ends the user's oldest session. Default 1,000. */
  maxSessionsPerUser?: number;
  /** A write that takes a session's JSON beyond this fails its request. Default 1 MiB. */
  maxSessionBytes?: number;
}

const KEPT_FOR_DEBUGGING = 86_400_000;

/** The accounts do not know the app's `rememberFor`, and browsers keep a cookie for 400 days at most. */
const MARK_FOR = 400 * 86_400_000;

const dataSize = (record: SessionRecord): number => JSON.stringify(dataOf(record)).length;

export function handleOf(sessionId: string): string {
  return digest('session', sessionId);
}

/**
 * Sessions in a store. Only `create` makes an entry, and only under a new id, so a session that
 * has ended stays ended. The writing methods give the stored text, or `undefined` once it has ended.
 */
export class SessionRepository {
  readonly ended: EndedLogins;
  private readonly index: UserIndex;
  private readonly own: RealmInStore | undefined;
  private readonly maxBytes: number;
  /** A session's tokens end with it: those in this store, and those of every issuer that joins. */
  private readonly families: TokenFamilies[];

  constructor(
    private readonly store: Store,
    readonly lifetimes: Lifetimes,
    readonly realm?: Realm,
    { maxSessionsPerUser = 1_000, maxSessionBytes = 1_048_576 }: SessionLimits = {},
  ) {
    this.index = new UserIndex(
      store,
      lifetimes.now,
      'user-sessions',
      maxSessionsPerUser,
      realm?.mark,
    );
    this.own = realm?.in(store);
    this.ended = new EndedLogins(store, lifetimes.now);
    this.maxBytes = maxSessionBytes;
    this.families = [new TokenFamilies(store, lifetimes.now, realm)];
  }

  alsoRevoke(families: TokenFamilies): void {
    if (!this.families.some(({ store }) => store === families.store)) this.families.push(families);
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
      return record ? this.entryOf(edit(record), record) : UNCHANGED;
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
    else await this.endLogins(userId, [id], (login) => login === handleOf(id));
  }

  /** @param present Leaves out the sessions that this account has ended. */
  async list(userId: string, present?: Validity): Promise<SessionSummary[]> {
    return (await this.index.found(userId, (id) => this.read(id))).flatMap(([id, text]) => {
      const meta = metaOf(this.liveRecord(text) ?? {});
      if (meta?.userId !== userId || hasEndedByStamp(meta.stamp, handleOf(id), present)) return [];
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
    const hadTokens = await this.endLogins(userId, listOf(id), (login) => login === handle);
    return hadTokens || id !== undefined;
  }

  async revokeAll(userId: string, exceptHandle?: string): Promise<void> {
    await this.endAll(userId, exceptHandle);
    audit({ type: 'logout-everywhere', userId });
  }

  /** For a caller that reports it itself. */
  async endAll(userId: string, exceptHandle?: string): Promise<void> {
    const endAll = (ids: readonly string[]): Promise<boolean> =>
      this.endLogins(
        userId,
        ids.filter((id) => handleOf(id) !== exceptHandle),
        (login) => login !== exceptHandle,
      );
    const until = this.lifetimes.now() + this.lifetimes.longest;
    const knowsNoOtherStore = this.families.length === 1;
    await this.index
      .noteRevocation(userId, until, knowsNoOtherStore)
      .then(endAll, async (error: unknown) => {
        // A store that is too full to write may still delete.
        await endAll(await this.index.ids(userId));
        throw error;
      });
  }

  /** Writes one entry that lists the user's present logins as ended, however many they are. Gives their handles. */
  async markEnded(userId: string, exceptHandle?: string): Promise<string[]> {
    const { now, longest } = this.lifetimes;
    const sessions = await this.index.noteRevocation(userId, now() + longest, false);
    const tokens = (await this.families[0]?.logins(userId)) ?? [];
    const handles = [...sessions.map(handleOf), ...tokens.map(([handle]) => handle)].filter(
      (each) => each !== exceptHandle,
    );
    const until = tokens.reduce((last, [, at]) => Math.max(last, at), now() + MARK_FOR);
    if (handles.length > 0) await this.ended.add(userId, handles, until);
    return handles;
  }

  /** Removes the entries of those logins, and then the mark. */
  async removeEnded(userId: string, handles: readonly string[]): Promise<void> {
    const ended = new Set(handles);
    const ids = (await this.index.ids(userId)).filter((id) => ended.has(handleOf(id)));
    await this.endLogins(userId, ids, (login) => ended.has(login));
    await this.ended.remove(userId, (handle) => ended.has(handle));
  }

  /** Tokens in another store that were made up to this time have been revoked, but are still there. */
  missedTokensAt(userId: string): Promise<number | undefined> {
    return this.index.missedTokensAt(userId);
  }

  /** Says whether any tokens ended. They go last: whoever trades a session for tokens checks it again afterwards. */
  private async endLogins(
    userId: string,
    ids: readonly string[],
    isEnding: (login: string) => boolean,
  ): Promise<boolean> {
    await this.index.end(SESSIONS, userId, ids);
    const results = await Promise.all(
      this.families.map((each) => each.endLogins(userId, isEnding)),
    );
    return results.includes(true);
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
    await deleteAll(this.store, SESSIONS, ending);
    const handles = ending.map(handleOf);
    if (handles.length > 0)
      await this.endLogins(meta.userId, [], (login) => handles.includes(login));
    return !ending.includes(id);
  }

  /** A session that fell off its user's list could never be revoked, so it is ended. */
  private async extend(id: string, meta: SessionMeta): Promise<boolean> {
    if (meta.userId === undefined) return true;
    const isListed = await this.index.extend(meta.userId, id, this.lifetimes.expiresAt(meta));
    if (!isListed) await this.store.delete(SESSIONS, id);
    return isListed;
  }

  liveRecord(text: string | undefined): SessionRecord | undefined {
    const record = parseRecord(text);
    const meta = record && metaOf(record);
    if (this.own?.accepts(meta) === false) return undefined;
    return meta && this.lifetimes.isOver(meta) ? undefined : record;
  }

  private entryOf(record: SessionRecord, before?: SessionRecord): Entry | undefined {
    const now = this.lifetimes.now();
    const meta = metaOf(record) ?? newMeta(now, this.realm);
    const expiresAt = this.lifetimes.expiresAt(meta);
    // While debugging, a session is kept past its end, so that the log can say what ended it.
    const keptFor = debugLog().enabled && expiresAt > now ? KEPT_FOR_DEBUGGING : 0;
    const entry = jsonEntry({ ...record, gatehouse: meta }, expiresAt + keptFor, now);
    const bytes = Buffer.byteLength(entry?.value ?? '');
    // One that is already too large stays usable, as long as the app's data does not grow.
    if (bytes <= this.maxBytes || (before && dataSize(record) <= dataSize(before))) return entry;
    throw new RangeError(
      `The session would be ${bytes} bytes, and sessionAuth's "maxSessionBytes" is ${this.maxBytes}. It was left as it was. Keep large data in a database, or raise that option.`,
    );
  }
}
