import type { UserId } from '../identity';
import type { Store } from '../stores/store';
import type { Account, AccountByAddress, Grants, ImportedAccount, Passkey } from './options';

/** Every change applies from the user's next request on. An unknown id is a 404. */
export interface Accounts<User extends object = Account> {
  /** For `sessionAuth`, `tokenIssuer` and `apiKey`. */
  readonly store: Store;
  /** For the same three. A disabled account does not load. */
  readonly loadUser: (id: string) => Promise<User | undefined>;
  /** For `basicAuth`. It refuses an account that has a second factor. */
  readonly verify: (nameOrEmail: string, password: string) => Promise<User | undefined>;

  /** Throws a `ValidationException`: 400 for a bad field, 409 for a name or address in use. */
  create(account: ImportedAccount | AccountByAddress): Promise<Account>;
  find(id: UserId): Promise<Account | undefined>;
  findByName(nameOrEmail: string): Promise<Account | undefined>;
  /** In the order of their names, or with `users` of their ids. `after` is the last one's id. `limit` defaults to 100. */
  list(page?: {
    search?: string;
    after?: UserId;
    afterName?: string;
    limit?: number;
  }): Promise<Account[]>;
  /** `search` is part of a name or an address, or a whole id. Letter case does not count, and no character is a wildcard. */
  count(filter?: { search?: string }): Promise<number>;

  /** A name that is left out stays. One that is in use is a 409. */
  rename(id: UserId, names: { userName?: string; displayName?: string | null }): Promise<void>;
  /** Takes effect at once, and sends no link. */
  setEmail(id: UserId, email: string, options?: { verified?: boolean }): Promise<void>;
  assign(id: UserId, grants: Grants): Promise<void>;
  unassign(id: UserId, grants: Grants): Promise<void>;
  /** This, `disable` and `delete` also end the account's sessions and tokens. */
  setPassword(id: UserId, password: string): Promise<void>;
  disable(id: UserId): Promise<void>;
  enable(id: UserId): Promise<void>;
  delete(id: UserId): Promise<void>;
  /** For a user who has lost both their device and their recovery codes. */
  removeSecondFactor(id: UserId): Promise<void>;
  /** The outside identities that sign in to this account. */
  links(id: UserId): Promise<{ provider: string; subject: string }[]>;
  unlink(id: UserId, provider: string): Promise<void>;
  passkeys(id: UserId): Promise<Passkey[]>;
  removePasskey(id: UserId, passkeyId: string): Promise<void>;

  close(): Promise<void>;
}
