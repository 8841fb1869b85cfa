// Calls the app's functions, within a deadline.
import { withinDeadline } from '../../deadline';
import { HttpError } from '../../errors/http-error';
import { measured } from '../../metrics';
import { setupError } from '../../options/check';
import { isList, isRecord, isStorable } from '../../values';
import { cellsOf, type Cells } from './cells';
import {
  USERS_OWNER,
  type ExpectedUser,
  type UserChanges,
  type UserFields,
  type Users,
} from './options';

export type Finder = 'findById' | 'findByEmail' | 'findByName' | 'findByLink';

/** One of the app's functions has thrown, or has not answered. */
export class UsersFailure extends HttpError {
  constructor(
    cause: Error,
    /** The call may still take effect. */
    readonly isOverdue = false,
  ) {
    super(503, 'A call to the users table has failed', { cause, headers: { 'Retry-After': '1' } });
  }
}

export class UsersTable {
  constructor(
    readonly users: Users,
    readonly timeout: number,
  ) {}

  /** What the finder gives, which may be more than was asked for: databases compare loosely. */
  async find(finder: Finder, text: string): Promise<Cells | undefined> {
    if (!this.users[finder] || text === '' || !isStorable(text)) return undefined;
    const row = await this.call(finder, () => this.users[finder]?.(text));
    return row ? cellsOf(this.users, finder, row) : undefined;
  }

  async byId(id: string): Promise<Cells | undefined> {
    const cells = await this.find('findById', id);
    return cells?.id === id ? cells : undefined;
  }

  async update(id: string, changes: UserChanges, expected: ExpectedUser): Promise<boolean> {
    return checkedAnswer(await this.call('update', () => this.users.update(id, changes, expected)));
  }

  async create(fields: UserFields): Promise<Cells> {
    const row = await this.call('create', () => this.users.create?.(fields));
    if (row) return cellsOf(this.users, 'create', row);
    throw setupError(USERS_OWNER, '"create" must return the new row, with its id.');
  }

  async delete(id: string): Promise<void> {
    await this.call('delete', () => this.users.delete?.(id));
  }

  async list(after: string | undefined, limit: number, search: string): Promise<Cells[]> {
    const rows: unknown = await this.call('list', () =>
      this.users.list?.({ after, limit, ...(search && { search }) }),
    );
    if (isList(rows)) return rows.slice(0, limit).map((row) => cellsOf(this.users, 'list', row));
    throw setupError(USERS_OWNER, '"list" must return a list of rows.');
  }

  async count(search: string): Promise<number> {
    // pg gives a count as text.
    const count = Number(
      await this.call('count', () => this.users.count?.(search ? { search } : {})),
    );
    if (Number.isSafeInteger(count)) return count;
    throw setupError(USERS_OWNER, '"count" must return a number.');
  }

  private async call<Answer>(
    name: keyof Users,
    start: () => Answer | PromiseLike<Answer>,
  ): Promise<Answer> {
    if (!this.users[name]) throw setupError(USERS_OWNER, `this needs the function "${name}".`);
    const overdue = (): Error =>
      new UsersFailure(new Error(`users.${name} has not answered within ${this.timeout} ms`), true);
    return measured('users', name, () => withinDeadline(this.timeout, start, overdue)).catch(
      (error: unknown) => {
        throw error instanceof HttpError ? error : new UsersFailure(withoutMessage(name, error));
      },
    );
  }
}

export function checkedAnswer(answer: unknown): boolean {
  if (typeof answer === 'boolean') return answer;
  throw setupError(
    USERS_OWNER,
    '"update" must return true or false: whether a row matched "expected". Write, for example, return result.rowCount === 1.',
  );
}

/** A driver's message quotes the query's values, the hash among them. */
function withoutMessage(name: string, error: unknown): Error {
  const {
    name: kind,
    message,
    stack,
    code,
    cause,
    parent,
  } = isRecord(error) ? error : ({} as Record<string, unknown>);
  const codes = [
    kind,
    code,
    ...[cause, parent].map((inner) => isRecord(inner) && inner.code),
  ].filter((each) => ['string', 'number'].includes(typeof each) && /^\w{1,50}$/.test(String(each)));
  const safe = new Error(
    `users.${name} threw ${[...new Set(codes)].join(' ') || 'an error'}. Its message may hold a hash, so it is left out. checkUsers shows it, unless the cause is one value that a column cannot hold.`,
  );
  const frames =
    String(stack)
      .split(String(message))
      .at(-1)
      ?.match(/^ {4}at .*:\d+:\d+\)?$/gm) ?? [];
  return Object.assign(safe, { stack: [`Error: ${safe.message}`, ...frames].join('\n') });
}
