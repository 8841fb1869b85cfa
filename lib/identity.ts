import { isList, isRecord, isThenable, type Awaitable, type Nothing } from './values';

export type UserId = string | number;

/** The fields that are read from a user. It may have any others, and `_id` or `sub` in place of `id`. */
export interface User {
  id: UserId;
  userName?: string | null;
  displayName?: string | null;
  roles?: readonly string[] | null;
  permissions?: readonly string[] | null;
}

/**
 * A token's payload. Declare your own claims once.
 *
 * @example
 * declare module 'express-gatehouse' {
 *   interface Claims { email?: string }
 * }
 */
export interface Claims {
  readonly [name: string]: unknown;
}

/** Who is calling, in the same shape for every scheme. */
export interface Identity {
  /**
   * `'session'`, `'jwt'`, `'basic'`, `'apiKey'`, `'opaque'`, `'signedIdentity'`, or `'passport'`
   * where the app's own Passport set `req.user`.
   */
  readonly scheme: string;
  /** Always a string, also where the user's own `id` is a number. */
  readonly id: string;
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
  readonly scopes: readonly string[];
  /** A token's payload. Empty for a session. */
  readonly claims: Claims;
  /** When the user last proved who they are, in seconds since 1970, if that is known. */
  readonly authTime: number | undefined;
  /** How the user logged in, if that is known: `'password'`, `'passkey'`, `'email'`, or a provider's name. */
  readonly method?: string;
  /** The staff member who is acting as this user, through `impersonate`. `signedIdentity` passes it on. */
  readonly actor?: { readonly id: string };
}

export type LoginFacts = Partial<Pick<Identity, 'authTime' | 'method' | 'actor'>>;

export interface Caller {
  readonly user: object;
  readonly identity: Identity;
  /** The user under our field names, where the app's own differ. */
  readonly described?: object;
}

export type LoadUser<Id = string, AppUser extends object = object> = (
  id: Id,
) => Awaitable<AppUser | Nothing>;

/** Reads a user whose fields have other names. What it leaves out is read from the user itself. */
export type Identify<AppUser = never> = (user: AppUser) => Omit<User, 'id'> & {
  id: UserId | bigint | { toJSON(): unknown };
  scopes?: readonly string[];
};

const accountsOfRows = new WeakMap<object, object>();

/** A row of the app's is `req.user` as it is. Its id, names and rights are read from that account. */
export function standingFor<Row extends object>(account: object, row: Row): Row {
  accountsOfRows.set(row, account);
  return row;
}

export const accountBehind = (user: object): object => accountsOfRows.get(user) ?? user;

/** A lone string is one name, so that `roles: 'superadmin'` can never contain `'admin'`. */
export function namesIn(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return isList(value) ? value.filter((name) => typeof name === 'string') : [];
}

export function asUserId(id: unknown): UserId | undefined {
  if (typeof id === 'number') return Number.isFinite(id) ? id : undefined;
  // A bigint, or a database's id class such as ObjectId, stands for its text.
  if (typeof id === 'bigint') return id.toString();
  const text: unknown =
    isRecord(id) && typeof id.toJSON === 'function' ? (id.toJSON as () => unknown)() : id;
  return typeof text === 'string' && text !== '' ? text : undefined;
}

export function idText(userId: UserId): string {
  const id = asUserId(userId);
  if (id === undefined) throw new TypeError("Pass the user's id, a string or a number.");
  return String(id);
}

/** Apps with their own Passport often have only MongoDB's `_id` or a token's `sub`. */
export function findUserId(user: unknown): UserId | undefined {
  if (!isRecord(user)) return asUserId(user);
  const fields = accountBehind(user) as Record<string, unknown>;
  return asUserId(fields.id ?? fields._id ?? fields.sub);
}

export function userIdOf(user: unknown): UserId {
  const id = isRecord(user) ? findUserId(user) : undefined;
  if (id === undefined) {
    throw new TypeError(
      'A user must be an object whose "id" is a non-empty string or a number. If its key has another name, write identify: (user) => ({ id: user.user_id }).',
    );
  }
  return id;
}

/** The five fields that may be stored and shown; never a password hash or anything else. */
export function profileOf(user: unknown): User {
  const id = userIdOf(user);
  const { userName, displayName, roles, permissions } = user as Record<string, unknown>;
  return {
    id,
    ...(typeof userName === 'string' && { userName }),
    ...(typeof displayName === 'string' && { displayName }),
    ...(roles !== undefined && { roles: namesIn(roles) }),
    ...(permissions !== undefined && { permissions: namesIn(permissions) }),
  };
}

export function identityOfUser(scheme: string, user: unknown, login?: LoginFacts): Identity {
  const id = String(userIdOf(user));
  const { roles, permissions, scopes } = user as Record<string, unknown>;
  return {
    scheme,
    id,
    roles: namesIn(roles),
    permissions: namesIn(permissions),
    scopes: namesIn(scopes),
    claims: {},
    authTime: undefined,
    ...login,
  };
}

const USER_FIELDS = ['userName', 'displayName', 'roles', 'permissions', 'scopes'];

/** The user under our field names: the user itself, unless `identify` or `fallbackId` is needed. */
export function describeUser(user: object, identify?: Identify, fallbackId?: UserId): object {
  const [own, ownId] = [accountBehind(user), findUserId(user)];
  if (!identify && (ownId !== undefined || !isRecord(user))) return own;
  const told: unknown = identify ? identify(user as never) : {};
  if (!isRecord(told) || isThenable(told))
    throw new TypeError(
      '"identify" must return { id, roles } itself, and not a promise or nothing.',
    );
  const fields = USER_FIELDS.map((name): [string, unknown] => [
    name,
    told[name] ?? Reflect.get(own, name),
  ]);
  return { ...Object.fromEntries(fields), id: asUserId(told.id) ?? ownId ?? fallbackId };
}

export function callerFor(
  scheme: string,
  user: object,
  described: object,
  login?: LoginFacts,
): Caller {
  return { user, described, identity: identityOfUser(scheme, described, login) };
}

/** An app's user may bring its own roles and permissions; the rest stays the credential's. */
export function withRightsOf(described: object, identity: Identity): Identity {
  const { roles = identity.roles, permissions = identity.permissions } = described as Record<
    string,
    unknown
  >;
  return { ...identity, roles: namesIn(roles), permissions: namesIn(permissions) };
}
