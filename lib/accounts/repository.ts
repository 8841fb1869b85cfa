import { ValidationException } from '../errors/exceptions';
import type { AccountRecord, AccountSummary, Link } from './record';

export type AccountKey =
  | { readonly id: string }
  | { readonly nameKey: string }
  | { readonly emailKey: string }
  | { readonly link: Link }
  | { readonly passkeyId: string };

/** Where the records are kept. It knows no rule but that no two accounts share a name, an address or a credential. */
export interface AccountRepository {
  find(key: AccountKey): Promise<AccountRecord | undefined>;
  /** For each request, which needs no credentials. */
  findSummary(id: string): Promise<AccountSummary | undefined>;
  /** Says `false`, and stores nothing, at a clash. */
  insert(record: AccountRecord): Promise<boolean>;
  /** Stores `after` whole, if the account is still `before`. */
  commit(before: AccountRecord, after: AccountRecord): Promise<'done' | 'stale' | 'clash'>;
  delete(id: string): Promise<void>;
  /** In the order of `nameKey`. */
  list(afterKey: string, limit: number): Promise<AccountSummary[]>;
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
