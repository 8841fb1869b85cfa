import { createPublicKey } from 'node:crypto';
import type { SamlConfig } from '@node-saml/node-saml';
import { checkedUrl } from '../../http/remote';
import { checkOptions, listOf, setupError, type OneOrMany } from '../../options/check';
import { loadKey, type KeyInput } from '../../tokens/key-text';
import { certificatesOf } from '../certificates';
import { CLOCK_TOLERANCE, type ProviderNaming } from '../provider';
import { readProviderMetadata } from './provider-metadata';

export interface SamlOptions extends ProviderNaming {
  /** The provider's XML. It takes the place of the next four options; those that you give win. */
  providerMetadata?: string | Buffer;
  /** The provider's entity id. */
  issuer?: string;
  /** Its single sign-on URL, for the redirect binding. */
  loginUrl?: string;
  /** Its single logout URL, for the redirect binding. */
  logoutUrl?: string;
  /** Its signing certificate, as PEM, DER or bare base64; a list during a rotation. */
  providerCertificate?: OneOrMany<string | Buffer>;
  /** Ours: `https://example.com/auth/providers/<name>/callback`. */
  callbackUrl: string;
  /** Our entity id. Default: the URL of our metadata. */
  audience?: string;
  /** With `certificate`, signs our requests and decrypts assertions. Single logout needs both. */
  privateKey?: KeyInput;
  certificate?: string | Buffer;
  /** The attribute that identifies the user for good. Default: the NameID. */
  subjectAttribute?: string;
}

export interface SamlSettings {
  readonly config: SamlConfig;
  /** Ours. */
  readonly certificate: string | undefined;
  readonly logoutResponseUrl: string | undefined;
}

export const OWNER = 'saml';

export function settingsOf(options: SamlOptions): SamlSettings {
  const [text, parsed] = ['string', 'parsed'] as const;
  const { providerMetadata: xml } = options;
  checkOptions(
    OWNER,
    options,
    {
      name: text,
      label: text,
      providerMetadata: parsed,
      issuer: text,
      loginUrl: text,
      logoutUrl: text,
      providerCertificate: parsed,
      callbackUrl: text,
      audience: text,
      privateKey: parsed,
      certificate: parsed,
      subjectAttribute: text,
    },
    'providerMetadata' in options
      ? ['name', 'providerMetadata', 'callbackUrl']
      : ['name', 'issuer', 'loginUrl', 'providerCertificate', 'callbackUrl'],
  );
  const described =
    xml === undefined ? undefined : readProviderMetadata(OWNER, xml, options.issuer);
  const {
    issuer = described?.issuer,
    loginUrl = described?.loginUrl,
    logoutUrl = described?.logoutUrl,
  } = options;
  const certificates = listOf(options.providerCertificate ?? described?.providerCertificate);
  if (!issuer) throw setupError(OWNER, '"providerMetadata" has no entityID.');
  if (!loginUrl)
    throw setupError(
      OWNER,
      '"providerMetadata" has no login URL for the redirect binding. Give "loginUrl".',
    );
  if (certificates.length === 0)
    throw setupError(OWNER, 'the provider has no signing certificate. Give "providerCertificate".');

  const callback = checkedUrl(OWNER, 'callbackUrl', options.callbackUrl);
  const own = ownKeyPair(options);
  const urlOf = (url: string | undefined): string | undefined =>
    url && checkedUrl(OWNER, 'logoutUrl', url).href;
  return {
    certificate: own?.certificate,
    logoutResponseUrl: urlOf(options.logoutUrl ?? described?.logoutResponseUrl ?? logoutUrl),
    config: {
      idpIssuer: issuer,
      idpCert: certificates.flatMap((each) =>
        certificatesOf(OWNER, 'providerCertificate', each).map(String),
      ),
      entryPoint: checkedUrl(OWNER, 'loginUrl', loginUrl).href,
      logoutUrl: urlOf(logoutUrl),
      issuer: options.audience ?? new URL('metadata', callback).href,
      callbackUrl: options.callbackUrl,
      logoutCallbackUrl: new URL('logout', callback).href,
      privateKey: own?.privateKey,
      decryptionPvk: own?.privateKey,
      signatureAlgorithm: 'sha256',
      digestAlgorithm: 'sha256',
      // The library still needs one of the two signatures, and reads the assertion from the signed bytes.
      wantAssertionsSigned: false,
      wantAuthnResponseSigned: false,
      identifierFormat: null,
      disableRequestedAuthnContext: true,
      acceptedClockSkewMs: CLOCK_TOLERANCE,
    },
  };
}

function ownKeyPair({
  privateKey,
  certificate,
}: SamlOptions): { privateKey: string; certificate: string } | undefined {
  if (privateKey === undefined && certificate === undefined) return undefined;
  if (privateKey === undefined || certificate === undefined)
    throw setupError(OWNER, 'give "privateKey" and "certificate" together.');
  const key = loadKey(OWNER, 'privateKey', privateKey);
  const [parsed] = certificatesOf(OWNER, 'certificate', certificate);
  if (
    key.type !== 'private' ||
    key.asymmetricKeyType !== 'rsa' ||
    !parsed.publicKey.equals(createPublicKey(key))
  ) {
    throw setupError(
      OWNER,
      '"privateKey" must be the RSA private key that belongs to "certificate".',
    );
  }
  return {
    privateKey: key.export({ type: 'pkcs8', format: 'pem' }).toString(),
    certificate: parsed.toString(),
  };
}
