import type { Request } from 'express';
import type { Cookie, SessionData } from 'express-session';
import { AuthenticationException } from '../../../lib/errors/exceptions';
import { randomToken } from '../../../lib/random';
import type { SessionCookie } from '../../../lib/session/cookie';
import {
  changedKeys,
  holdsData,
  metaOf,
  newMeta,
  parseRecord,
  setMeta,
  withTokenUser,
  type SessionMeta,
  type SessionRecord,
  type TokenUser,
} from '../../../lib/session/record';
import type { SessionRepository } from '../../../lib/session/repository';
import { expressSession } from '../../request/packages';
import type { SessionBackend, SessionSettings } from './contract';
import { attributesOf, expiryOf, persistCookie, renewCookie } from './cookie-header';
import { isPassive } from './passive';

/** @types/express-session hides these constructors' real parameters. */
interface Constructors {
  readonly Session: new (req: Request, data: object) => Request['session'];
  readonly Cookie: new (attributes: object) => Cookie;
}

const ID_BYTES = 24;
/** Long enough for the route to be matched, which may say that it is no activity. */
const EARLY_REFRESH_DELAY = 250;

/** Remembers what one request's `req.session` held, so that only its changes are written. */
export class TrackedSession implements SessionBackend {
  /** The response must set the cookie: the session is new, or its cookie has changed. */
  isCookieDue = false;
  hasOldSignature = false;
  private tokenUser: TokenUser | undefined;
  /** The JSON of `req.session` when it was loaded or last saved; absent until it is stored. */
  private baseline: string | undefined;
  /** What the store last held, which includes other requests' writes. */
  private stored: string | undefined;
  private hasEnded = false;
  private isActivityDue = false;
  /** `updateKey`, and activity under `rolling`, renew the cookie as a write does. */
  private isRenewalDue = false;
  private writes: Promise<unknown> | undefined;
  private failedToEnd: Error | undefined;

  constructor(
    private req: Request,
    readonly settings: SessionSettings,
    readonly repository: SessionRepository,
    readonly cookie: SessionCookie,
  ) {}

  /** The app may destroy or unset it. */
  get session(): Request['session'] | undefined {
    return (this.req as Partial<Request>).session ?? undefined;
  }

  limitsOf(meta: SessionMeta): SessionMeta {
    return meta;
  }

  keepFor(user: TokenUser | undefined): void {
    this.tokenUser = user;
  }

  async startLifetimes(meta: SessionMeta): Promise<boolean> {
    const { session } = this.req;
    const { now, rememberFor } = this.repository.lifetimes;
    setMeta(session, meta);
    // With `rolling`, the browser's cookie is younger than the stored copy says.
    const { originalMaxAge } = session.cookie;
    if (expiryOf(session.cookie) && originalMaxAge)
      persistCookie(session.cookie, now(), Math.min(originalMaxAge, rememberFor));
    // Saved before the request is served, because its user may have been logged out everywhere.
    await this.save();
    return !this.hasEnded;
  }

  restart(): Promise<void> {
    const ending = this.end();
    this.begin();
    return ending;
  }

  setAside(): undefined {
    this.isActivityDue = this.isRenewalDue = false;
    const { session, sessionID } = this.req;
    this.req = Object.create(this.req, {
      session: { value: session, writable: true },
      sessionID: { value: sessionID, writable: true },
    }) as Request;
  }

  /** Starts an empty session, which is stored only once it holds something. */
  begin({ storable = true } = {}): void {
    this.req.sessionID = randomToken(ID_BYTES);
    const { Session, Cookie } = expressSession() as unknown as Constructors;
    this.req.session = new Session(this.req, { cookie: new Cookie(this.cookie.attributes) });
    const { maxAge } = this.cookie;
    if (maxAge) persistCookie(this.req.session.cookie, this.repository.lifetimes.now(), maxAge);
    this.baseline = this.stored = undefined;
    this.isCookieDue = this.isActivityDue = this.isRenewalDue = false;
    this.hasEnded = !storable;
  }

  resume(id: string, record: SessionRecord, text = JSON.stringify(record)): void {
    this.req.sessionID = id;
    this.baseline = this.stored = text;
    expressSession().Store.prototype.createSession(this.req, record as unknown as SessionData);
  }

  get isStored(): boolean {
    return this.baseline !== undefined;
  }

  /** Whether the response must wait for `flush`. */
  needsFlush(): boolean {
    return this.writes !== undefined || this.isActivityDue || this.isChangedOrBroken();
  }

  /** Waits for the writes that this request has started. */
  async settled(): Promise<void> {
    await this.writes;
  }

  /** For a streamed response, whose headers are fixed before the save: renews the cookie now, and says whether to send it. */
  prepareCookie(): boolean {
    const { session } = this;
    if (!session || this.hasEnded) return false;
    if (!this.isStored) return this.settings.saveUninitialized || holdsData(session);
    if (!this.isChangedOrBroken()) return false;
    this.followCookieLifetime(session, true);
    return JSON.stringify(session.cookie) !== JSON.stringify(parseRecord(this.baseline)?.cookie);
  }

  /** Settles every write that this request started, then saves what is left. */
  async flush(): Promise<void> {
    await this.inTurn(() => (this.isChanged() ? this.write() : undefined));
    if (this.failedToEnd) throw this.failedToEnd;
    await this.recordActivity();
  }

  save(): Promise<void> {
    return this.inTurn(() => this.write());
  }

