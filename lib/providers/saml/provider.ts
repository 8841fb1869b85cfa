import { createPublicKey, X509Certificate } from 'node:crypto';
import { inflateRawSync } from 'node:zlib';
import type * as NodeSaml from '@node-saml/node-saml';
import { inSeconds } from '../clock';
import { localUrl } from '../http/local-url';
import { checkedUrl } from '../http/remote';
import { checkOptions, listOf, setupError, type OneOrMany } from '../options/check';
import { needPeers, peerNotLoaded } from '../peers';
import { randomToken } from '../random';
import { cleanKeyText, loadKey, type KeyInput } from '../tokens/key-text';
import {
  CLOCK_TOLERANCE,
  Provider,
  ProviderError,
  textOf,
  type Arrival,
  type Attempt,
  type LogoutDemand,
  type LogoutMessage,
  type OutsideLogin,
  type ProviderNaming,
} from './provider';

export interface SamlOptions extends ProviderNaming {
  /** The provider's entity id. */
  issuer: string;
  /** Its single sign-on URL, for the redirect binding. */
  loginUrl: string;
  /** Its single logout URL, for the redirect binding. */
  logoutUrl?: string;
  /** Its signing certificate, as PEM or bare base64; a list during a rotation. */
  providerCertificate: OneOrMany<string | Buffer>;
  /** Ours: `https://example.com/auth/providers/<name>/callback`. */
  callbackUrl: string;
  /** Our entity id. Default: the URL of our metadata. */
  audience?: string;
  /** With `certificate`, signs our requests. Single logout needs both. */
  privateKey?: KeyInput;
  certificate?: string | Buffer;
  /** The attribute that identifies the user for good. Default: the NameID. */
  subjectAttribute?: string;
}

const OWNER = 'saml';
const MAX_INFLATED_BYTES = 65_536;
const CLAIMS = 'http://schemas.xmlsoap.org/ws/2005/05/identity/claims';

export class SamlProvider extends Provider {
  override readonly stateParameter = 'RelayState';
  private readonly library: typeof NodeSaml;
  private readonly config: NodeSaml.SamlConfig;
  private readonly certificate: string | undefined;

  constructor(private readonly options: SamlOptions) {
    const text = 'string';
    checkOptions(
      OWNER,
      options,
      {
        name: text,
        label: text,
        issuer: text,
        loginUrl: text,
        logoutUrl: text,
        providerCertificate: 'parsed',
        callbackUrl: text,
        audience: text,
        privateKey: 'parsed',
        certificate: 'parsed',
        subjectAttribute: text,
      },
      ['name', 'issuer', 'loginUrl', 'providerCertificate', 'callbackUrl'],
    );
    super(OWNER, options);
    this.library = loadNodeSaml();
    const callback = checkedUrl(OWNER, 'callbackUrl', options.callbackUrl);
    this.checkCallbackPath(OWNER, callback);
    const own = ownKeyPair(options);
    this.certificate = own?.certificate;
    this.config = {
      idpIssuer: options.issuer,
      idpCert: listOf(options.providerCertificate).map((each) =>
        certificateOf('providerCertificate', each).toString(),
      ),
      entryPoint: checkedUrl(OWNER, 'loginUrl', options.loginUrl).href,
      logoutUrl: options.logoutUrl && checkedUrl(OWNER, 'logoutUrl', options.logoutUrl).href,
      issuer: options.audience ?? new URL('metadata', callback).href,
      callbackUrl: options.callbackUrl,
      logoutCallbackUrl: new URL('logout', callback).href,
      privateKey: own?.privateKey,
      signatureAlgorithm: 'sha256',
      digestAlgorithm: 'sha256',
      wantAssertionsSigned: true,
      wantAuthnResponseSigned: false,
      identifierFormat: null,
      disableRequestedAuthnContext: true,
      acceptedClockSkewMs: CLOCK_TOLERANCE,
    };
  }

  override metadata(): string {
    return this.client().generateServiceProviderMetadata(null, this.certificate);
  }

  async start(forceAuthn: boolean): Promise<Attempt & { url: string }> {
    const state = randomToken();
    const requestId = `_${randomToken()}`;
    const url = await this.client({
      forceAuthn,
      generateUniqueId: () => requestId,
    }).getAuthorizeUrlAsync(state, {});
    return { url, state, secrets: { requestId } };
  }

