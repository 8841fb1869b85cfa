import { cookieIn } from '../http/cookies';
import { queryOf } from '../http/local-url';
import { isText, listOf, setupError, type OneOrMany } from '../options/check';
import { cookiePackage } from '../packages';
import { isRecord } from '../values';
import { credentialsFor, type Credential, type Scheme, type SchemeRequest } from './scheme';

/** `'bearer'` is the `Authorization` header. A token in a query ends up in logs and histories. */
export type TokenSource =
  'bearer' | { header: string } | { cookie: string } | { unsafeQuery: string };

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

/** The first source that holds anything decides, and cookies come last. */
export function tokenFinder(
  owner: string,
  from: OneOrMany<TokenSource> = 'bearer',
): Pick<Scheme, 'find' | 'readsCookies'> {
  const isCookie = (source: unknown): boolean => isRecord(source) && 'cookie' in source;
  const sources = listOf(from).sort((a, b) => Number(isCookie(a)) - Number(isCookie(b)));
  const finders = sources.map((source: unknown) => {
    if (source === 'bearer') return fromBearer;
    const [entry, ...more] = isRecord(source) ? Object.entries(source) : [];
    const [kind, name] = entry ?? [''];
    return more.length === 0 && isText(name) && Object.hasOwn(FINDERS, kind)
      ? FINDERS[kind]?.(name)
      : undefined;
  });
  if (finders.length === 0 || finders.includes(undefined)) {
    throw setupError(
      owner,
      `"from" must be 'bearer', { header: name }, { cookie: name }, { unsafeQuery: name }, or a list of them.`,
    );
  }
  if (sources.some(isCookie)) cookiePackage();
  return {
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
