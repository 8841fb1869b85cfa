import type { Request } from 'express';
import { systemClock } from '../../lib/clock';
import { TokenException } from '../../lib/errors/exceptions';
import type { HttpError } from '../../lib/errors/http-error';
import { queryOf } from '../../lib/http/local-url';
import { findUserId, type Caller } from '../../lib/identity';
import { checkOptions, listOf, setupError, type OneOrMany } from '../../lib/options/check';
import { lruCache } from '../../lib/packages';
import { credentialsFor, type Scheme } from '../../lib/schemes/scheme';
import { asBearer, MAX_TOKEN_LENGTH } from '../../lib/schemes/sources';
import { scopesIn, type Claims } from '../../lib/tokens/claims';
import type { KeyInput } from '../../lib/tokens/key-text';
import { publicKeys, sharedKeys, type VerificationKey } from '../../lib/tokens/keys';
import { cachingVerifier, invalidToken, type Rules } from '../../lib/tokens/verifier';
import { isRecord } from '../../lib/values';
import { STRATEGY_OPTIONS, type StrategyOptions } from './scheme-strategy';

type Extractor = (req: Request) => string | null | undefined;

/** passport-jwt's options. */
export interface PassportJwtOptions {
  jwtFromRequest: Extractor;
  secretOrKey?: KeyInput;
  secretOrKeyProvider?: (
    req: Request,
    token: string,
    done: (error: unknown, key?: KeyInput) => void,
  ) => void;
  issuer?: OneOrMany<string>;
  audience?: OneOrMany<string>;
  /** Narrows those that follow from the key. */
  algorithms?: readonly string[];
  ignoreExpiration?: false;
  jsonWebTokenOptions?: {
    clockTolerance?: number;
    maxAge?: string | number;
    subject?: string;
    jwtid?: string;
    nonce?: string;
  };
}

const textOrNull = (value: unknown): string | null =>
  typeof value === 'string' && value !== '' ? value : null;

/** passport-jwt's ways to find a token. */
export const ExtractJwt = {
  fromHeader:
    (name: string): Extractor =>
    (req) =>
      textOrNull(req.headers[name.toLowerCase()]),
  fromBodyField:
    (name: string): Extractor =>
    ({ body }) =>
      textOrNull(isRecord(body) && body[name]),
  fromUrlQueryParameter:
    (name: string): Extractor =>
    (req) =>
      queryOf(req.url).get(name),
  fromAuthHeaderWithScheme:
    (scheme: string): Extractor =>
    (req) =>
      textOrNull(credentialsFor(scheme.toLowerCase(), req.headers)),
  fromAuthHeaderAsBearerToken: (): Extractor => ExtractJwt.fromAuthHeaderWithScheme('bearer'),
  fromExtractors:
    (extractors: readonly Extractor[]): Extractor =>
    (req) =>
      extractors.reduce<ReturnType<Extractor>>((found, extract) => found || extract(req), null),
  versionOneCompatibility: ({
    authScheme = 'JWT',
    tokenBodyField = 'auth_token',
    tokenQueryParameterName = 'auth_token',
  } = {}): Extractor =>
    ExtractJwt.fromExtractors([
      ExtractJwt.fromAuthHeaderWithScheme(authScheme),
      ExtractJwt.fromBodyField(tokenBodyField),
      ExtractJwt.fromUrlQueryParameter(tokenQueryParameterName),
    ]),
};

const MAX_PROVIDED_KEYS = 100;

export function isPassportJwt(options: unknown): options is PassportJwtOptions {
  return (
    isRecord(options) &&
    ['jwtFromRequest', 'secretOrKey', 'secretOrKeyProvider'].some((name) => name in options)
  );
}

/** Callbacks written for passport-jwt look at `info.name` and `info.message`. */
export function describeAsPassportJwt(failure: HttpError | undefined): unknown {
  return failure ? (failure.cause ?? failure) : new Error('No auth token');
}

export function passportJwtScheme(
  owner: string,
  options: PassportJwtOptions & StrategyOptions,
): Scheme<Request> {
  const kinds = {
    jwtFromRequest: 'function',
    secretOrKey: 'parsed',
    secretOrKeyProvider: 'function',
    issuer: 'parsed',
    audience: 'parsed',
    algorithms: 'parsed',
    ignoreExpiration: 'boolean',
    jsonWebTokenOptions: 'parsed',
  } as const;
  checkOptions(owner, options, { ...kinds, ...STRATEGY_OPTIONS }, ['jwtFromRequest']);
  const {
    jwtFromRequest,
    secretOrKey,
    secretOrKeyProvider: provide,
    algorithms,
    jsonWebTokenOptions: more,
  } = options;
  checkOptions(`${owner} jsonWebTokenOptions`, more, {
    clockTolerance: 'parsed',
    maxAge: 'parsed',
    subject: 'string',
    jwtid: 'string',
    nonce: 'string',
  });
  if (options.ignoreExpiration as unknown)
    throw setupError(owner, '"ignoreExpiration" is refused: a stolen token would work for ever.');
  if ((secretOrKey === undefined) === (provide === undefined))
    throw setupError(owner, 'give either "secretOrKey" or "secretOrKeyProvider".');

  const listed = (names?: OneOrMany<string>): Rules['issuer'] =>
    names ? (listOf(names) as [string]) : undefined;
  const rules = {
    clockTolerance: 0,
    ...more,
    issuer: listed(options.issuer),
    audience: listed(options.audience),
    clock: systemClock,
  };

  function verifierFor(source: KeyInput): ReturnType<typeof cachingVerifier<Caller>> {
    const keys = keysFrom(owner, source).map(({ key, algorithms: fitting }) => ({
      key,
      algorithms: fitting.filter((name) => algorithms?.includes(name) ?? true),
    }));
    return cachingVerifier(keys, rules, callerOf);
  }
  const fixed = secretOrKey === undefined ? undefined : verifierFor(secretOrKey);
  const { LRUCache } = lruCache();
  const provided = new LRUCache<string | object, NonNullable<typeof fixed>>({
    max: MAX_PROVIDED_KEYS,
    memoMethod: (key) => verifierFor(key),
  });

  return {
    challenge: 'Bearer',
    find(req) {
      const value = textOrNull(jwtFromRequest(req));
      return value === null ? undefined : asBearer(value);
    },
    async check({ value }, req) {
      if (value.length > MAX_TOKEN_LENGTH) return invalidToken('The token is over 16 kB');
      if (fixed) return fixed(value);
      const [cause, key] = await new Promise<[unknown, KeyInput?]>((resolve) =>
        provide?.(req, value, (...answer) => resolve(answer)),
      );
      return cause || !key ? new TokenException('invalid', { cause }) : provided.memo(key)(value);
    },
  };
}

function keysFrom(owner: string, source: KeyInput): VerificationKey[] {
  const secret =
    isRecord(source) && source.type === 'secret'
      ? (source as unknown as { export(): Buffer }).export()
      : source;
  const isSecret =
    (typeof secret === 'string' || Buffer.isBuffer(secret)) && !secret.includes('-----BEGIN');
  return isSecret ? sharedKeys(owner, secret) : publicKeys(owner, source);
}

/** The app's callback makes the user; such tokens often have no `sub`. */
function callerOf(claims: Claims): Caller {
  const id = String(findUserId(claims) ?? '');
  return {
    user: claims,
    identity: {
      scheme: 'jwt',
      id,
      roles: [],
      permissions: [],
      scopes: scopesIn([claims.scope, claims.scp]),
      claims,
      authTime: undefined,
    },
  };
}