  async finish(params: URLSearchParams, { secrets }: Attempt): Promise<Arrival> {
    const { profile } = await this.client()
      .validatePostResponseAsync({ SAMLResponse: params.get('SAMLResponse') ?? '' })
      .catch((error: unknown) => {
        throw error instanceof this.library.SamlStatusError
          ? new ProviderError('provider_refused')
          : error;
      });
    if (!profile) throw new ProviderError('provider_refused');
    // Read from the signed assertion. The request can be answered once, on any process, and so each assertion counts once.
    const { Assertion: assertion } = profile.getAssertion?.() as { Assertion: XmlNode };
    const confirmations = children(children([assertion], 'Subject'), 'SubjectConfirmation').filter(
      ({ $ }) => $?.Method?.endsWith(':bearer'),
    );
    const isOurs = children(confirmations, 'SubjectConfirmationData').some(
      ({ $ }) => $?.InResponseTo === secrets.requestId && $?.Recipient === this.options.callbackUrl,
    );
    if (!isOurs) throw new Error("The assertion does not answer this browser's request");

    const attributes = (profile.attributes ?? {}) as Record<string, unknown>;
    const attribute = (...names: string[]): string | undefined =>
      names.map((name) => textOf(attributes[name])).find(Boolean);
    const { nameID, nameIDFormat, nameQualifier, spNameQualifier, sessionIndex } = profile;
    const { subjectAttribute } = this.options;
    const subject = subjectAttribute
      ? attribute(subjectAttribute)
      : !/:transient$/.test(nameIDFormat) && textOf(nameID);
    if (!subject)
      throw new Error(
        'The assertion has no lasting subject. Have the provider send a persistent NameID, or set "subjectAttribute".',
      );

    const authTime =
      inSeconds(Date.parse(children([assertion], 'AuthnStatement')[0]?.$?.AuthnInstant ?? '')) ||
      undefined;
    return {
      identity: {
        provider: this.name,
        subject,
        email: textOf(profile.email) ?? attribute(`${CLAIMS}/emailaddress`),
        emailVerified: false,
        userName: attribute('uid', 'username', 'urn:oid:0.9.2342.19200300.100.1.1'),
        displayName: attribute('displayName', 'name', 'urn:oid:2.16.840.1.113730.3.1.241'),
        profile: attributes,
      },
      login: {
        provider: this.name,
        subject: textOf(nameID) ?? subject,
        sessionIndex: textOf(sessionIndex),
        authTime,
        details: { nameIDFormat, nameQualifier, spNameQualifier },
      },
    };
  }

  async logout(
    { subject, sessionIndex, details }: OutsideLogin,
    returnUrl: string,
  ): Promise<{ url?: string; missing?: string[] }> {
    const needs = {
      certificate: this.certificate,
      'logout-url': this.options.logoutUrl,
      'session-index': sessionIndex,
    };
    const missing = Object.entries(needs).flatMap(([name, value]) => (value ? [] : [name]));
    if (missing.length > 0) return { missing };
    const user = { ...details, nameID: subject, sessionIndex } as NodeSaml.Profile;
    // The standard allows 80 bytes of RelayState.
    return {
      url: await this.client().getLogoutUrlAsync(user, returnUrl.length > 80 ? '/' : returnUrl, {}),
    };
  }

  override async receiveLogout({ params, rawQuery }: LogoutMessage): Promise<LogoutDemand> {
    const relayState = params.get('RelayState') ?? '';
    const SAMLRequest = params.get('SAMLRequest');
    // The answer to our own request changes nothing: our session ended before it was sent.
    if (SAMLRequest === null && params.has('SAMLResponse'))
      return { redirect: localUrl(relayState) ?? '/' };
    if (SAMLRequest === null) throw new Error('There is no SAMLRequest');

    const client = this.client();
    // The library accepts an unsigned redirect, and inflates it without a limit.
    if (rawQuery !== undefined && !params.get('Signature'))
      throw new Error('The logout request is not signed');
    const bytes = Buffer.from(SAMLRequest, 'base64');
    const xml =
      rawQuery === undefined
        ? bytes
        : inflateRawSync(bytes, { maxOutputLength: MAX_INFLATED_BYTES });
    // It also reports only the first session named, so for several, all of that user's are ended.
    const namesSeveral = (xml.toString().match(/<(\w+:)?SessionIndex\b/g) ?? []).length > 1;
    const { profile } = await (rawQuery === undefined
      ? client.validatePostRequestAsync({ SAMLRequest })
      : client.validateRedirectAsync(rawQuery));
    if (!profile?.ID) throw new Error('It is not a logout request');
    return {
      ends: {
        messageId: profile.ID,
        subject: profile.nameID,
        sessionIndex: namesSeveral ? undefined : textOf(profile.sessionIndex),
      },
      redirect: this.options.logoutUrl
        ? await client.getLogoutResponseUrlAsync(profile, relayState, {}, true)
        : '/',
    };
  }

  /** One for each message, so that none keeps state in this process. */
  private client(overrides?: Partial<NodeSaml.SamlConfig>): NodeSaml.SAML {
    return new this.library.SAML({ ...this.config, ...overrides });
  }
}

/** As the library parses XML: attributes under `$`, and children in lists. */
type XmlNode = { $?: Partial<Record<string, string>> } & Partial<Record<string, unknown>>;

const children = (nodes: XmlNode[], name: string): XmlNode[] =>
  nodes.flatMap((node) => (node[name] ?? []) as XmlNode[]);

function certificateOf(name: string, source: string | Buffer): X509Certificate {
  const text = cleanKeyText(source);
  try {
    return new X509Certificate(text.startsWith('-----') ? text : Buffer.from(text, 'base64'));
  } catch {
    throw setupError(
      OWNER,
      `"${name}" is not an X.509 certificate. Pass its text, not a file name.`,
    );
  }
}

function ownKeyPair({
  privateKey,
  certificate,
}: SamlOptions): { privateKey: string; certificate: string } | undefined {
  if (privateKey === undefined && certificate === undefined) return undefined;
  if (privateKey === undefined || certificate === undefined)
    throw setupError(OWNER, 'give "privateKey" and "certificate" together.');
  const key = loadKey(OWNER, 'privateKey', privateKey);
  const parsed = certificateOf('certificate', certificate);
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

function loadNodeSaml(): typeof NodeSaml {
  needPeers('express-gatehouse/saml', ['@node-saml/node-saml']);
  try {
    return require('@node-saml/node-saml') as typeof NodeSaml;
  } catch (cause) {
    throw peerNotLoaded('@node-saml/node-saml', cause);
  }
}
