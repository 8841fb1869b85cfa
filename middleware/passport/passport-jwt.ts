import type { Request } from 'express';
import { systemClock } from '../../lib/clock';
import { TokenException } from '../../lib/errors/exceptions';
import type { HttpError } from '../../lib/errors/http-error';
import { queryOf } from '../../lib/http/local-url';
import { findUserId, type Caller } from '../../lib/identity';
import { checkOptions, listOf, setupError, type OneOrMany } from '../../lib/options/check';
import { jsonwebtoken, lruCache } from '../../lib/packages';
import { credentialsFor, type Scheme } from '../../lib/schemes/scheme';
import { asBearer, MAX_TOKEN_LENGTH } from '../../lib/schemes/sources';
import type { Claims } from '../../lib/identity';
import { scopesIn } from '../../lib/tokens/claims';
import { cleanKeyText, type KeyInput } from '../../lib/tokens/key-text';
import { publicKeys, sharedKeys, type VerificationKey } from '../../lib/tokens/keys';
import { cachingVerifier, invalidToken, type Rules } from '../../lib/tokens/verifier';
import { isList, isRecord } from '../../lib/values';
import type { Untyped } from '../request/middleware';
import type { JwtFromRequestFunction, PassportJwtOptions } from './passport-jwt-types';
import { STRATEGY_OPTIONS, type CommonStrategyOptions } from './scheme-strategy';

type Extractor = JwtFromRequestFunction;
type Keys = OneOrMany<KeyInput>;

const textOrNull = (value: unknown): string | null =>
  typeof value === 'string' && value !== '' ? value : null;

/** passport-jwt's ways to find a token. */
export const ExtractJwt = {
  fromHeader:
    (name: string): Extractor =>
    (req: Request) =>
      textOrNull(req.headers[name.toLowerCase()]),
  fromBodyField:
    (name: string): Extractor =>
    ({ body }: Request) =>
      textOrNull(isRecord(body) && body[name]),
  fromUrlQueryParameter:
    (name: string): Extractor =>
    (req: Request) =>
      queryOf(req.url).get(name),
  fromAuthHeaderWithScheme:
    (scheme: string): Extractor =>
    (req: Request) =>
      textOrNull(credentialsFor(scheme.toLowerCase(), req.headers)),
  fromAuthHeaderAsBearerToken: (): Extractor => ExtractJwt.fromAuthHeaderWithScheme('bearer'),
  fromExtractors: <Req = Untyped>(
    extractors: readonly ((req: Req) => string | null | undefined)[],
  ): JwtFromRequestFunction<Req> => {
    if (!isList(extractors))
      throw setupError('ExtractJwt.fromExtractors', 'pass an array of extractors.');
    return (req) =>
      extractors.reduce<ReturnType<Extractor>>(
        (found, extract) => found ?? textOrNull(extract(req)),
        null,
      );
  },
  versionOneCompatibility: ({
    authScheme = 'JWT',
    tokenBodyField = 'auth_token',
    tokenQueryParameterName = 'auth_token',
  } = {}): Extractor =>
    ExtractJwt.fromExtractors<Request>([
      ExtractJwt.fromAuthHeaderWithScheme(authScheme),
      ExtractJwt.fromBodyField(tokenBodyField),
      ExtractJwt.fromUrlQueryParameter(tokenQueryParameterName),
    ]),
};

const MAX_PROVIDED_KEYS = 100;

export function isPassportJwt(
  options: unknown,
): options is PassportJwtOptions & CommonStrategyOptions {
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
  options: PassportJwtOptions & CommonStrategyOptions,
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
  if (options.ignoreExpiration)
    throw setupError(
      owner,
      '"ignoreExpiration" is refused: a stolen token would work for ever. Leave it out.',
    );
  if (!secretOrKey === !provide)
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

  function verifierFor(source: Keys): ReturnType<typeof cachingVerifier<Caller>> {
    const keys = keysFrom(owner, source).map(({ key, algorithms: fitting }) => ({
      key,
      algorithms: fitting.filter((name) => algorithms?.includes(name) ?? true),
    }));
    if (keys.every((key) => key.algorithms.length === 0))
      throw setupError(
        owner,
        'none of the "algorithms" fits the key. Leave them out: they follow from the key.',
      );
    return cachingVerifier(keys, rules, callerOf);
  }
  const fixed = secretOrKey ? verifierFor(secretOrKey) : undefined;
  jsonwebtoken();
  const { LRUCache } = lruCache();
  const provided = new LRUCache<string | object, NonNullable<typeof fixed>>({
    max: MAX_PROVIDED_KEYS,
    memoMethod: (key) => verifierFor(key),
  });

  return {
    challenge: 'Bearer',
    places: [],
    find(req) {
      const value = textOrNull(jwtFromRequest(req));
      return value === null ? undefined : asBearer(value);
    },
    async check({ value }, req) {
      if (value.length > MAX_TOKEN_LENGTH) return invalidToken('The token is over 16 kB');
      if (fixed) return fixed(value);
      const [cause, key] = await new Promise<[unknown, Keys?]>((resolve) =>
        provide?.(req, value, (...answer) => resolve(answer)),
      );
      return cause || !key ? new TokenException('invalid', { cause }) : provided.memo(key)(value);
    },
  };
}

function keysFrom(owner: string, given: Keys): VerificationKey[] {
  const sources = listOf(given).map((source) =>
    isRecord(source) && source.type === 'secret'
      ? (source as unknown as { export(): Buffer }).export()
      : source,
  );
  const isSecret = (source: KeyInput): source is string | Buffer =>
    (typeof source === 'string' || Buffer.isBuffer(source)) &&
    !/-----BEGIN|"kty"/.test(cleanKeyText(source));
  return sources.every(isSecret)
    ? sharedKeys(owner, sources, 'secretOrKey')
    : publicKeys(owner, sources, 'secretOrKey');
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
