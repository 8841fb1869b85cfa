import type * as OpenId from 'openid-client' with { 'resolution-mode': 'import' };
import { mismatch } from '../../debug';
import { fetchJson } from '../../http/remote';
import { addressOf } from '../../tokens/tenants';
import type { OidcSettings } from './options';

export interface Connection {
  readonly library: typeof OpenId;
  readonly config: OpenId.Configuration;
}

/** The library fills a token's tenant into the issuer only for a document that it asks this host for. */
const ENTRA = 'https://login.microsoftonline.com/common/v2.0';

export async function discover(
  { issuer, timeout, preset }: OidcSettings,
  clientId: string,
  clientAuth: OpenId.ClientAuth,
): Promise<Connection> {
  const library = await import('openid-client');
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- only a loopback issuer can be http
  const plainHttp = issuer.protocol === 'http:' ? [library.allowInsecureRequests] : [];
  const options = {
    timeout: timeout / 1000,
    execute: [library.enableNonRepudiationChecks, ...plainHttp],
  };
  if (!preset.hasTenants)
    return {
      library,
      config: await library.discovery(issuer, clientId, undefined, clientAuth, options),
    };

  const document = await tenantDocument(
    addressOf(decodeURI(issuer.href)).replace(/\/$/, ''),
    timeout,
  );
  const config = await library.discovery(new URL(ENTRA), clientId, undefined, clientAuth, {
    ...options,
    [library.customFetch]: () => Promise.resolve(Response.json(document)),
  });
  config[library.customFetch] = (url, init) => fetch(url, init as RequestInit);
  return { library, config };
}

/** Entra is asked by a tenant's domain name or by "common", and answers with an id or a pattern in its place. */
async function tenantDocument(address: string, timeout: number): Promise<object> {
  const document = await fetchJson(new URL(`${address}/.well-known/openid-configuration`), timeout);
  const withoutTenant = (url: string): string =>
    url.replace(/\/$/, '').replace(/^(\w+:\/\/[^/]+\/)[^/]+/, '$1');
  if (withoutTenant(String(document.issuer)) === withoutTenant(address)) return document;
  throw new Error(`The provider's ${mismatch('issuer', document.issuer, address)}`);
}