  end(): Promise<void> {
    const { isStored, stored } = this;
    const id = this.req.sessionID;
    const hadWrites = this.writes !== undefined;
    this.hasEnded = true;
    this.isCookieDue = false;
    return this.inTurn(async () => {
      try {
        const meta = metaOf(parseRecord(this.stored ?? stored) ?? {});
        // A session that has merely run out takes no tokens with it.
        const userId = meta && !this.repository.lifetimes.isOver(meta) ? meta.userId : undefined;
        if (isStored || hadWrites) await this.repository.end(id, userId);
      } catch (error) {
        this.failedToEnd = error as Error;
        throw error;
      }
    });
  }

  noteActivity(): void {
    this.isActivityDue = true;
    this.isRenewalDue = this.settings.rolling;
    // A long upload or download must not outlast the session that it keeps busy.
    setTimeout(() => void this.recordActivity(), EARLY_REFRESH_DELAY).unref();
  }

  /** Best effort: a later request will try again, so a failure does not spoil this one. */
  private recordActivity(): Promise<void> {
    return this.inTurn(async () => {
      const counts = this.isActivityDue && !this.hasEnded && !isPassive(this.req);
      const meta = counts && metaOf(parseRecord(this.stored) ?? {});
      this.isActivityDue = false;
      if (meta)
        this.accept(await this.repository.recordActivity(this.req.sessionID, meta, this.stored));
    }).catch(() => undefined);
  }

  updateKey(key: string, change: (current: unknown) => unknown): Promise<unknown> {
    return this.inTurn(async () => {
      // The request's own earlier changes come first.
      if (!this.isStored || this.isChanged()) await this.write();
      const edit = (record: SessionRecord): SessionRecord => ({
        ...record,
        [key]: change(record[key]),
      });
      if (!this.hasEnded)
        this.accept(await this.repository.change(this.req.sessionID, edit, this.stored));
      const record = parseRecord(this.stored);
      if (this.hasEnded || !record || !this.session)
        throw new AuthenticationException('The session has ended');

      Object.assign(this.session, { [key]: record[key] });
      this.baseline = JSON.stringify({ ...parseRecord(this.baseline), [key]: record[key] });
      this.isRenewalDue = true;
      return record[key];
    });
  }

  private isChangedOrBroken(): boolean {
    try {
      return this.isChanged();
    } catch {
      // The session holds something that JSON cannot; `flush` reports it.
      return true;
    }
  }

  private isChanged(): boolean {
    const { session, baseline } = this;
    if (!session || this.hasEnded) return false;
    if (baseline === undefined) return this.settings.saveUninitialized || holdsData(session);
    if (this.isRenewalDue && expiryOf(session.cookie)) return true;
    const text = JSON.stringify(session);
    return text !== baseline && Object.keys(this.changesIn(text)).length > 0;
  }

  private changesIn(text: string): SessionRecord {
    const changes = changedKeys(
      parseRecord(this.baseline) ?? {},
      JSON.parse(text) as SessionRecord,
    );
    // An app that empties its session key by key must not reset the lifetime.
    if (changes.gatehouse === undefined) delete changes.gatehouse;
    if (changes.cookie === undefined) delete changes.cookie;
    return changes;
  }

  private async write(): Promise<void> {
    const { session, isStored } = this;
    if (!session || this.hasEnded) return;
    const { lifetimes, realm } = this.repository;
    const meta = metaOf(session) ?? (isStored ? undefined : newMeta(lifetimes.now(), realm));
    if (meta) setMeta(session, withTokenUser(meta, this.tokenUser));
    this.followCookieLifetime(session, !isStored || this.isChanged());
    this.isRenewalDue = false;

    const text = JSON.stringify(session);
    const changes = this.changesIn(text);
    if (Object.keys(changes).length === 0) return;
    // Throws for an attribute that no header can carry, while the request can still fail.
    if ('cookie' in changes)
      this.cookie.setting(
        session.id,
        attributesOf(this.req, session.cookie, this.cookie),
        expiryOf(session.cookie),
        0,
      );
    const stored = isStored
      ? await this.repository.merge(session.id, changes, this.stored)
      : await this.repository.create(session.id, changes);
    if (session.id !== this.req.sessionID) return;

    this.baseline = text;
    this.isCookieDue ||= 'cookie' in changes;
    this.accept(stored);
    // The app has ended the session by expiring its cookie, which the browser must be told.
    const expires = expiryOf(session.cookie)?.getTime() ?? Infinity;
    this.isCookieDue ||=
      isStored && 'cookie' in changes && expires <= this.repository.lifetimes.now();
  }

  /** Its lifetimes follow its cookie, which a write renews. */
  private followCookieLifetime(session: Request['session'], isWrite: boolean): void {
    const { lifetimes } = this.repository;
    const before = metaOf(session);
    if (!before) return;
    const renews = isWrite && !isPassive(this.req);
    if (renews) renewCookie(lifetimes, before, session.cookie);
    const meta = lifetimes.withCookie(
      before,
      expiryOf(session.cookie),
      session.cookie.originalMaxAge,
    );
    setMeta(session, renews && meta !== before ? { ...meta, seenAt: lifetimes.now() } : meta);
  }

  private accept(stored: string | undefined): void {
    this.stored = stored;
    this.hasEnded ||= stored === undefined;
    // The cookie of an ended session could overwrite that of a newer login.
    this.isCookieDue = !this.hasEnded && (this.isCookieDue || this.hasOldSignature);
  }

  /** One request's writes run in the order it asked for them. */
  private inTurn<T>(work: () => Promise<T> | T): Promise<T> {
    const result = (this.writes ?? Promise.resolve()).then(work);
    const writes = result
      .catch(() => undefined)
      .then(() => {
        if (this.writes === writes) this.writes = undefined;
      });
    this.writes = writes;
    return result;
  }
}
