import { inflateRawSync } from 'node:zlib';
import type * as NodeSaml from '@node-saml/node-saml';
import { inSeconds } from '../../clock';
import { needPeers, peerNotLoaded } from '../../peers';
import { randomToken } from '../../random';
import { samlPerson } from '../person';
import {
  Provider,
  ProviderError,
  quoted,
  textOf,
  type Arrival,
  type Attempt,
  type LogoutDemand,
  type LogoutMessage,
  type OutsideLogin,
} from '../provider';
import { OWNER, settingsOf, type SamlOptions, type SamlSettings } from './options';

const MAX_INFLATED_BYTES = 65_536;

export class SamlProvider extends Provider {
  override readonly stateParameter = 'RelayState';
  private readonly library: typeof NodeSaml;
  private readonly settings: SamlSettings;

  constructor(private readonly options: SamlOptions) {
    const library = loadNodeSaml();
    const settings = settingsOf(options);
    super(OWNER, options);
    this.library = library;
    this.settings = settings;
    this.checkCallbackPath(OWNER, new URL(options.callbackUrl));
  }

  override metadata(): string {
    const { certificate } = this.settings;
    const client = this.client({ wantAssertionsSigned: true });
    // The library offers logout by POST alone. We take both, and Entra sends only redirects.
    return client
      .generateServiceProviderMetadata(certificate ?? null, certificate)
      .replace(
        /\s*<SingleLogoutService [^>]*\/>/,
        (post) => post.replace('HTTP-POST', 'HTTP-Redirect') + post,
      );
  }

  /** Nothing in it is trusted: all that follows is a login of our own. */
  override isUnsolicited(params: URLSearchParams): boolean {
    const xml = Buffer.from(params.get('SAMLResponse') ?? '', 'base64').toString();
    return xml.includes('Assertion') && !/InResponseTo=["'][^"']/.test(xml);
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
        // Its messages quote the response.
        const cause = new Error(quoted((error as Error).message));
        throw error instanceof this.library.SamlStatusError
          ? new ProviderError('provider_refused', cause)
          : cause;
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
    const { nameID, nameIDFormat, nameQualifier, spNameQualifier, sessionIndex } = profile;
    const { subjectAttribute } = this.options;
    const subject = subjectAttribute
      ? textOf(attributes[subjectAttribute])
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
        ...samlPerson(attributes, /:emailAddress$/.test(nameIDFormat) ? textOf(nameID) : undefined),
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
      certificate: this.settings.certificate,
      'logout-url': this.settings.config.logoutUrl,
      'session-index': sessionIndex,
    };
    const missing = Object.entries(needs).flatMap(([name, value]) => (value ? [] : [name]));
    if (missing.length > 0) return { missing };
    const user = { ...details, nameID: subject, sessionIndex } as NodeSaml.Profile;
    // The standard allows 80 bytes of RelayState.
    const relayState =
      returnUrl.length > 80 ? `${/^[^/]+\/\/[^/]+/.exec(returnUrl)?.[0] ?? ''}/` : returnUrl;
    return { url: await this.client().getLogoutUrlAsync(user, relayState, {}) };
  }

  override async receiveLogout({ params, rawQuery }: LogoutMessage): Promise<LogoutDemand> {
    const relayState = params.get('RelayState') ?? '';
    const SAMLRequest = params.get('SAMLRequest');
    // The answer to our own request changes nothing: our session ended before it was sent.
    if (SAMLRequest === null && params.has('SAMLResponse')) return { returnUrl: relayState };
    if (SAMLRequest === null) throw new Error('There is no SAMLRequest');

    const { logoutResponseUrl } = this.settings;
    const client = this.client({ logoutUrl: logoutResponseUrl });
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
      redirect: logoutResponseUrl
        ? await client.getLogoutResponseUrlAsync(profile, relayState, {}, true)
        : '/',
    };
  }

  /** One for each message, so that none keeps state in this process. */
  private client(overrides?: Partial<NodeSaml.SamlConfig>): NodeSaml.SAML {
    return new this.library.SAML({ ...this.settings.config, ...overrides });
  }
}

/** As the library parses XML: attributes under `$`, and children in lists. */
type XmlNode = { $?: Partial<Record<string, string>> } & Partial<Record<string, unknown>>;

const children = (nodes: XmlNode[], name: string): XmlNode[] =>
  nodes.flatMap((node) => (node[name] ?? []) as XmlNode[]);

function loadNodeSaml(): typeof NodeSaml {
  needPeers('express-gatehouse/saml', ['@node-saml/node-saml']);
  try {
    return require('@node-saml/node-saml') as typeof NodeSaml;
  } catch (cause) {
    throw peerNotLoaded('@node-saml/node-saml', cause);
  }
}
