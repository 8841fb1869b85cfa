import { mismatch } from '../debug';
import { asUserId, namesIn, profileOf, type Caller, type Claims, type UserId } from '../identity';
import { checkOptions, listOf, setupError, type OneOrMany } from '../options/check';
import type { Nothing } from '../values';
import { ID, NAMES, partReader, TEXT, type Kind } from './claim-sources';

type ClaimSource<Value> = OneOrMany<string | ((claims: Claims) => Value | Nothing)>;

/**
 * The claims that each part of the identity is read from. A name may contain dots
 * (`'https://example.com/roles'`) or be a path (`'realm_access.roles'`). A function gets the
 * verified claims, frozen, and its answer is cached with the token.
 *
 * @example
 * claims: { id: 'uid', roles: ({ rights }) => typeof rights === 'string' && rights.split(',') }
 */
export interface ClaimNames {
  id?: ClaimSource<string | number>;
  userName?: ClaimSource<string>;
  displayName?: ClaimSource<string>;
  roles?: ClaimSource<OneOrMany<string>>;
  permissions?: ClaimSource<OneOrMany<string>>;
  scopes?: ClaimSource<OneOrMany<string>>;
}

export type Preset = 'auth0' | 'keycloak' | 'entra' | 'cognito' | 'firebase';

export interface ClaimOptions {
  /** Reads claims as this provider writes them. */
  preset?: Preset;
  /** Replaces the default or the preset's name for a part. */
  claims?: ClaimNames;
}

export interface TokenCaller extends Caller {
  /** The id as the token has it, which may be a number. */
  readonly subject: UserId;
}

interface Dialect {
  readonly names?: (audiences: readonly string[]) => ClaimNames;
  readonly audienceClaims?: readonly string[];
  readonly partyClaims?: readonly string[];
  /** False for the provider's other tokens, which have the same signature. */
  readonly isForApis?: (claims: Claims) => boolean;
}

const STANDARD: Required<ClaimNames> = {
  id: 'sub',
  userName: 'preferred_username',
  displayName: 'name',
  roles: 'roles',
  permissions: 'permissions',
  scopes: ['scope', 'scp'],
};

const KINDS: Record<keyof ClaimNames, Kind> = {
  id: ID,
  userName: TEXT,
  displayName: TEXT,
  roles: NAMES,
  permissions: NAMES,
  scopes: NAMES,
};

const PRESETS: Record<Preset, Dialect> = {
  auth0: {},
  keycloak: {
    names: (audiences) => ({
      roles: [
        'realm_access.roles',
        ...audiences.map((client) => `resource_access.${client}.roles`),
      ],
    }),
    isForApis: ({ typ = 'Bearer' }) => typ === 'Bearer',
  },
  // "sub" differs for each app that the same person uses.
  entra: {
    names: () => ({ id: 'oid', userName: ['preferred_username', 'upn'] }),
    partyClaims: ['azp', 'appid'],
  },
  cognito: {
    names: () => ({ roles: 'cognito:groups', userName: 'username' }),
    audienceClaims: ['aud', 'client_id'],
    isForApis: (claims) => claims.token_use === 'access',
  },
  firebase: { names: () => ({ userName: 'email' }) },
};

/** Makes the function that turns trusted claims into a caller, or says why they are not one for us. */
export function claimReader(
  owner: string,
  scheme: string,
  audiences: readonly string[] | undefined,
  { preset, claims: own = {} }: ClaimOptions,
  parties?: readonly string[],
): (claims: Claims) => TokenCaller | string {
  if (preset !== undefined && !Object.hasOwn(PRESETS, preset)) {
    throw setupError(owner, `"preset" must be one of ${Object.keys(PRESETS).join(', ')}.`);
  }
  const parts = Object.keys(STANDARD) as (keyof ClaimNames)[];
  checkOptions(
    `${owner} claims`,
    own,
    Object.fromEntries(parts.map((part) => [part, 'parsed'])) as never,
  );
  const {
    names: presetNames,
    audienceClaims = ['aud'],
    partyClaims = ['azp'],
    isForApis,
  } = preset ? PRESETS[preset] : ({} as Dialect);
  const sourcesOf = (part: keyof ClaimNames): ClaimSource<unknown> =>
    own[part] ?? presetNames?.(audiences ?? parties ?? [])[part] ?? STANDARD[part];
  const readers = new Map(
    parts.map((part) => [part, partReader(`${owner} claims`, part, KINDS[part], sourcesOf(part))]),
  );
  const idNames = listOf(sourcesOf('id'));
  const noId = idNames.every((source) => typeof source === 'string')
    ? `The token has no "${idNames.join('" or "')}". If its user's id has another name, give it as claims: { id }`
    : 'The function in claims: { id } found no id in the token';

  return (claims) => {
    const all = (part: keyof ClaimNames): unknown[] => readers.get(part)?.(claims) ?? [];
    const first = (part: keyof ClaimNames): unknown =>
      all(part).find((value) => value !== undefined);
    const meantFor = audienceClaims.flatMap((name) => namesIn(claims[name]));
    if (audiences && !meantFor.some((each) => audiences.includes(each)))
      return mismatch('audience', meantFor.length > 0 ? meantFor : undefined, audiences);
    const party = partyClaims.map((name) => claims[name]).find(Boolean);
    if (parties && !parties.some((each) => each === party))
      return mismatch('authorized party (azp)', party, parties);
    if (
      isForApis?.(claims) === false ||
      claims.events !== undefined ||
      (parties && !audiences && isForTheClient(claims))
    )
      return 'It is not an access token';
    if (claims.cnf !== undefined) return 'The token is bound to a key, which is not checked here';
    const subject = asUserId(first('id'));
    if (subject === undefined) return noId;

    const id = String(subject);
    const roles = all('roles').flatMap(namesIn);
    const permissions = all('permissions').flatMap(namesIn);
    const scopes = scopesIn(all('scopes'));
    const authTime = typeof claims.auth_time === 'number' ? claims.auth_time : undefined;
    return {
      subject,
      identity: { scheme, id, roles, permissions, scopes, claims, authTime },
      user: profileOf({
        id,
        userName: first('userName'),
        displayName: first('displayName'),
        roles,
        permissions,
      }),
    };
  };
}

/** ID and refresh tokens name the same `azp`, and only an audience check would keep them out. */
const isForTheClient = ({ typ, at_hash: accessTokenHash }: Claims): boolean =>
  accessTokenHash !== undefined || /^(id|refresh|offline)$/i.test(String(typ));

/** Each claim may be a list, or one string with spaces. */
export const scopesIn = (claims: readonly unknown[]): string[] =>
  claims.flatMap(namesIn).flatMap((scope) => scope.split(' ').filter(Boolean));

/** The inverse of the standard reading, for the tokens that we sign. */
export function claimsOf(
  user: unknown,
  scopes: readonly string[],
  authTime: number | undefined,
): Claims {
  const { id, userName, displayName, roles, permissions } = profileOf(user);
  const scope = scopes.join(' ') || undefined;
  return {
    sub: String(id),
    preferred_username: userName,
    name: displayName,
    roles,
    permissions,
    scope,
    auth_time: authTime,
  };
}
