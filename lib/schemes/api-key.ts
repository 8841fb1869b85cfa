import { systemClock, type Clock } from '../clock';
import { digest } from '../digest';
import { TokenException } from '../errors/exceptions';
import {
  asUserId,
  describeUser,
  identityOfUser,
  idText,
  type LoadUser,
  type UserId,
} from '../identity';
import {
  checkOptions,
  setupError,
  textList,
  type OneOrMany,
  type OptionKinds,
} from '../options/check';
import { milliseconds, type Duration } from '../options/duration';
import { randomToken } from '../random';
import { reaches } from '../realm';
import type { Services } from '../services';
import { boundedStore } from '../stores/checked-store';
import { loaderOver, loadsRows, newStampFor } from '../stores/row-loader';
import { isOfEarlierRow, validityOf } from '../stores/validity';
import { wasDeleted } from '../stores/deleted-accounts';
import { memoryStore } from '../stores/memory';
import type { Store } from '../stores/store';
import { invalidToken } from '../tokens/verifier';
import type { Scheme } from './scheme';
import { tokenFinder, type TokenSource } from './sources';
import { StoredKeys, type StoredKey } from './stored-keys';

export interface ApiKeySchemeOptions<
  Id = string,
  Request = never,
  AppUser extends object = object,
> {
  /** Default: that of `auth`, or else `memoryStore()`, which forgets the keys at a restart. */
  store?: Store;
  /** Gives the key its owner's present roles; nothing refuses it. Default: that of `sessionAuth`. */
  loadUser?: LoadUser<Id, AppUser>;
  /** Default: the `X-Api-Key` header, or a bearer token that looks like one of our keys. */
  from?: OneOrMany<TokenSource<Request>>;
  /** What new keys start with, such as `'acme_'`. List former ones after it. Keys with the default, `'gate_'`, always pass. */
  keyPrefix?: OneOrMany<string>;
  clock?: Clock;
}

export const API_KEY_OPTIONS: OptionKinds<ApiKeySchemeOptions> = {
  store: 'parsed',
  loadUser: 'function',
  from: 'parsed',
  keyPrefix: 'parsed',
  clock: 'function',
};

export interface ApiKeySummary {
  /** Names the key for `revoke`. It cannot be used as the key. */
  readonly id: string;
  readonly name: string | undefined;
  readonly scopes: readonly string[];
  readonly createdAt: Date;
  readonly expiresAt: Date;
  /** The key's last four characters. A key that was stored without them has none. */
  readonly hint: string | undefined;
  /** To the minute. */
  readonly lastUsedAt: Date | undefined;
}

export interface ApiKeys {
  /** This is the only time that `key` can be read. `expiresIn` defaults to `'365d'`. */
  issue(
    userId: UserId,
    options?: { name?: string; scopes?: OneOrMany<string>; expiresIn?: Duration },
  ): Promise<ApiKeySummary & { readonly key: string }>;
  list(userId: UserId): Promise<ApiKeySummary[]>;
  /** Says whether the user had that key. */
  revoke(userId: UserId, id: string): Promise<boolean>;
}

const PREFIX = 'gate_';

/** For an `apiKey` without `auth`: who loads the owners of the keys in the accounts' store. */
export const accountLoaders = new WeakMap<Store, LoadUser<never>>();

