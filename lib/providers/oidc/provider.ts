import type * as OpenId from 'openid-client' with { 'resolution-mode': 'import' };
import { systemClock } from '../clock';
import { TokenException } from '../errors/exceptions';
import { checkedUrl, secureUrl } from '../http/remote';
import { checkOptions, textList, type OneOrMany } from '../options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../options/duration';
import { needPeers } from '../peers';
import { jwksLimits, RemoteKeys } from '../tokens/jwks';
import { checkToken, hintsOf } from '../tokens/verifier';
import { isRecord } from '../values';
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

export interface OidcOptions extends ProviderNaming {
  issuer: string;
  clientId: string;
  /** Left out for a public client. */
  clientSecret?: string;
  /** As registered with the provider: `https://example.com/auth/providers/<name>/callback`. */
  callbackUrl: string;
  /** Where the provider sends the browser after logout. It must be registered there too. */
  postLogoutUrl?: string;
  /** Beside `openid`. Default `['profile', 'email']`. */
  scopes?: OneOrMany<string>;
  /** For each call to the provider. Default `'5s'`. */
  timeout?: Duration;
}

interface Connection {
  readonly library: typeof OpenId;
  readonly config: OpenId.Configuration;
}

const OWNER = 'oidc';
const LOGOUT_EVENT = 'http://schemas.openid.net/event/backchannel-logout';

export class OidcProvider extends Provider {
  private readonly issuer: URL;
  private readonly scope: string;
  private readonly timeout: number;
  private readonly keys: RemoteKeys;
  private connection: Promise<Connection> | undefined;

  constructor(private readonly options: OidcOptions) {
    const text = 'string';
    checkOptions(
      OWNER,
      options,
      {
        name: text,
        label: text,
        issuer: text,
        clientId: text,
        clientSecret: text,
        callbackUrl: text,
        postLogoutUrl: text,
        scopes: 'parsed',
        timeout: 'parsed',
      },
      ['name', 'issuer', 'clientId', 'callbackUrl'],
    );
    super(OWNER, options);
    needPeers('express-gatehouse/oidc', ['openid-client']);
    this.issuer = checkedUrl(OWNER, 'issuer', options.issuer);
    this.checkCallbackPath(OWNER, checkedUrl(OWNER, 'callbackUrl', options.callbackUrl));
    if (options.postLogoutUrl) checkedUrl(OWNER, 'postLogoutUrl', options.postLogoutUrl);
    this.scope = [
      ...new Set(['openid', ...textList(OWNER, 'scopes', options.scopes ?? ['profile', 'email'])]),
    ].join(' ');
    this.timeout = milliseconds(OWNER, 'timeout', options.timeout ?? '5s', { max: LONGEST_TIMER });
    this.keys = new RemoteKeys(
      () => this.jwksUri(),
      { ...jwksLimits(OWNER), timeout: this.timeout },
      systemClock,
    );
  }

  async start(isForced: boolean): Promise<Attempt & { url: string }> {
    const { library, config } = await this.connect();
    const [state, nonce, verifier] = [
      library.randomState(),
      library.randomNonce(),
      library.randomPKCECodeVerifier(),
    ];
    const { href } = library.buildAuthorizationUrl(config, {
      redirect_uri: this.options.callbackUrl,
      scope: this.scope,
      state,
      nonce,
      code_challenge: await library.calculatePKCECodeChallenge(verifier),
      code_challenge_method: 'S256',
      // `max_age` obliges the provider to say when it asked.
      ...(isForced && { prompt: 'login', max_age: '0' }),
    });
    return { url: href, state, secrets: { nonce, verifier } };
  }

