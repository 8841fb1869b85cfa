import { cookieIn } from '../http/cookies';
import { checkOptions, setupError } from '../options/check';
import { sitePath } from '../options/paths';
import type { Secrets } from '../options/secrets';
import { cookiePackage, cookieSignature } from '../packages';

export interface CookieOptions {
  /** Used as it is. Default `gatehouse.sid`, and over HTTPS `__Host-gatehouse.sid`. */
  name?: string;
  /** Default `'/'`. */
  path?: string;
  /** Default: this host only. */
  domain?: string;
  /** Default `'lax'`. `'none'` needs `secure: true`. */
  sameSite?: 'lax' | 'strict' | 'none';
  /** Marks the cookie Secure on every request. By default it is whenever the request is HTTPS. */
  secure?: true;
}

export interface CookieAttributes {
  readonly path?: string;
  readonly domain?: string;
  readonly httpOnly?: boolean;
  readonly secure?: boolean;
  readonly sameSite?: boolean | 'lax' | 'strict' | 'none';
  readonly partitioned?: boolean;
}

const DEFAULT_NAME = 'gatehouse.sid';

/** The session cookie for one protocol, in express-session's format: `s:<id>.<signature>`. */
export class SessionCookie {
  private readonly signature = cookieSignature();

  constructor(
    readonly name: string,
    readonly attributes: CookieAttributes & { readonly path: string },
    readonly secrets: Secrets,
  ) {}

  valueIn(cookieHeader: string | undefined): string | undefined {
    return cookieIn(cookieHeader, this.name);
  }

  verify(value: string): { id: string; hasOldSignature: boolean } | undefined {
    if (!value.startsWith('s:')) return undefined;
    for (const secret of this.secrets) {
      const id = this.signature.unsign(value.slice(2), secret);
      if (id) return { id, hasOldSignature: secret !== this.secrets[0] };
    }
    return undefined;
  }

  /** `Max-Age` wins where it is understood, and does not depend on the browser's clock. */
  setting(
    id: string,
    attributes: CookieAttributes,
    expires: Date | undefined,
    now: number,
  ): string {
    const maxAge = expires && Math.max(0, Math.round((expires.getTime() - now) / 1000));
    return cookiePackage().serialize(this.name, `s:${this.signature.sign(id, this.secrets[0])}`, {
      ...attributes,
      expires,
      maxAge,
    });
  }
}

export function clearingCookie(name: string, attributes: CookieAttributes): string {
  return cookiePackage().serialize(name, '', { ...attributes, expires: new Date(0), maxAge: 0 });
}

/** The name under which a request carried a session id, for a cookie that is not ours. */
export function cookieNameOf(sessionId: string, cookieHeader = ''): string | undefined {
  return Object.entries(cookiePackage().parse(cookieHeader)).find(([, value]) =>
    value?.startsWith(`s:${sessionId}.`),
  )?.[0];
}

/** The session cookie alone. A service behind the end of TLS knows ours by its name without the prefix. */
export function forwardedCookie(sessionId: string, cookieHeader = ''): string | undefined {
  const name = cookieNameOf(sessionId, cookieHeader);
  if (name === undefined) return undefined;
  const names = name.endsWith(`-${DEFAULT_NAME}`) ? [name, DEFAULT_NAME] : [name];
  const value = cookieIn(cookieHeader, name) ?? '';
  return names.map((each) => cookiePackage().serialize(each, value)).join('; ');
}

export function sessionCookies(
  owner: string,
  options: CookieOptions = {},
  secrets: Secrets,
): { http: SessionCookie; https: SessionCookie } {
  const where = `${owner} cookie`;
  checkOptions(where, options, {
    name: 'string',
    path: 'string',
    domain: 'string',
    sameSite: 'string',
    secure: 'boolean',
  });
  const { name, domain, sameSite = 'lax' } = options;
  const path = sitePath(where, 'path', options.path ?? '/');
  const isHostWide = path === '/' && domain === undefined;
  const alwaysSecure = options.secure === true || /^__(Host|Secure)-/i.test(name ?? '');

  if ((options.secure as unknown) === false) {
    throw setupError(where, 'leave "secure" out: it is then set over HTTPS only.');
  }
  if (!['lax', 'strict', 'none'].includes(sameSite) || (sameSite === 'none' && !alwaysSecure)) {
    throw setupError(
      where,
      `"sameSite" must be 'lax', 'strict', or 'none' together with secure: true.`,
    );
  }
  if (/^__Host-/i.test(name ?? '') && !isHostWide) {
    throw setupError(
      where,
      'browsers drop a __Host- cookie that has a domain or a path. Use the __Secure- prefix.',
    );
  }

  function cookieFor(secure: boolean): SessionCookie {
    const prefix = secure ? (isHostWide ? '__Host-' : '__Secure-') : '';
    const attributes = { path, domain, sameSite, secure, httpOnly: true };
    const cookie = new SessionCookie(name ?? prefix + DEFAULT_NAME, attributes, secrets);
    try {
      clearingCookie(cookie.name, attributes);
    } catch (error) {
      throw setupError(where, (error as Error).message);
    }
    return cookie;
  }
  return { http: cookieFor(alwaysSecure), https: cookieFor(true) };
}