export function apiKeyScheme(
  owner: string,
  options: ApiKeySchemeOptions<never>,
  given: Services | undefined,
): { scheme: Scheme; keys: ApiKeys } {
  const { clock = given?.clock ?? systemClock } = options;
  if (given && !given.store && !options.store)
    throw setupError(owner, 'an express-session store cannot hold keys. Give it a "store" too.');
  const store = boundedStore(owner, options.store ?? given?.store ?? memoryStore({ clock }));
  // Register with the store now, so that other realms know of this one before its first request.
  given?.realm?.in(store);
  const mark = given?.realm?.mark ?? {};
  const stored = new StoredKeys(store, clock, mark);
  const prefixes = [...textList(owner, 'keyPrefix', options.keyPrefix), PREFIX] as const;
  if (!prefixes.every((prefix) => /^[a-z][\w-]{0,30}[_-]$/i.test(prefix)))
    throw setupError(
      owner,
      `"keyPrefix" takes up to 32 letters, digits, "_" and "-". It starts with a letter and ends in "_" or "-", as in 'acme_'.`,
    );
  const looksLikeKey = (value: string): boolean => prefixes.some((each) => value.startsWith(each));
  const sources = tokenFinder(owner, options.from ?? [{ header: 'x-api-key' }, 'bearer']);

  const scheme: Scheme = {
    challenge: sources.challenge,
    readsCookies: sources.readsCookies,
    looksIn: sources.looksIn,
    places: sources.places,
    keys: { store, hasLoadUser: options.loadUser !== undefined },
    find(request) {
      const credential = sources.find(request);
      const isOtherBearer =
        credential?.header?.[0] === 'authorization' && !looksLikeKey(credential.value);
      return isOtherBearer ? undefined : credential;
    },
    async check({ value }, _request, services) {
      const keyId = digest(value);
      const key = looksLikeKey(value) && (await stored.read(keyId));
      if (!key) return invalidToken('There is no such API key');
      if (!(services?.realm?.in(store).accepts(key) ?? reaches({}, key)))
        return invalidToken('The API key is of another realm');
      if (key.expiresAt <= clock()) return new TokenException('expired');
      // A key without a stamp may be a service's, which has no row.
      const loadUser = key.stamp
        ? loaderOver(services?.loadUser, options.loadUser)
        : (options.loadUser ?? services?.loadUser);
      const user = loadUser
        ? await loadUser(key.userId as never)
        : !(await wasDeleted(store, String(key.userId))) && { id: key.userId };
      if (!user || isVoid(keyId, key, user)) return new TokenException('revoked');
      await stored.noteUse(keyId, key);
      const described = describeUser(user, loadUser && services?.identify, key.userId);
      return {
        user,
        described,
        identity: { ...identityOfUser('apiKey', described), scopes: key.scopes, claims: { keyId } },
      };
    },
  };

  const ownLoader = loadsRows(options.loadUser)
    ? options.loadUser
    : given
      ? given.loadUser
      : accountLoaders.get(store);
  const keys: ApiKeys = {
    async issue(given, details = {}) {
      const where = `${owner}.issue`;
      checkOptions(where, details, { name: 'string', scopes: 'parsed', expiresIn: 'parsed' });
      const userId = idText(given);
      const createdAt = clock();
      const expiresAt = createdAt + milliseconds(where, 'expiresIn', details.expiresIn ?? '365d');
      const scopes = textList(where, 'scopes', details.scopes);
      const key = prefixes[0] + randomToken();
      const id = digest(key);
      const record: StoredKey = {
        v: 1,
        ...mark,
        userId: asUserId(given) ?? userId,
        stamp: await newStampFor(ownLoader, userId),
        name: details.name,
        hint: key.slice(-4),
        scopes,
        createdAt,
        expiresAt,
      };
      await stored.add(id, record);
      return { ...summaryOf(id, record), key };
    },

    async list(userId) {
      const all = await stored.list(idText(userId));
      const row = loadsRows(ownLoader) && (await ownLoader?.(userId as never));
      return all.flatMap(([id, key]) => (row && isVoid(id, key, row) ? [] : summaryOf(id, key)));
    },

    revoke: async (userId, id) => stored.revoke(idText(userId), id),
  };
  return { scheme, keys };
}

function isVoid(id: string, { createdAt, stamp }: StoredKey, owner: object): boolean {
  const present = validityOf(owner);
  if (!present) return false;
  return (
    createdAt < present.keysVoidBefore ||
    present.voidKeys.includes(id) ||
    isOfEarlierRow(stamp, present)
  );
}

function summaryOf(id: string, key: StoredKey): ApiKeySummary {
  const { name, scopes, createdAt, expiresAt, hint, lastUsedAt } = key;
  return {
    id,
    name,
    scopes,
    createdAt: new Date(createdAt),
    expiresAt: new Date(expiresAt),
    hint,
    lastUsedAt: lastUsedAt === undefined ? undefined : new Date(lastUsedAt),
  };
}
