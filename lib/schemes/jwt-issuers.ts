// Who may issue the tokens, and where each issuer's keys come from.
import type { Clock } from '../clock';
import { mismatch } from '../debug';
import { checkedUrl, secureUrl } from '../http/remote';
import type { Claims } from '../identity';
import { setupError, type OneOrMany } from '../options/check';
import type { Secret } from '../options/secrets';
import type { Preset } from '../tokens/claims';
import { discoverJwksUri, jwksLimits, RemoteKeys, type JwksOptions } from '../tokens/jwks';
import type { KeyInput } from '../tokens/key-text';
import { publicKeys, sharedKeys, type VerificationKey } from '../tokens/keys';
import {
  addressOf,
  isForManyTenants,
  templateOf,
  TENANT,
  tenantCheck,
  tenantIn,
  type Tenants,
} from '../tokens/tenants';
import { invalidToken, type KeyLookup } from '../tokens/verifier';
import { andThen } from '../values';

interface Options {
  readonly secret?: Secret;
  readonly publicKey?: OneOrMany<KeyInput>;
  readonly jwksUri?: string;
  readonly jwks?: JwksOptions;
  readonly preset?: Preset;
  readonly tenants?: Tenants;
}

type Issuers = readonly string[] | undefined;

/** With `tenants`: the function that says why a token's issuer or tenant is refused, if it is. */
export function tenantRule(
  owner: string,
  { preset, tenants }: Options,
  issuers: Issuers,
): ((claims: Claims) => string | undefined) | undefined {
  if (tenants === undefined) {
    if (preset !== 'entra' || !issuers?.every(isForManyTenants)) return undefined;
    throw setupError(
      owner,
      `that "issuer" serves many tenants. List yours in "tenants", or write 'any'.`,
    );
  }
  if (preset !== 'entra' || !issuers)
    throw setupError(owner, `"tenants" needs preset: 'entra' and an "issuer".`);
  const refusalOf = tenantCheck(owner, tenants);
  return ({ iss, tid }) => {
    const expected = issuers.map((issuer) => templateOf(issuer).replace(TENANT, () => String(tid)));
    const isExpected = expected.some((issuer) => issuer === iss);
    return refusalOf(tid) ?? (isExpected ? undefined : mismatch('issuer', iss, expected));
  };
}

export function keysOf(
  owner: string,
  options: Options,
  issuers: Issuers,
  clock: Clock,
): readonly VerificationKey[] | KeyLookup {
  const named = (['secret', 'publicKey', 'jwksUri'] as const).filter((name) => name in options);
  const given = named.filter((name) => options[name] !== undefined);
  if (given.length > 1)
    throw setupError(owner, 'give only one of "secret", "publicKey" and "jwksUri".');
  // An unset environment variable must not quietly turn discovery on.
  if (given.length === 0 && named[0]) throw setupError(owner, `"${named[0]}" is undefined.`);
  const { secret, publicKey, jwksUri } = options;
  if (secret !== undefined || publicKey !== undefined) {
    if (options.jwks) throw setupError(owner, '"jwks" applies only to keys that are fetched.');
    return publicKey === undefined ? sharedKeys(owner, secret) : publicKeys(owner, publicKey);
  }

  const limits = jwksLimits(owner, options.jwks);
  const url = jwksUri === undefined ? undefined : checkedUrl(owner, 'jwksUri', jwksUri);
  if (!url && !issuers?.every(secureUrl)) {
    throw setupError(
      owner,
      'give "secret", "publicKey" or "jwksUri", or an https "issuer" whose keys can be discovered.',
    );
  }
  const oneSet = url && new RemoteKeys(() => url, limits, clock);
  if (!issuers) return (kid) => oneSet?.keysFor(kid) ?? [];
  const hasTenants = options.tenants !== undefined;
  const discover = (issuer: string): Promise<URL> =>
    hasTenants
      ? discoverJwksUri(addressOf(issuer), limits.timeout, templateOf(issuer))
      : discoverJwksUri(issuer, limits.timeout);
  // One issuer's keys never vouch for another's tokens.
  const sets = new Map<unknown, RemoteKeys>(
    issuers.map((issuer) => [
      issuer,
      oneSet ?? new RemoteKeys(() => discover(issuer), limits, clock),
    ]),
  );
  return (kid, found) => {
    const exact = sets.get(found);
    if (exact) return exact.keysFor(kid);
    for (const issuer of hasTenants ? issuers : []) {
      const tenant = tenantIn(found, issuer);
      if (tenant === undefined) continue;
      return andThen(sets.get(issuer)?.keysFor(kid) ?? [], (keys) =>
        keys.filter((key) => [TENANT, tenant].some((name) => key.issuer?.includes(name) ?? true)),
      );
    }
    return invalidToken(mismatch('issuer', found, issuers));
  };
}
