import { listOf, setupError } from '../options/check';
import type { AnyAccountsOptions } from './options';

/** What these accounts can do. Our tables can do it all, and the app's users what their functions allow. */
export interface Offers {
  readonly passwords: boolean;
  readonly usernames: boolean;
  readonly registration: boolean;
  /** The app's table has a column for the display name, so a registration asks for it. */
  readonly asksName: boolean;
  readonly deletion: boolean;
  readonly providers: boolean;
  readonly totp: boolean;
}

/** Throws for an option that asks for more. */
export function offersOf(options: AnyAccountsOptions): Offers {
  const { users, usernames, allowRegistration, onDelete, encryptionKey } = options;
  function has(
    name: 'findByName' | 'create' | 'delete' | 'findByLink',
    askedBy?: string | false,
  ): boolean {
    if (!users || users[name]) return true;
    if (!askedBy) return false;
    throw setupError('openAccounts', `${askedBy} needs the function "${name}" in "users".`);
  }
  return {
    passwords: options.passwords !== false,
    usernames: has('findByName', usernames && 'usernames: true') && usernames !== false,
    registration:
      has('create', allowRegistration && 'allowRegistration: true') && allowRegistration !== false,
    asksName: listOf(users?.columns).includes('displayName'),
    deletion: has('delete', onDelete && '"onDelete"'),
    providers: has('findByLink'),
    // Apps serialise their rows, so a secret in one must be encrypted.
    totp: !users || encryptionKey !== undefined,
  };
}
