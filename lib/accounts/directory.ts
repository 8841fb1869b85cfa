import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { emailKeyOf, twinKeyOf } from '../email-address';
import { HttpError } from '../errors/http-error';
import { newAccountKey, type AccountRecord, type AccountSummary } from './record';
import { inUse, type AccountRepository } from './repository';
import { asLookup, keyOf, nameKeyOf } from './rules';

/** Gives the new record, or nothing if the change no longer applies. It may run more than once, and may throw. */
export type Rule = (record: AccountRecord) => AccountRecord | undefined;

export const ifStampIs =
  ({ stamp }: Pick<AccountRecord, 'stamp'>, rule: Rule): Rule =>
  (record) =>
    record.stamp === stamp ? rule(record) : undefined;

export interface Changed {
  readonly before: AccountRecord;
  readonly after: AccountRecord;
}

const MAX_WAITING = 1_000;
const MAX_ATTEMPTS = 50;
const MAX_BACKOFF = 20;

/** Finds accounts as people name them, and is the only way to change one. */
export class Directory {
  /** Each account's latest change in this process. Changes wait for each other, so only processes can conflict. */
  private readonly turns = new Map<string, { last: Promise<unknown>; count: number }>();

  constructor(
    readonly repository: AccountRepository,
    private readonly hasUsernames: boolean,
  ) {}

  byId(id: string): Promise<AccountRecord | undefined> {
    return this.repository.find({ id });
  }

  async byEmail(email: string): Promise<AccountRecord | undefined> {
    const [emailKey, twinKey] = [emailKeyOf(asLookup(email)), twinKeyOf(asLookup(email))];
    const twin =
      twinKey === emailKey ? undefined : await this.repository.find({ emailKey: twinKey });
    return twin ?? this.repository.find({ emailKey });
  }

  byLogin(nameOrEmail: string): Promise<AccountRecord | undefined> {
    const userName = asLookup(nameOrEmail).trim();
    const nameKey = keyOf(userName);
    return nameKey.includes('@')
      ? this.byEmail(userName)
      : this.repository.find({ nameKey, userName });
  }

  async page(afterName: string, limit: number, search: string): Promise<AccountSummary[]> {
    // A name from schema 1 may have another key than it would get today.
    const last = afterName ? await this.byLogin(afterName) : undefined;
    const key = nameKeyOf(asLookup(afterName)).replaceAll('\0', '');
    return this.repository.list(last?.userName === afterName ? last : key, limit, search);
  }

  /** The repository decides who gets a name, so parallel attempts make one account. */
  async insert(record: AccountRecord): Promise<AccountRecord> {
    const made = await this.repository.insert(record);
    if (made !== 'clash') return made;
    throw await this.clashOf(record, inUse([this.hasUsernames ? 'userName' : 'email']));
  }

  /** Of the app's functions, only `findById` must hide a soft-deleted row and select every column. */
  async confirmed(record: AccountRecord | undefined): Promise<AccountRecord | undefined> {
    return record?.row ? this.byId(record.id) : record;
  }

  /** Gives a row of the app's its random account key before a login. Gives nothing if the password has changed meanwhile. */
  async withKey(record: AccountRecord | undefined): Promise<AccountRecord | undefined> {
    if (record?.accountKey !== '') return record;
    const changed = await this.change(record.id, (each) =>
      each.accountKey === '' ? { ...each, accountKey: newAccountKey() } : each,
    );
    return changed?.after.passwordHash === record.passwordHash ? changed.after : undefined;
  }

  /** Reads the record, applies the rule, and commits if the record is still the same. Nothing if the rule declines or the account is gone. */
  change(id: string, rule: Rule): Promise<Changed | undefined> {
    const turn = this.turns.get(id) ?? { last: Promise.resolve(), count: 0 };
    if (turn.count >= MAX_WAITING)
      return Promise.reject(HttpError.serviceUnavailable('Too many changes wait for this account'));
    const changing = turn.last.then(() => this.commit(id, rule));
    this.turns.set(
      id,
      Object.assign(turn, { last: changing.catch(onlyOutage), count: turn.count + 1 }),
    );
    const leave = (): boolean => --turn.count === 0 && this.turns.delete(id);
    turn.last.then(leave, leave);
    return changing;
  }

  private async commit(id: string, rule: Rule): Promise<Changed | undefined> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      if (attempt > 1) await sleep(Math.random() * Math.min(attempt, MAX_BACKOFF));
      const before = await this.byId(id);
      const after = before && rule(before);
      if (!after) return undefined;
      if (isDeepStrictEqual(before, after)) return { before, after };
      const outcome = await this.repository.commit(before, after);
      if (outcome === 'clash')
        throw await this.clashOf(after, HttpError.conflict('That is in use'));
      if (outcome === 'done') return { before, after };
    }
    throw HttpError.serviceUnavailable('Too many processes are changing this account');
  }

  private async clashOf(
    { id, nameKey, userName, email }: AccountRecord,
    otherwise: HttpError,
  ): Promise<HttpError> {
    const holders = {
      userName: this.hasUsernames && (await this.repository.find({ nameKey, userName })),
      email: email && (await this.byEmail(email)),
    };
    const fields = Object.entries(holders).flatMap(([name, holder]) =>
      holder && holder.id !== id ? name : [],
    );
    return fields.length > 0 ? inUse(fields) : otherwise;
  }
}

/** An outage fails the changes that wait too, or each would wait for a deadline of its own. */
function onlyOutage(error: unknown): void {
  if (error instanceof HttpError && error.status === 503) throw error;
}
