import { ValidationException } from '../errors/exceptions';
import { HttpError } from '../errors/http-error';
import type { AccountRecord, AccountSummary, Link } from './record';

/** Only our tables can find an account by a passkey alone. */
export type AccountKey =
  | { readonly id: string }
  | { readonly nameKey: string; readonly userName: string }
  | { readonly emailKey: string }
  | { readonly link: Link }
  | { readonly passkeyId: string };

/**
 * Where the records are kept. It knows no rule but that no two accounts share a name, an address or
 * a credential. A write that was applied counts as done, also if its answer was lost.
 */
export interface AccountRepository {
  find(key: AccountKey): Promise<AccountRecord | undefined>;
  /** For each request, which needs no credentials. */
  findSummary(id: string): Promise<AccountSummary | undefined>;
  /** Gives the account, which may have got another id. At a clash it stores nothing. */
  insert(record: AccountRecord): Promise<AccountRecord | 'clash'>;
  /** Stores `after` whole, if the account is still `before`. */
  commit(before: AccountRecord, after: AccountRecord): Promise<'done' | 'stale' | 'clash'>;
  /** Throws `StillStored` if it is sure that the account stays. */
  delete(id: string): Promise<void>;
  /** In an order of its own, from the one after that account or that name's key. */
  list(after: { id: string } | string, limit: number, search: string): Promise<AccountSummary[]>;
  count(search: string): Promise<number>;
}

export class StillStored extends HttpError {
  constructor(cause: unknown) {
    super(503, 'The account cannot be deleted', { cause, errorCode: 'ServiceUnavailable' });
  }
}

export const inUse = (fields: readonly string[]): ValidationException =>
  new ValidationException(
    fields.map((fieldName) => ({
      errorCode: 'AlreadyExists',
      fieldName,
      message: `${fieldName} is already in use`,
    })),
    { status: 409 },
  );
