import type { Request } from 'express';
import type { Session, SessionData, Store as ExpressStore } from 'express-session';
import { changedKeys, metaOf, parseRecord, type SessionRecord } from '../../lib/session/record';
import type { SessionRepository } from '../../lib/session/repository';
import { once } from '../../lib/values';
import { callBack, type Done } from '../request/callbacks';
import { expressSession } from '../request/packages';
import type { TrackedSession } from '../session/backend/tracked-session';

type StoreAdapterClass = new (
  repository: SessionRepository,
  tracked: TrackedSession,
  req: Request,
  fail: (error: unknown) => void,
) => ExpressStore & { generate(): void };

/**
 * One request's `req.sessionStore`: express-session's `save`, `reload`, `regenerate` and `destroy`
 * all arrive here.
 */
export const storeAdapterClass = once((): StoreAdapterClass => {
  return class StoreAdapter extends expressSession().Store {
    constructor(
      private readonly repository: SessionRepository,
      private readonly tracked: TrackedSession,
      private readonly req: Request,
      private readonly fail: (error: unknown) => void,
    ) {
      super();
    }

    get(id: string, done: Done<SessionData | null>): void {
      const record = this.tracked
        .settled()
        .then(() => this.repository.read(id))
        .then((text) => this.repository.liveRecord(text) ?? null);
      callBack(record as Promise<SessionData | null>, done, this.fail);
    }

    set(id: string, session: SessionData, done?: Done): void {
      const isOwn = id === this.req.sessionID && session === this.tracked.session;
      callBack(isOwn ? this.tracked.save() : this.overwrite(id, session), done, this.fail);
    }

    destroy(id: string, done?: Done): void {
      callBack(id === this.req.sessionID ? this.tracked.end() : this.endOther(id), done, this.fail);
    }

    /** It counts as activity. */
    override touch(id: string, _session: SessionData, done?: Done): void {
      callBack(this.keepAlive(id), done, this.fail);
    }

    generate(): void {
      this.tracked.begin();
    }

    override createSession(req: Request, data: SessionData): Session & SessionData {
      // `load` passes a stand-in request, to look at another session.
      if (req !== this.req) return super.createSession(req, data);
      this.tracked.resume(req.sessionID, data as unknown as SessionRecord);
      return req.session;
    }

    /** Changes a live session. It never makes or revives one. */
    private async overwrite(id: string, session: SessionData): Promise<void> {
      const text = await this.repository.read(id);
      const before = parseRecord(text);
      const after = parseRecord(JSON.stringify(session));
      if (!before || !after) return;
      await this.repository.merge(
        id,
        changedKeys(before, { ...after, gatehouse: before.gatehouse }),
        text,
      );
    }

    private async keepAlive(id: string): Promise<void> {
      const text = await this.repository.read(id);
      const meta = metaOf(this.repository.liveRecord(text) ?? {});
      if (meta) await this.repository.recordActivity(id, meta, text);
    }

    private async endOther(id: string): Promise<void> {
      const record = parseRecord(await this.repository.read(id));
      await this.repository.end(id, record && metaOf(record)?.userId);
    }
  };
});
