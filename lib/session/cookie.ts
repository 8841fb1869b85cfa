import { cookieIn, cookiePairs } from '../http/cookies';
import { checkOptions, refuseReplaced, setupError } from '../options/check';
import { milliseconds, type Duration } from '../options/duration';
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
  /** Default `'lax'`. `'none'` needs `secure: true`. `'strict'` does not go with outside providers. */
  sameSite?: 'lax' | 'strict' | 'none';
  /** Marks the cookie Secure on every request. Over plain HTTP, browsers then take it from localhost alone. Default: whenever the request is HTTPS. */
  secure?: true;
  /** As in express-session, a number is milliseconds. Default: the cookie ends with the browser. */
  maxAge?: Duration | number;
  /** Keeps the cookie apart for each site that embeds this one (CHIPS). It needs `secure: true`. */
  partitioned?: boolean;
  priority?: 'low' | 'medium' | 'high';
}

export interface CookieAttributes {
  readonly path?: string;
  readonly domain?: string;
  readonly httpOnly?: boolean;
  readonly secure?: boolean;
  readonly sameSite?: boolean | 'lax' | 'strict' | 'none';
  readonly partitioned?: boolean;
  readonly priority?: CookieOptions['priority'];
}

export interface VerifiedCookie {
  readonly id: string;
  readonly value: string;
  readonly hasOldSignature: boolean;
}

const DEFAULT_NAME = 'gatehouse.sid';
/** Each costs a read of the store. */
const MAX_CANDIDATES = 4;
const MAX_REMEMBERED = 10_000;

const FROM_EXPRESS_SESSION = {
  httpOnly: 'Leave it out: the cookie is always HttpOnly.',
  expires: 'Write "maxAge", which is counted for each session.',
  signed: 'Leave it out: the cookie is always signed.',
};

/** The session cookie for one protocol, in express-session's format: `s:<id>.<signature>`. */
export class SessionCookie {
  private readonly signature = cookieSignature();
  /** An HMAC is the dearest step of a signed-in request, and a browser sends the same cookie each time. */
  private readonly verified = new Map<string, VerifiedCookie>();

  constructor(
    readonly name: string,
    readonly attributes: CookieAttributes & { readonly path: string },
    readonly secrets: Secrets,
    readonly maxAge: number | undefined,
  ) {}

  valueIn(cookieHeader: string | undefined): string | undefined {
    return cookieIn(cookieHeader, this.name);
  }

  /** The cookies of this name that we signed. An earlier set-up may have left another beside ours. */
  verifiedIn(cookieHeader: string | undefined): VerifiedCookie[] {
    if (!cookieHeader?.includes(this.name)) return [];
    const comesOnce = cookieHeader.indexOf(this.name) === cookieHeader.lastIndexOf(this.name);
    if (comesOnce) {
      const only = this.verify(this.valueIn(cookieHeader) ?? '');
      return only ? [only] : [];
    }
    const values = cookiePairs(cookieHeader).flatMap(([name, value]) =>
      name === this.name ? value : [],
    );
    return values.flatMap((value) => this.verify(value) ?? []).slice(0, MAX_CANDIDATES);
  }

  private verify(value: string): VerifiedCookie | undefined {
    return value.startsWith('s:')
      ? (this.verified.get(value) ?? this.verifyAfresh(value))
      : undefined;
  }

  private verifyAfresh(sent: string): VerifiedCookie | undefined {
    // A copy, because a slice of a header would keep the whole header in memory.
    const value = Buffer.from(sent).toString();
    for (const secret of this.secrets) {
      const id = this.signature.unsign(value.slice(2), secret);
      if (!id) continue;
      const cookie = { id, value, hasOldSignature: secret !== this.secrets[0] };
      if (this.verified.size >= MAX_REMEMBERED) this.verified.clear();
      this.verified.set(value, cookie);
      return cookie;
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

function pairOf(sessionId: string, cookieHeader: string): [string, string] | undefined {
  return cookiePairs(cookieHeader).find(([, value]) => value.startsWith(`s:${sessionId}.`));
}

/** The name under which a request carried a session id, for a cookie that is not ours. */
export function cookieNameOf(sessionId: string, cookieHeader = ''): string | undefined {
  return pairOf(sessionId, cookieHeader)?.[0];
}

/** The session cookie alone. A service behind the end of TLS knows ours by its name without the prefix. */
export function forwardedCookie(sessionId: string, cookieHeader = ''): string | undefined {
  const [name, value = ''] = pairOf(sessionId, cookieHeader) ?? [];
  if (name === undefined) return undefined;
  const names = name.endsWith(`-${DEFAULT_NAME}`) ? [name, DEFAULT_NAME] : [name];
  return names.map((each) => cookiePackage().serialize(each, value)).join('; ');
}

export interface SessionCookies {
  readonly http: SessionCookie;
  readonly https: SessionCookie;
}

export function sessionCookies(
  owner: string,
  options: CookieOptions = {},
  secrets: Secrets,
): SessionCookies {
  const where = `${owner} cookie`;
  if (typeof options === 'function')
    throw setupError(where, 'pass an object, and change req.session.cookie in a later middleware.');
  refuseReplaced(where, options, FROM_EXPRESS_SESSION);
  if (![undefined, true].includes(options.secure))
    throw setupError(where, 'leave "secure" out: it is then set over HTTPS only.');
  checkOptions(where, options, {
    name: 'string',
    path: 'string',
    domain: 'string',
    sameSite: 'parsed',
    secure: 'boolean',
    maxAge: 'parsed',
    partitioned: 'boolean',
    priority: 'string',
  });
  const { name, domain, partitioned, priority } = options;
  const sameSite = sameSiteOf(options.sameSite);
  const maxAge = maxAgeOf(where, options.maxAge);
  const path = sitePath(where, 'path', options.path ?? '/');
  const isHostWide = path === '/' && domain === undefined;
  const alwaysSecure = options.secure === true || /^__(Host|Secure)-/i.test(name ?? '');

  if (partitioned && !alwaysSecure)
    throw setupError(where, 'browsers drop a "partitioned" cookie without secure: true. Add that.');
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
    const attributes = { path, domain, sameSite, secure, httpOnly: true, partitioned, priority };
    const cookie = new SessionCookie(name ?? prefix + DEFAULT_NAME, attributes, secrets, maxAge);
    try {
      clearingCookie(cookie.name, attributes);
    } catch (error) {
      throw setupError(where, (error as Error).message);
    }
    return cookie;
  }
  return { http: cookieFor(alwaysSecure), https: cookieFor(true) };
}

/** express-session also takes `true`, and any letter case. */
function sameSiteOf(given: unknown = 'lax'): NonNullable<CookieOptions['sameSite']> {
  return (given === true ? 'strict' : String(given).toLowerCase()) as 'lax';
}

function maxAgeOf(where: string, given: CookieOptions['maxAge'] | null): number | undefined {
  if (given === undefined || given === null) return undefined;
  return milliseconds(where, 'maxAge', typeof given === 'number' ? `${given}ms` : given);
}
