const BASE = 'http://site.invalid';
const MAX_LENGTH = 2048;

/** Browsers read `\` as `/` and drop tabs and line breaks, so `/\t/host` leaves the site too. */
const LEAVES_THE_SITE = /^(?!\/)|^\/[/\\]|\p{Cc}/u;
const ENCODED_SECOND_SLASH = /^\/%(25)*(2f|5c|09|0a|0d)/i;

/** The URL as a path on this site, safe in a `Location` header; `undefined` for anything else. */
export function localUrl(value: unknown): string | undefined {
  if (typeof value !== 'string' || value.length > MAX_LENGTH || LEAVES_THE_SITE.test(value)) {
    return undefined;
  }
  const url = new URL(value, BASE);
  const local = url.pathname + url.search + url.hash;
  // Resolving dot segments can bring two slashes together, as in `/.//host`.
  const isSafe = !LEAVES_THE_SITE.test(local) && !ENCODED_SECOND_SLASH.test(local);
  return isSafe && local.length <= MAX_LENGTH ? local : undefined;
}

const ABSOLUTE = /^[a-z][a-z\d+.-]*:\/\//i;

/** `url.origin` is "null" for an app's own scheme, such as capacitor://localhost. */
export const originIn = (url: URL): string => `${url.protocol}//${url.host}`;

/** The URL, if it is on exactly one of those origins. */
export function urlOn(origins: ReadonlySet<string>, value: unknown): string | undefined {
  if (typeof value !== 'string' || !ABSOLUTE.test(value) || /\p{Cc}/u.test(value)) return undefined;
  const url = URL.canParse(value) ? new URL(value) : undefined;
  if (!url || url.username || url.password || !origins.has(originIn(url))) return undefined;
  // A front end's router may take a path such as `//host` for another site.
  const local = localUrl((url.pathname || '/') + url.search + url.hash);
  return local && originIn(url) + local;
}

export function pathOf(url: string): string {
  const end = url.search(/[?#]/);
  return end === -1 ? url : url.slice(0, end);
}

export function queryOf(url: string): URLSearchParams {
  const start = url.indexOf('?');
  return new URLSearchParams(start === -1 ? '' : url.slice(start));
}

export function withQuery(url: string, values: Record<string, string | undefined>): string {
  const extended = new URL(url, BASE);
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [`${name}=${encodeURIComponent(value)}`],
  );
  const query = [extended.search.slice(1), ...pairs].filter(Boolean).join('&');
  const origin = ABSOLUTE.test(url) ? originIn(extended) : '';
  return origin + extended.pathname + (query && `?${query}`) + extended.hash;
}
