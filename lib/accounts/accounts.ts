import type { Store } from '../stores/store';
import type { Account, Grants, ImportedAccount, Passkey } from './options';

/** Every change applies from the user's next request on. An unknown id is a 404. */
export interface Accounts {
  /** For `sessionAuth`, `tokenIssuer` and `apiKey`. */
  readonly store: Store;
  /** For the same three. A disabled account does not load. */
  readonly loadUser: (id: string) => Promise<Account | undefined>;
  /** For `basicAuth`. It refuses an account that has a second factor. */
  readonly verify: (nameOrEmail: string, password: string) => Promise<Account | undefined>;

  /** Throws a `ValidationException`: 400 for a bad field, 409 for a name or address in use. */
  create(account: ImportedAccount): Promise<Account>;
  find(id: string): Promise<Account | undefined>;
  findByName(nameOrEmail: string): Promise<Account | undefined>;
  /** In the order of their names. `limit` defaults to 100. */
  list(page?: { afterName?: string; limit?: number }): Promise<Account[]>;

  /** A name that is left out stays. One that is in use is a 409. */
  rename(id: string, names: { userName?: string; displayName?: string | null }): Promise<void>;
  /** Takes effect at once, and sends no link. */
  setEmail(id: string, email: string, options?: { verified?: boolean }): Promise<void>;
  assign(id: string, grants: Grants): Promise<void>;
  unassign(id: string, grants: Grants): Promise<void>;
  /** This, `disable` and `delete` also end the account's sessions and tokens. */
  setPassword(id: string, password: string): Promise<void>;
  disable(id: string): Promise<void>;
  enable(id: string): Promise<void>;
  delete(id: string): Promise<void>;
  /** For a user who has lost both their device and their recovery codes. */
  removeSecondFactor(id: string): Promise<void>;
  /** The outside identities that sign in to this account. */
  links(id: string): Promise<{ provider: string; subject: string }[]>;
  unlink(id: string, provider: string): Promise<void>;
  passkeys(id: string): Promise<Passkey[]>;
  removePasskey(id: string, passkeyId: string): Promise<void>;

  close(): Promise<void>;
}
