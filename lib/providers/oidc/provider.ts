import type * as OpenId from 'openid-client' with { 'resolution-mode': 'import' };
import { systemClock } from '../../clock';
import { debugLog, mismatch } from '../../debug';
import { checkedUrl, secureUrl } from '../../http/remote';
import { needPeers } from '../../peers';
import { jwksLimits, RemoteKeys } from '../../tokens/jwks';
import { isRecord } from '../../values';
import { fullName, openIdPerson } from '../person';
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
  type ProviderTokens,
} from '../provider';
import { checkedParams } from './authorize-params';
import { clientAuthOf } from './client-auth';
import { discover, type Connection } from './discovery';
import { explained, statusOf } from './failures';
import { readLogoutToken } from './logout-token';
import { OWNER, settingsOf, type OidcOptions, type OidcSettings } from './options';

export class OidcProvider<Request> extends Provider<Request> {
  private readonly settings: OidcSettings;
  private readonly clientAuth: OpenId.ClientAuth;
  private readonly keys: RemoteKeys;
  private connection: Promise<Connection> | undefined;

  constructor(private readonly options: OidcOptions<Request>) {
    const settings = settingsOf(options);
    super(OWNER, settings);
    needPeers('express-gatehouse/oidc', ['openid-client']);
    this.settings = settings;
    this.checkCallbackPath(OWNER, checkedUrl(OWNER, 'callbackUrl', options.callbackUrl));
    this.clientAuth = clientAuthOf(options, settings.preset);
    if (typeof options.authorizeParams !== 'function') checkedParams(options.authorizeParams);
    if (options.withTokens === true)
      this.needsMapUser =
        'With "accounts", write withTokens: (tokens, user) => ... in place of true.';
    this.keys = new RemoteKeys(
      () => this.jwksUri(),
      { ...jwksLimits(OWNER), timeout: settings.timeout },
      systemClock,
    );
  }

  async start(isForced: boolean, request: Request): Promise<Attempt & { url: string }> {
    const { library, config } = await this.connect();
    const { preset, scope, requiredClaims } = this.settings;
    const { authorizeParams: given, callbackUrl } = this.options;
    const own = checkedParams(typeof given === 'function' ? await given(request) : given);
    const state = library.randomState();
    const nonce = preset.lacksNonce ? undefined : library.randomNonce();
    const verifier = preset.lacksPkce ? undefined : library.randomPKCECodeVerifier();
    const { href } = library.buildAuthorizationUrl(config, {
      ...preset.authorizeParams,
      ...requiredClaims,
      ...own,
      redirect_uri: callbackUrl,
      scope,
      state,
      ...(nonce && { nonce }),
      ...(verifier && {
        code_challenge: await library.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
      }),
      // `max_age` obliges the provider to say when it asked.
      ...(isForced &&
        (preset.insteadOfAskingAgain ?? { prompt: 'login', max_age: own.max_age ?? '0' })),
    });
    const maxAge = own.max_age;
    return {
      url: href,
      state,
      secrets: {
        ...(nonce && { nonce }),
        ...(verifier && { verifier }),
        ...(maxAge && { maxAge }),
      },
    };
  }

  async finish(params: URLSearchParams, attempt: Attempt): Promise<Arrival> {
    const connection = await this.connect();
    try {
      return await this.redeem(connection, params, attempt);
    } catch (error) {
      throw await explained(error, this.options.clientSecret);
    }
  }

  async logout(
    { details }: OutsideLogin,
    returnUrl: string,
  ): Promise<{ url?: string; missing?: string[] }> {
    const connection = await this.connect().catch(() => undefined);
    if (!connection) return { missing: ['provider-metadata'] };
    const { preset, issuer } = this.settings;
    const { clientId, postLogoutUrl } = this.options;
    const url = secureUrl(
      connection.config.serverMetadata().end_session_endpoint ??
        (preset.logoutPath && new URL(preset.logoutPath, issuer).href),
    );
    if (!url) return { missing: ['logout-url'] };
    if (preset.logoutReturnParameter && !postLogoutUrl) return { missing: ['post-logout-url'] };
    const params = preset.logoutReturnParameter
      ? { [preset.logoutReturnParameter]: postLogoutUrl }
      : {
          id_token_hint: details?.idToken,
          post_logout_redirect_uri: postLogoutUrl,
          state: this.takesUserBack() ? returnUrl : undefined,
        };
    for (const [name, value] of Object.entries({ ...params, client_id: clientId }))
      if (value) url.searchParams.set(name, value);
    return { url: url.href };
  }

