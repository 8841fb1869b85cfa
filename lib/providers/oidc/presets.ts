// How each provider differs from the standard. Whatever gives up a check is here, and nowhere else.
import type { OpenIdNames } from '../person';

export interface Preset extends OpenIdNames {
  readonly label: string;
  /** The issuer, for a provider that has one for everybody. */
  readonly issuer?: string;
  readonly domain?: {
    /** What to write in `domain`. */
    readonly wanted: string;
    readonly pattern: RegExp;
    /** With the pattern's groups filled in. */
    readonly issuer?: string;
    /** The parameter that asks for this domain, and the claim that must then name it. */
    readonly claim?: string;
  };
  readonly scopes?: readonly string[];
  readonly authorizeParams?: Readonly<Record<string, string>>;
  readonly clientAuth?: 'basic' | 'post';
  /** A private key's assertion is addressed to the token endpoint, and not to the issuer. */
  readonly assertsToEndpoint?: true;
  /** A private key signs the client secret itself. */
  readonly signsSecret?: true;
  readonly lacksPkce?: true;
  readonly lacksNonce?: true;
  /** It cannot be made to ask for the password again, and gets these parameters in place of that demand. */
  readonly insteadOfAskingAgain?: Readonly<Record<string, string>>;
  /** The name comes once, unsigned, in this parameter of the callback. */
  readonly nameParameter?: string;
  readonly hasTenants?: true;
  /** It ends our sessions by an unsigned GET that names its own session's id. */
  readonly hasFrontChannelLogout?: true;
  /** Where logout is, if discovery does not say. */
  readonly logoutPath?: string;
  /** Logout takes the client id and this parameter, and nothing else. */
  readonly logoutReturnParameter?: string;
}

export type OidcPreset =
  'google' | 'microsoft' | 'apple' | 'linkedin' | 'cognito' | 'auth0' | 'okta' | 'keycloak';

export const PRESETS: Readonly<Record<OidcPreset, Preset>> = {
  google: {
    label: 'Google',
    issuer: 'https://accounts.google.com',
    domain: {
      wanted: 'a Workspace domain, such as example.com',
      pattern: /^[\w.-]+$/,
      claim: 'hd',
    },
    insteadOfAskingAgain: { prompt: 'select_account' },
  },
  microsoft: {
    label: 'Microsoft',
    issuer: 'https://login.microsoftonline.com/common/v2.0',
    domain: {
      wanted: "your tenant's id or domain name, or organizations, or consumers",
      pattern: /^([\w.-]+)$/,
      issuer: 'https://login.microsoftonline.com/$1/v2.0',
    },
    hasTenants: true,
    assertsToEndpoint: true,
    // A tenant's administrator can write any address into "email".
    verifiedClaim: 'xms_edov',
    hasFrontChannelLogout: true,
  },
  apple: {
    label: 'Apple',
    issuer: 'https://appleid.apple.com',
    scopes: ['name', 'email'],
    authorizeParams: { response_mode: 'form_post' },
    clientAuth: 'post',
    signsSecret: true,
    insteadOfAskingAgain: {},
    nameParameter: 'user',
  },
  linkedin: {
    label: 'LinkedIn',
    issuer: 'https://www.linkedin.com/oauth',
    clientAuth: 'post',
    lacksPkce: true,
    lacksNonce: true,
    insteadOfAskingAgain: {},
  },
  cognito: {
    label: 'Cognito',
    domain: {
      wanted: "your user pool's id, such as eu-west-1_AbCdEfGhI",
      pattern: /^([a-z\d-]+)_(\w+)$/,
      issuer: 'https://cognito-idp.$1.amazonaws.com/$1_$2',
    },
    userNameClaims: ['cognito:username', 'username'],
    logoutReturnParameter: 'logout_uri',
  },
  auth0: {
    label: 'Auth0',
    domain: {
      wanted: 'a host, such as example.eu.auth0.com',
      pattern: /^([\w-]+(?:\.[\w-]+)+)$/,
      issuer: 'https://$1/',
    },
    logoutPath: '/oidc/logout',
  },
  okta: {
    label: 'Okta',
    domain: {
      wanted: 'such as example.okta.com or example.okta.com/oauth2/default, without "-admin"',
      pattern: /^(?![\w-]+-admin\.okta)([\w-]+(?:\.[\w-]+)+(?:\/oauth2\/\w+)?)$/,
      issuer: 'https://$1',
    },
    clientAuth: 'basic',
    assertsToEndpoint: true,
  },
  keycloak: {
    label: 'Keycloak',
    domain: {
      wanted: 'the host and the realm, such as id.example.com/realms/main',
      pattern: /^([\w.:/-]+\/realms\/[^/]+)$/,
      issuer: 'https://$1',
    },
  },
};
