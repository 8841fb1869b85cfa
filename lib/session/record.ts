import { inSeconds } from '../clock';
import { asUserId, findUserId, type LoginFacts, type UserId } from '../identity';
import type { OutsideLogin } from '../providers/provider';
import type { Realm, RealmMark } from '../realm';
import { isRecord } from '../values';

export interface TokenUser {
  /** The issuer's fingerprint. */
  readonly issuer: string;
  readonly userId: string;
}

/** What we keep in a session, under its `gatehouse` key. Times are milliseconds since 1970. */
export interface SessionMeta extends RealmMark {
  readonly v: 1;
  readonly createdAt: number;
  readonly seenAt: number;
  readonly userId?: string;
  /** With tokens in cookies, the session holds no user, but its data belongs to this one. */
  readonly tokenUser?: TokenUser;
  /** Absent where the login happened before the app adopted this package. */
  readonly loggedInAt?: number;
  readonly method?: string;
  /** The stamp of the account that logged in. */
  readonly stamp?: string;
  readonly rememberedUntil?: number;
  /** A short `cookie.maxAge`, which takes the place of the idle timeout. */
  readonly idleFor?: number;
  /** `passport.user` came from the app's `serializeUser`, whatever it looks like. */
  readonly isAppForm?: boolean;
  readonly ip?: string;
  readonly userAgent?: string;
  readonly outside?: OutsideLogin;
  readonly acting?: Acting;
}

/** The session's user is acting as another, who is in `passport.user`. All else in the meta stays the staff member's. */
export interface Acting {
  readonly userId: string;
  readonly isAppForm?: boolean;
  readonly stamp?: string;
  readonly until: number;
  readonly returnUrl?: string;
  /** What the session held before, and a digest of the staff member's rights then. */
  readonly own: { readonly stored: unknown; readonly data: SessionRecord; readonly rights: string };
}

/** express-session's JSON: `cookie`, Passport's `passport`, our `gatehouse`, and the app's keys. */
export type SessionRecord = Record<string, unknown>;

export const RESERVED_KEYS: readonly string[] = ['cookie', 'passport', 'gatehouse'];

export function newMeta(now: number, realm: Realm | undefined): SessionMeta {
  return { v: 1, createdAt: now, seenAt: now, ...realm?.mark };
}

export function metaOf(record: object): SessionMeta | undefined {
  const meta = (record as SessionRecord).gatehouse;
  const isWhole =
    isRecord(meta) && typeof meta.createdAt === 'number' && typeof meta.seenAt === 'number';
  return isWhole ? (meta as unknown as SessionMeta) : undefined;
}

export function setMeta(record: object, meta: SessionMeta): void {
  (record as SessionRecord).gatehouse = meta;
}

export function loginFactsOf({
  loggedInAt,
  outside,
  method,
  acting,
  userId,
}: SessionMeta): LoginFacts {
  if (acting) return { actor: { id: String(userId) } };
  // A provider may have let the user through without asking anything.
  if (outside) return { authTime: outside.authTime, method: outside.provider };
  return { authTime: loggedInAt === undefined ? undefined : inSeconds(loggedInAt), method };
}

/** What Passport serialized at login: an id or a profile. */
export function storedUserOf(record: object): unknown {
  const { passport } = record as SessionRecord;
  return isRecord(passport) ? (passport.user ?? undefined) : undefined;
}

/** The user's key in what a serializer stored: the value itself, its id, or its only field. */
export function keyInStored(stored: unknown): UserId | undefined {
  const [only, ...more] = isRecord(stored) ? Object.values(stored) : [];
  return findUserId(stored) ?? (more.length === 0 ? asUserId(only) : undefined);
}

export function holdsData(record: object): boolean {
  return Object.entries(record).some(([key, value]) => key !== 'cookie' && value !== undefined);
}

/** Text that is not a session counts as no session, so its owner can simply log in again. */
export function parseRecord(text: string | undefined): SessionRecord | undefined {
  if (text === undefined) return undefined;
  try {
    const record: unknown = JSON.parse(text);
    return isRecord(record) && isRecord(record.cookie) ? record : undefined;
  } catch {
    return undefined;
  }
}

/** The top-level keys that differ. A deleted key maps to `undefined`, which JSON then drops. */
export function changedKeys(before: SessionRecord, after: SessionRecord): SessionRecord {
  const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])];
  const changed = keys.filter((key) => JSON.stringify(before[key]) !== JSON.stringify(after[key]));
  return Object.fromEntries(changed.map((key) => [key, after[key]]));
}

/** A session that has a user of its own needs no other owner. */
export function withTokenUser(meta: SessionMeta, tokenUser: TokenUser | undefined): SessionMeta {
  return tokenUser && meta.userId === undefined ? { ...meta, tokenUser } : meta;
}

/** The named keys, or with no list, every key of the app's. */
export function dataOf(session: object, names?: readonly string[]): SessionRecord {
  const isKept = (key: string): boolean => names?.includes(key) ?? !RESERVED_KEYS.includes(key);
  return Object.fromEntries(Object.entries(session).filter(([key]) => isKept(key)));
}

/** An anonymous session belongs to whoever logs in. */
export function belongsTo(session: object, userId: string): boolean {
  const meta = metaOf(session);
  return !meta?.acting && (meta?.userId ?? meta?.tokenUser?.userId ?? userId) === userId;
}