  override async receiveLogout({ params, rawQuery }: LogoutMessage): Promise<LogoutDemand> {
    const isPosted = rawQuery === undefined;
    const sessionIndex = textOf(params.get('sid'));
    if (!isPosted && sessionIndex && this.settings.preset.hasFrontChannelLogout)
      return { ends: { sessionIndex } };
    if (!isPosted && this.takesUserBack()) return { returnUrl: params.get('state') ?? '' };
    return readLogoutToken(
      isPosted ? (params.get('logout_token') ?? '') : '',
      this.keys,
      async () => ({
        issuer: (await this.connect()).config.serverMetadata().issuer,
        audience: this.options.clientId,
      }),
    );
  }

  /** Whether the provider's logout ends at our own route, which sends the user on. */
  private takesUserBack(): boolean {
    return this.options.postLogoutUrl?.endsWith(`/providers/${this.name}/logout`) === true;
  }

  private async redeem(
    connection: Connection,
    params: URLSearchParams,
    { state, secrets }: Attempt,
  ): Promise<Arrival> {
    const { preset } = this.settings;
    const { callbackUrl, withTokens } = this.options;
    const answer = await connection.library.authorizationCodeGrant(
      connection.config,
      new URL(`?${params.toString()}`, callbackUrl),
      {
        expectedState: state,
        expectedNonce: secrets.nonce,
        pkceCodeVerifier: secrets.verifier,
        maxAge: secrets.maxAge === undefined ? undefined : Number(secrets.maxAge),
        idTokenExpected: true,
      },
    );
    const claims = answer.claims() as OpenId.IDToken;
    this.checkMembership(claims);
    const more = await userInfo(connection, answer.access_token, claims);
    const person = openIdPerson([claims, more], preset);
    const tokens = tokensOf(answer);
    const shared = { provider: this.name, subject: claims.sub };
    // Without the optional claim, Entra names its session only in the callback.
    const sessionIndex =
      claims.sid ?? (preset.hasFrontChannelLogout && params.get('session_state'));
    return {
      identity: {
        ...shared,
        ...person,
        displayName:
          person.displayName ?? (preset.nameParameter && nameIn(params.get(preset.nameParameter))),
        profile: { ...more, ...claims },
        ...(withTokens === true && { tokens }),
      },
      login: {
        ...shared,
        sessionIndex: textOf(sessionIndex),
        authTime: claims.auth_time,
        details: { idToken: answer.id_token },
      },
      countsAsFresh: preset.insteadOfAskingAgain !== undefined,
      onUser: (user) => typeof withTokens === 'function' && withTokens(tokens, user as never),
    };
  }

  private checkMembership(claims: OpenId.IDToken): void {
    const { refuseTenant, requiredClaims } = this.settings;
    const other = Object.entries(requiredClaims).find(([name, value]) => claims[name] !== value);
    const refusal = other
      ? mismatch('domain', claims[other[0]], other[1])
      : refuseTenant?.(claims.tid);
    if (refusal)
      throw new ProviderError('provider_refused', new Error(quoted(`The user's ${refusal}`)));
  }

  private async jwksUri(): Promise<URL> {
    return checkedUrl(OWNER, 'jwks_uri', (await this.connect()).config.serverMetadata().jwks_uri);
  }

  /** At first use, so that the app starts while its provider is down. A failure is not kept. */
  private connect(): Promise<Connection> {
    return (this.connection ??= discover(
      this.settings,
      this.options.clientId,
      this.clientAuth,
    ).catch(async (error: unknown) => {
      this.connection = undefined;
      const cause = await explained(error, undefined);
      throw cause instanceof ProviderError
        ? cause
        : new ProviderError('provider_unavailable', cause);
    }));
  }
}

async function userInfo(
  { library, config }: Connection,
  accessToken: string,
  claims: OpenId.IDToken,
): Promise<Record<string, unknown>> {
  if (!config.serverMetadata().userinfo_endpoint) return {};
  try {
    return await library.fetchUserInfo(config, accessToken, claims.sub);
  } catch (error) {
    // Entra and ADFS refuse a token that is for another API, and describe the user in the ID token.
    const isRefused = [400, 401, 403].includes(statusOf(error) ?? 0);
    if (!isRefused || !(claims.email ?? claims.name ?? claims.preferred_username ?? claims.upn))
      throw error;
    debugLog()('userinfo refused the access token, so only the ID token describes the user');
    return {};
  }
}

function tokensOf(answer: OpenId.TokenEndpointResponse): ProviderTokens {
  const { access_token: accessToken, refresh_token: refreshToken, expires_in: seconds } = answer;
  const expiresAt = seconds === undefined ? undefined : new Date(systemClock() + seconds * 1000);
  return { accessToken, refreshToken, expiresAt };
}

/** The browser could have changed this JSON, so the address in it is never read. */
function nameIn(json: string | null): string | undefined {
  try {
    const { name } = JSON.parse(json ?? '') as Record<string, unknown>;
    return isRecord(name) ? fullName(name.firstName, name.lastName) : undefined;
  } catch {
    return undefined;
  }
}
