import type * as XmlDom from '@xmldom/xmldom';
import { setupError } from '../../options/check';
import { needPeers, peerNotLoaded } from '../../peers';

export interface ProviderDescription {
  readonly issuer: string;
  readonly loginUrl: string | undefined;
  readonly logoutUrl: string | undefined;
  /** Where answers to its logout requests go. */
  readonly logoutResponseUrl: string | undefined;
  readonly providerCertificate: readonly string[];
}

const METADATA = 'urn:oasis:names:tc:SAML:2.0:metadata';
const SIGNATURE = 'http://www.w3.org/2000/09/xmldsig#';
const REDIRECT = 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect';

const below = (parent: Document | Element, name: string, namespace = METADATA): Element[] =>
  Array.from(parent.getElementsByTagNameNS(namespace, name));
const attribute = (element: Element | undefined, name: string): string | undefined =>
  element?.getAttribute(name)?.trim() || undefined;

/** It comes from the app's own configuration, so its signature and its `validUntil` are not checked. */
export function readProviderMetadata(
  owner: string,
  source: string | Buffer,
  issuer: string | undefined,
): ProviderDescription {
  const refuse = (problem: string): TypeError => setupError(owner, `"providerMetadata" ${problem}`);
  const document = parse(source);
  if (!document) throw refuse('is not whole XML. Pass its text, not a URL or a file name.');

  const idOf = (role: Element): string | undefined =>
    attribute(role.parentNode as Element, 'entityID');
  const all = below(document, 'IDPSSODescriptor');
  const [role, another] = all.filter((each) => idOf(each) === (issuer ?? idOf(each)));
  if (all.length === 0)
    throw refuse("describes no identity provider. It may be an app's metadata.");
  if (!role)
    throw refuse(
      `describes ${String(idOf(all[0] as Element))}, but "issuer" is ${String(issuer)}.`,
    );
  if (another && issuer === undefined)
    throw refuse('describes several providers. Name yours in "issuer".');

  const service = (name: string): Element | undefined =>
    below(role, name).find((each) => attribute(each, 'Binding') === REDIRECT);
  const logout = service('SingleLogoutService');
  return {
    issuer: idOf(role) ?? '',
    loginUrl: attribute(service('SingleSignOnService'), 'Location'),
    logoutUrl: attribute(logout, 'Location'),
    logoutResponseUrl: attribute(logout, 'ResponseLocation'),
    providerCertificate: below(role, 'KeyDescriptor')
      .filter((key) => attribute(key, 'use') !== 'encryption')
      // Any after the first are its chain.
      .flatMap((key) => below(key, 'X509Certificate', SIGNATURE)[0]?.textContent ?? []),
  };
}

function parse(source: string | Buffer): Document | undefined {
  // A UTF-16 file reads with a zero beside each letter, and a browser's copy has a sentence on top.
  const xml = String(source)
    .replaceAll('\0', '')
    .replace(/^[^<]*|[^>]*$/g, '');
  if (
    !/EntityDescriptor\s*>(\s*<\/[^>]*>|\s*<!--[^]*?-->)*$/.test(xml) ||
    xml.includes('<!DOCTYPE')
  )
    return undefined;
  const { DOMParser } = loadXmlDom();
  const reports: string[] = [];
  const errorHandler = (level: string, message: unknown): number =>
    reports.push(`${level} ${String(message)}`);
  try {
    const document = new DOMParser({ errorHandler }).parseFromString(xml, 'text/xml');
    return reports.every((report) => report.startsWith('warning')) ? document : undefined;
  } catch {
    return undefined;
  }
}

function loadXmlDom(): typeof XmlDom {
  needPeers('"providerMetadata"', ['@xmldom/xmldom']);
  try {
    return require('@xmldom/xmldom') as typeof XmlDom;
  } catch (cause) {
    throw peerNotLoaded('@xmldom/xmldom', cause);
  }
}
