import { checkedUrl } from '../../http/remote';
import { checkOptions, setupError, textList, type OneOrMany } from '../../options/check';
import { LONGEST_TIMER, milliseconds, type Duration } from '../../options/duration';
import type { KeyInput } from '../../tokens/key-text';
import { tenantCheck, type Tenants } from '../../tokens/tenants';
import type { Awaitable } from '../../values';
import type { ProviderNaming, ProviderTokens } from '../provider';
import { PRESETS, type OidcPreset, type Preset } from './presets';

export type AuthorizeParams = Readonly<Record<string, string | number | boolean | undefined>>;

export interface PrivateKeyAuth {
  privateKey: KeyInput;
  /** As the provider names the key. Default: a JWK's `kid`. */
  keyId?: string;
  /** For Apple. */
  teamId?: string;
  /** For Microsoft, which knows a key by its certificate. */
  certificate?: string | Buffer;
  /** Whom the signed assertion is for. Default: the issuer. Some servers want their token endpoint's URL. */
  audience?: string;
}

export interface OidcOptions<Request = unknown> extends Partial<ProviderNaming> {
  /** Knows the provider's issuer and its quirks, and is the default `name`. Your own options win. */
  preset?: OidcPreset;
  /** Your place at the preset's provider: its host, tenant, user pool or realm. */
  domain?: string;
  /** Required without a preset, as `name` is. */
  issuer?: string;
  /** For `microsoft`: the ids of the tenants whose users may log in. Default `'any'`. */
  tenants?: Tenants;
  clientId: string;
  /** Left out for a public client. */
  clientSecret?: string;
  /** How the client proves itself. Default: `'post'` if discovery lists it, and otherwise `'basic'`. */
  clientAuth?: 'basic' | 'post' | PrivateKeyAuth;
  /** As registered with the provider: `https://example.com/auth/providers/<name>/callback`. */
  callbackUrl: string;
  /** Where the provider sends the browser after logout. It must be registered there too. */
  postLogoutUrl?: string;
  /** Beside `openid`. Default `['profile', 'email']`. */
  scopes?: OneOrMany<string>;
  /** Added to the request that starts a login, such as `{ audience }` or `{ login_hint }`. */
  authorizeParams?: AuthorizeParams | ((req: Request) => Awaitable<AuthorizeParams | undefined>);
  /** With `true`, `mapUser` gets `identity.tokens`. A function gets them with the user, also with `accounts`. */
  withTokens?: boolean | ((tokens: ProviderTokens, user: never) => unknown);
  /** For each call to the provider. Default `'5s'`. */
  timeout?: Duration;
}

export interface OidcSettings extends ProviderNaming {
  readonly preset: Partial<Preset>;
  readonly issuer: URL;
  readonly scope: string;
  readonly timeout: number;
  /** Sent with the request, and then required of the ID token. */
  readonly requiredClaims: Readonly<Record<string, string>>;
  readonly refuseTenant: ((tid: unknown) => string | undefined) | undefined;
}

export const OWNER = 'oidc';

export function settingsOf(options: OidcOptions<never>): OidcSettings {
  const [text, parsed] = ['string', 'parsed'] as const;
  checkOptions(
    OWNER,
    options,
    {
      name: text,
      label: text,
      preset: text,
      domain: text,
      issuer: text,
      tenants: parsed,
      clientId: text,
      clientSecret: text,
      clientAuth: parsed,
      callbackUrl: text,
      postLogoutUrl: text,
      scopes: parsed,
      authorizeParams: parsed,
      withTokens: typeof options.withTokens === 'function' ? parsed : 'boolean',
      timeout: parsed,
    },
    [...(options.preset ? [] : (['name', 'issuer'] as const)), 'clientId', 'callbackUrl'],
  );
  if (options.preset && !Object.hasOwn(PRESETS, options.preset))
    throw setupError(OWNER, `"preset" must be one of ${Object.keys(PRESETS).join(', ')}.`);
  const preset: Partial<Preset> = options.preset ? PRESETS[options.preset] : {};
  if (options.tenants !== undefined && !preset.hasTenants)
    throw setupError(OWNER, `"tenants" needs preset: 'microsoft'.`);
  // An unset environment variable must not let everybody in.
  const unset = (['domain', 'issuer', 'tenants'] as const).find(
    (name) => preset.issuer && name in options && options[name] === undefined,
  );
  if (unset) throw setupError(OWNER, `"${unset}" is undefined.`);
  if (options.postLogoutUrl) checkedUrl(OWNER, 'postLogoutUrl', options.postLogoutUrl);

  const domain = domainOf(options, preset);
  const { claim, pattern, issuer: template, wanted } = preset.domain ?? {};
  const issuer =
    options.issuer ??
    (domain && pattern && template ? domain.replace(pattern, template) : preset.issuer);
  if (!issuer) throw setupError(OWNER, `"domain" is required: ${String(wanted)}.`);
  const scopes = textList(OWNER, 'scopes', options.scopes ?? preset.scopes ?? ['profile', 'email']);
  return {
    preset,
    name: options.name ?? String(options.preset),
    label: options.label ?? preset.label,
    issuer: checkedUrl(OWNER, 'issuer', issuer),
    scope: [...new Set(['openid', ...scopes])].join(' '),
    timeout: milliseconds(OWNER, 'timeout', options.timeout ?? '5s', { max: LONGEST_TIMER }),
    requiredClaims: claim && domain ? { [claim]: domain.toLowerCase() } : {},
    refuseTenant: options.tenants === undefined ? undefined : tenantCheck(OWNER, options.tenants),
  };
}

/** As it is copied from a dashboard or an address bar. */
function domainOf(
  { domain, issuer }: OidcOptions<never>,
  { domain: rule }: Partial<Preset>,
): string | undefined {
  if (domain === undefined) return undefined;
  if (!rule) throw setupError(OWNER, 'this provider has no "domain". Leave it out.');
  if (issuer !== undefined && !rule.claim)
    throw setupError(OWNER, 'give "domain" or "issuer", not both.');
  const bare = domain.trim().replace(/^https:\/\/|\/$/gi, '');
  if (rule.pattern.test(bare) && !bare.includes('//')) return bare;
  throw setupError(OWNER, `"domain" must be ${rule.wanted}. For any other address, give "issuer".`);
}
