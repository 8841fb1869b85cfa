import { cookieIn } from '../http/cookies';
import { queryOf } from '../http/local-url';
import { isText, listOf, setupError, type OneOrMany } from '../options/check';
import { cookiePackage } from '../packages';
import { isRecord, isThenable } from '../values';
import {
  AMBIENT_SCHEME,
  credentialsFor,
  type Credential,
  type CredentialPlace,
  type Scheme,
  type SchemeRequest,
} from './scheme';

/**
 * `'bearer'` is the `Authorization` header, and `{ scheme: 'Token' }` the same with another word.
 * A token in a query ends up in logs and histories.
 */
export type TokenSource<Request = never> =
  | 'bearer'
  | { scheme: string }
  | { header: string }
  | { cookie: string }
  | { unsafeQuery: string }
  | ((req: Request) => string | null | undefined);

type Finder = (request: SchemeRequest) => Credential | undefined;

export const MAX_TOKEN_LENGTH = 16_384;

export const asBearer = (value: string): Credential => ({
  value,
  header: ['authorization', `Bearer ${value}`],
});

const fromBearer: Finder = ({ headers }) => {
  const value = credentialsFor('bearer', headers);
  return value === undefined ? undefined : asBearer(value);
};

const FINDERS: Record<string, (name: string) => Finder> = {
  scheme:
    (name) =>
    ({ headers }) => {
      const value = credentialsFor(name.trim().toLowerCase(), headers);
      if (value === undefined) return undefined;
      const header = ['authorization', `${name.trim()} ${value}`] as const;
      return { value, header, isAmbient: AMBIENT_SCHEME.test(header[1]) };
    },
  header(given) {
    const name = given.toLowerCase();
    return ({ headers }) => {
      const value = headers[name];
      return typeof value === 'string'
        ? { value: value.replace(/^bearer\s+/i, ''), header: [name, value] }
        : undefined;
    };
  },
  cookie:
    (name) =>
    ({ headers }) => {
      const value = cookieIn(headers.cookie, name);
      if (!value) return undefined;
      return {
        value,
        header: ['cookie', `${name}=${encodeURIComponent(value)}`],
        isCookie: true,
        isAmbient: true,
      };
    },
  unsafeQuery:
    (name) =>
    ({ originalUrl }) => {
      const values = queryOf(originalUrl).getAll(name);
      return values.length > 0 ? asBearer(values.join()) : undefined;
    },
};

/** The function may have read a cookie, so the CSRF check applies unless a header holds the token. */
function fromFunction(owner: string, read: (request: SchemeRequest) => unknown): Finder {
  return (request) => {
    const value = read(request);
    if (isThenable(value))
      throw setupError(owner, 'the "from" function must return the token itself, not a promise.');
    if (typeof value !== 'string' || value === '') return undefined;
    const { cookie = '', ...others } = request.headers;
    const isInHeader = Object.values(others).some((header) => header?.includes(value));
    return {
      ...asBearer(value),
      isCookie: !isInHeader && cookie.includes(value),
      isAmbient: !isInHeader && cookie !== '',
    };
  };
}

function describeSource(source: TokenSource): string {
  if (typeof source === 'function') return 'what the "from" function returned';
  if (source === 'bearer') return 'Authorization: Bearer';
  if ('scheme' in source) return `Authorization: ${source.scheme}`;
  if ('header' in source) return `the ${source.header} header`;
  return 'cookie' in source ? `the ${source.cookie} cookie` : `?${source.unsafeQuery}=`;
}

function placeOf(source: TokenSource): CredentialPlace[] {
  if (typeof source === 'function') return [];
  if (source === 'bearer') return [{ in: 'authorization', name: 'Bearer' }];
  if ('scheme' in source) return [{ in: 'authorization', name: source.scheme.trim() }];
  if ('header' in source) return [{ in: 'header', name: source.header }];
  return [
    'cookie' in source
      ? { in: 'cookie', name: source.cookie }
      : { in: 'query', name: source.unsafeQuery },
  ];
}

/** The first source that holds anything decides, and cookies come last. */
export function tokenFinder(
  owner: string,
  from: OneOrMany<TokenSource> = 'bearer',
): Pick<Scheme, 'find' | 'challenge' | 'readsCookies' | 'looksIn' | 'places'> {
  const isCookie = (source: unknown): boolean => isRecord(source) && 'cookie' in source;
  const sources = listOf(from).sort((a, b) => Number(isCookie(a)) - Number(isCookie(b)));
  const finders = sources.map((source: unknown) => {
    if (source === 'bearer') return fromBearer;
    if (typeof source === 'function') return fromFunction(owner, source as Finder);
    const [entry, ...more] = isRecord(source) ? Object.entries(source) : [];
    const [kind, name] = entry ?? [''];
    return more.length === 0 && isText(name) && Object.hasOwn(FINDERS, kind)
      ? FINDERS[kind]?.(name)
      : undefined;
  });
  if (finders.length === 0 || finders.includes(undefined)) {
    throw setupError(
      owner,
      `"from" must be 'bearer', { scheme: name }, { header: name }, { cookie: name }, { unsafeQuery: name }, a function of the request, or a list of them.`,
    );
  }
  if (sources.some(isCookie)) cookiePackage();
  const named = sources.find((source) => typeof source === 'object' && 'scheme' in source);
  return {
    challenge: named && !sources.includes('bearer') ? named.scheme.trim() : 'Bearer',
    looksIn: sources.map(describeSource).join(' or '),
    places: sources.flatMap(placeOf),
    readsCookies: sources.some(isCookie),
    find(request) {
      for (const finder of finders) {
        const credential = finder?.(request);
        if (credential) return credential;
      }
      return undefined;
    },
  };
}
