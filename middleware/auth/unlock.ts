import { audit } from '../../lib/audit';
import { HttpError } from '../../lib/errors/http-error';
import { describeUser, idText, namesIn, type UserId } from '../../lib/identity';
import { checkOptions, setupError } from '../../lib/options/check';
import type { AuthKit } from './feature';

export type Locked = { readonly login: string } | { readonly id: UserId };

export interface Unlocks {
  /**
   * Forgets a user's failed logins and wrong codes, at every address. `login` is what they type.
   * The count of a whole network, `perAddress`, stays.
   *
   * @example
   * await auth.unlock({ login: 'ann' });
   */
  readonly unlock: (user: Locked) => Promise<void>;
}

const OWNER = 'unlock';
const NAME_FIELDS = ['userName', 'username', 'email'];

export async function unlock({ accounts, givenServices }: AuthKit, locked: Locked): Promise<void> {
  const given = locked as Partial<{ login: string; id: UserId }>;
  checkOptions(OWNER, given, { login: 'string', id: 'parsed' });
  if (Object.values<unknown>({ ...given }).filter((each) => each !== undefined).length !== 1)
    throw setupError(OWNER, 'pass { login } or { id }.');
  const login = given.login?.trim();
  const id = given.id === undefined ? undefined : idText(given.id);

  async function byThrottle(): Promise<string | undefined> {
    if (!givenServices)
      throw setupError(OWNER, 'give authRoutes "auth", so that it knows the store.');
    const { throttle, loadUser, identify } = givenServices;
    const user = id !== undefined && loadUser && (await loadUser(given.id as never));
    if (id !== undefined && loadUser && !user) throw HttpError.notFound('No such user');
    const sources = user ? [user, describeUser(user, identify, id)] : [];
    const names = namesIn([
      login,
      ...sources.flatMap((each) => NAME_FIELDS.map((name): unknown => Reflect.get(each, name))),
    ]);
    if (names.length === 0)
      throw setupError(
        OWNER,
        'failed logins are counted by the typed name. Pass { login }, or have "loadUser" give a user with "userName" or "email".',
      );
    await throttle.forgive(names, id);
    return id;
  }
  const userId = await (accounts ? accounts.unlock(login, id) : byThrottle());
  audit({ type: 'unlock', ...(userId !== undefined && { userId }) });
}
