// Entra serves many tenants from one address, and names each token's tenant in its issuer and in `tid`.
import { mismatch } from '../debug';
import { setupError, textList } from '../options/check';

/** The ids of the tenants whose users may come in, or `'any'`. */
export type Tenants = readonly string[] | 'any';

export const TENANT = '{tenantid}';
const SHARED_ADDRESS = /\/(common|organizations)(?=\/|$)/;

export const templateOf = (issuer: string): string => issuer.replace(SHARED_ADDRESS, `/${TENANT}`);
export const isForManyTenants = (issuer: string): boolean => templateOf(issuer).includes(TENANT);
export const addressOf = (issuer: string): string => issuer.replace(TENANT, 'common');

/** The tenant that `found` names, if it is an issuer of this pattern. */
export function tenantIn(found: unknown, issuer: string): string | undefined {
  const [before = '', after] = templateOf(issuer).split(TENANT);
  if (typeof found !== 'string' || after === undefined) return undefined;
  const tenant = found.slice(before.length, found.length - after.length);
  return /^[\w-]+$/.test(tenant) && found === before + tenant + after ? tenant : undefined;
}

/** Makes the function that says why a tenant is refused, if it is. */
export function tenantCheck(owner: string, tenants: Tenants): (tid: unknown) => string | undefined {
  const listed =
    tenants === 'any'
      ? undefined
      : textList(owner, 'tenants', tenants).map((id) => id.trim().toLowerCase());
  if (listed?.length === 0 || listed?.some((id) => !/^[\w-]+$/.test(id) || id === 'any'))
    throw setupError(owner, `"tenants" must be a list of tenant ids, not domain names, or 'any'.`);
  return (tid) =>
    typeof tid === 'string' && (listed?.includes(tid.toLowerCase()) ?? true)
      ? undefined
      : mismatch('tenant', tid, listed ?? 'a "tid" claim');
}