  async finish(params: URLSearchParams, { state, secrets }: Attempt): Promise<Arrival> {
    const { library, config } = await this.connect();
    try {
      const tokens = await library.authorizationCodeGrant(
        config,
        new URL(`?${params.toString()}`, this.options.callbackUrl),
        {
          expectedState: state,
          expectedNonce: secrets.nonce,
          pkceCodeVerifier: secrets.verifier,
          idTokenExpected: true,
        },
      );
      const claims = tokens.claims() as OpenId.IDToken;
      const more =
        config.serverMetadata().userinfo_endpoint &&
        (await library.fetchUserInfo(config, tokens.access_token, claims.sub));
      const profile: Record<string, unknown> = { ...(more as object), ...claims };
      // The email address and its "verified" flag must come from the same source.
      const { email, email_verified: isVerified } = claims.email === undefined ? profile : claims;
      const shared = { provider: this.name, subject: claims.sub };
      return {
        identity: {
          ...shared,
          email: textOf(email),
          emailVerified: isVerified === true,
          userName: textOf(profile.preferred_username),
          displayName: textOf(profile.name),
          profile,
        },
        login: {
          ...shared,
          sessionIndex: textOf(claims.sid),
          authTime: claims.auth_time,
          details: { idToken: tokens.id_token },
        },
      };
    } catch (error) {
      if (error instanceof library.AuthorizationResponseError) {
        throw new ProviderError(
          /unavailable|server_error/.test(error.error)
            ? 'provider_unavailable'
            : 'provider_refused',
        );
      }
      throw isOutage(error) ? new ProviderError('provider_unavailable', error) : error;
    }
  }

  async logout({ details }: OutsideLogin): Promise<{ url?: string; missing?: string[] }> {
    const connection = await this.connect().catch(() => undefined);
    if (!connection) return { missing: ['provider-metadata'] };
    const { library, config } = connection;
    if (!secureUrl(config.serverMetadata().end_session_endpoint))
      return { missing: ['logout-url'] };
    const { postLogoutUrl } = this.options;
    const { href } = library.buildEndSessionUrl(config, {
      ...(details?.idToken && { id_token_hint: details.idToken }),
      ...(postLogoutUrl && { post_logout_redirect_uri: postLogoutUrl }),
    });
    return { url: href };
  }

  /** Back-channel logout. openid-client has no check for its token, which is an ordinary JWT. */
  override async receiveLogout({ params, rawQuery }: LogoutMessage): Promise<LogoutDemand> {
    const token = params.get('logout_token') ?? '';
    const hints = rawQuery === undefined && hintsOf(token);
    if (!hints) throw new Error('There is no posted logout_token');
    const { issuer } = (await this.connect()).config.serverMetadata();
    const rules = {
      issuer,
      audience: this.options.clientId,
      clock: systemClock,
      clockTolerance: CLOCK_TOLERANCE / 1000,
    };
    const checked = checkToken(token, await this.keys.keysFor(hints.kid), rules);
    if (checked instanceof TokenException) throw checked;

    const { events, nonce, jti, sub, sid } = checked.claims;
    const [messageId, subject, sessionIndex] = [jti, sub, sid].map(textOf);
    const isLogout = isRecord(events) && isRecord(events[LOGOUT_EVENT]) && nonce === undefined;
    if (!isLogout || !messageId || !(subject ?? sessionIndex))
      throw new Error('It is not a logout token');
    return { ends: { messageId, subject, sessionIndex } };
  }

  private async jwksUri(): Promise<URL> {
    return checkedUrl(OWNER, 'jwks_uri', (await this.connect()).config.serverMetadata().jwks_uri);
  }

  /** At first use, so that the app starts while its provider is down. A failure is not kept. */
  private connect(): Promise<Connection> {
    return (this.connection ??= this.discover().catch((error: unknown) => {
      this.connection = undefined;
      throw new ProviderError('provider_unavailable', error);
    }));
  }

  private async discover(): Promise<Connection> {
    const library = await import('openid-client');
    const { clientId, clientSecret } = this.options;
    const withSecret: OpenId.ClientAuth = (server, ...rest) => {
      const takesPost =
        server.token_endpoint_auth_methods_supported?.includes('client_secret_post');
      (takesPost ? library.ClientSecretPost : library.ClientSecretBasic)(clientSecret)(
        server,
        ...rest,
      );
    };
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- only a loopback issuer can be http
    const plainHttp = this.issuer.protocol === 'http:' ? [library.allowInsecureRequests] : [];
    const config = await library.discovery(
      this.issuer,
      clientId,
      undefined,
      clientSecret ? withSecret : library.None(),
      {
        timeout: this.timeout / 1000,

        execute: [library.enableNonRepudiationChecks, ...plainHttp],
      },
    );
    return { library, config };
  }
}

function isOutage(error: unknown): boolean {
  if (!isRecord(error)) return false;
  return (
    error.message === 'fetch failed' ||
    error.name === 'TimeoutError' ||
    error.code === 'OAUTH_TIMEOUT' ||
    Number(error.status) >= 500 ||
    isOutage(error.cause)
  );
}
