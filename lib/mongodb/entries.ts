import type { Collection, Db } from 'mongodb';
import type { Warn } from '../logging';
import { batchedReads } from '../stores/batched-reads';
import { inTime } from '../stores/checked-store';
import type { Entry } from '../stores/store';
import { isRecord } from '../values';

interface Stored {
  _id: string;
  [field: string]: unknown;
}

const DUPLICATE_KEY = 11_000;

/** MongoDB removes expired documents only once a minute. */
const isLive = (): object => ({ expires: { $not: { $lte: new Date() } } });

/** With `stringify: false`, connect-mongo has stored the session as a document. */
const textOf = (value: unknown): string =>
  typeof value === 'string' ? value : JSON.stringify(value ?? null);

/** Texts that expire, in one collection. Each call is one atomic command. */
export class MongoEntries {
  readonly get: (id: string) => Promise<string | undefined>;
  private readonly documents: Collection<Stored>;
  private indexing: Promise<unknown> | undefined;

  constructor(
    db: Db,
    name: string,
    private readonly field: string,
    private readonly timeout: number,
    private readonly warn: Warn,
  ) {
    // A secondary may still hold a session that has ended.
    this.documents = db.collection<Stored>(name, { readPreference: 'primary' });
    this.get = batchedReads(async (ids) => {
      const values = await this.valuesOf(ids);
      return ids.map((id) => (values.has(id) ? textOf(values.get(id)) : null));
    });
  }

  async swap(id: string, expected: string | undefined, next: Entry | undefined): Promise<boolean> {
    if (next) this.needIndex();
    if (expected === undefined)
      return next ? this.insert(id, next) : (await this.get(id)) === undefined;
    if (await this.replace(id, expected, next)) return true;
    const held = (await this.valuesOf([id])).get(id);
    return isRecord(held) && textOf(held) === expected && this.replace(id, held, next);
  }

  async delete(id: string): Promise<void> {
    await this.send((limits) => this.documents.deleteOne({ _id: id }, limits));
  }

  private async valuesOf(ids: string[]): Promise<Map<string, unknown>> {
    const found = await this.send((limits) =>
      this.documents
        .find({ _id: { $in: ids }, ...isLive() }, { ...limits, batchSize: ids.length + 1 })
        .toArray(),
    );
    return new Map(found.map((each) => [each._id, each[this.field]]));
  }

  /** It replaces a document that has expired. A live one makes the insert a duplicate. */
  private insert(id: string, next: Entry): Promise<boolean> {
    const expired = { _id: id, expires: { $lte: new Date() } };
    return this.send((limits) =>
      this.documents.updateOne(expired, this.setting(next), { ...limits, upsert: true }).then(
        () => true,
        (error: unknown) => {
          if (isRecord(error) && error.code === DUPLICATE_KEY) return false;
          throw error;
        },
      ),
    );
  }

  private replace(id: string, held: unknown, next: Entry | undefined): Promise<boolean> {
    const { documents } = this;
    const same = { _id: id, [this.field]: { $eq: held }, ...isLive() };
    return this.send(async (limits) =>
      next
        ? (await documents.updateOne(same, this.setting(next), limits)).matchedCount === 1
        : (await documents.deleteOne(same, limits)).deletedCount === 1,
    );
  }

  /** Without the signal, the driver would send a command when the server is back, long after its 503. */
  private send<Answer>(
    command: (limits: { maxTimeMS: number; signal: AbortSignal }) => Promise<Answer>,
  ): Promise<Answer> {
    const overdue = new AbortController();
    const limits = { maxTimeMS: this.timeout, signal: overdue.signal };
    return inTime(
      this.timeout,
      () => command(limits),
      () => overdue.abort(),
    );
  }

  private setting({ value, ttl }: Entry): object {
    return { $set: { [this.field]: value, expires: new Date(Date.now() + ttl) } };
  }

  /** The same index as connect-mongo's. Nothing waits for it. */
  private needIndex(): void {
    this.indexing ??= this.documents
      .createIndexes([{ key: { expires: 1 }, expireAfterSeconds: 0 }])
      .catch((error: unknown) => {
        const { name, codeName } = error as Error & { codeName?: string };
        // Only the server's own refusal is final. After an outage, the next write tries again.
        if (name !== 'MongoServerError') this.indexing = undefined;
        else
          this.warn(
            `mongoStore cannot make the index that removes expired entries (${String(codeName)}). Run: db.getCollection('${this.documents.collectionName}').createIndex({ expires: 1 }, { expireAfterSeconds: 0 })`,
          );
      });
  }
}
